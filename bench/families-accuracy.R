# Default fits of every family, with and without groups, against long runs of NUTS, over 20 seeds.
# An argument is a pattern that picks cases.
source("bench/measure.R")
source("tests/testthat/helper-families.R")
source("tests/testthat/helper-further-families.R")
cases <- c(family_cases(), further_family_cases())
if (length(commandArgs(TRUE)) > 0) cases <- cases[grep(commandArgs(TRUE), names(cases))]
found <- distances_over_seeds(cases, family_references("tests/testthat/fixtures"), 1:20)

grouped <- endsWith(names(found), "_groups")
all_of <- function(chosen) do.call(rbind, found[chosen])
report("Against NUTS", lapply(
  c(found, list(plain = all_of(!grouped), groups = all_of(grouped))), accuracy_figures
))
