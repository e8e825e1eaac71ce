# Default fits of every family, with and without groups, against long runs of NUTS, over 20 seeds.
source("bench/measure.R")
source("tests/testthat/helper-families.R")
references <- read.csv("tests/testthat/fixtures/families-nuts.csv")
found <- distances_over_seeds(family_cases(), references, 1:20)

grouped <- endsWith(names(found), "_groups")
all_of <- function(chosen) do.call(rbind, found[chosen])
report("Against NUTS", lapply(
  c(found, list(plain = all_of(!grouped), groups = all_of(grouped))), accuracy_figures
))
