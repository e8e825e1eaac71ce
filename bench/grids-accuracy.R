# Default fits with bounded priors, links that need a positive predictor, and censored or truncated
# rows, against their posteriors on a grid, over 20 seeds. An argument is a pattern that picks
# cases.
source("bench/measure.R")
for (name in c("structures", "grids", "bounded-priors", "power-links", "partial-rows")) {
  source(sprintf("tests/testthat/helper-%s.R", name))
}
cases <- c(prior = bounded_prior_cases(), link = power_link_cases(), rows = partial_row_cases())
if (length(commandArgs(TRUE)) > 0) cases <- cases[grep(commandArgs(TRUE), names(cases))]
report("Against a grid", lapply(cases, function(case) {
  exact <- grid_summary(case)$table
  runs <- vapply(1:20, function(seed) {
    time <- seconds(fit <- do.call(lqmc, c(case$arguments, seed = seed)))
    c(time, grid_distances(fit, case, exact))
  }, numeric(11))
  distances <- abs(runs[-1, ])
  list(seconds = median(runs[1, ]), within_3 = mean(distances < 3), largest = max(distances))
}))
