# Default fits of nonlinear formulas, several responses, monotonic effects and autocorrelation,
# against long runs of NUTS, over 10 seeds.
source("bench/measure.R")
source("tests/testthat/helper-structures.R")
references <- read.csv("tests/testthat/fixtures/structures-nuts.csv")
found <- distances_over_seeds(structure_cases()[unique(references$case)], references, 1:10)
report("Against NUTS", lapply(c(found, list(all = do.call(rbind, found))), accuracy_figures))
