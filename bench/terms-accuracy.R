# Default fits of each kind of term, and of the horseshoe, against long runs of NUTS, over 10 seeds.
source("bench/measure.R")
source("tests/testthat/helper-terms.R")
references <- read.csv("tests/testthat/fixtures/terms-nuts.csv")
found <- distances_over_seeds(term_cases(), references, 1:10)

shrunk <- endsWith(names(found), "_horseshoe")
pooled <- list(terms = do.call(rbind, found[!shrunk]), horseshoe = do.call(rbind, found[shrunk]))
report("Against NUTS", lapply(c(found, pooled), accuracy_figures))
