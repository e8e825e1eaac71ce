# Default fits with bounded priors, links that need a positive predictor, and censored or truncated
# rows, against their posteriors on a grid, over 20 seeds, or 3 where a fit is slow. An argument is
# a pattern that picks cases.
source("bench/measure.R")
for (name in c("structures", "grids", "bounded-priors", "power-links", "partial-rows")) {
  source(sprintf("tests/testthat/helper-%s.R", name))
}
cases <- c(prior = bounded_prior_cases(), link = power_link_cases(), rows = partial_row_cases())
if (length(commandArgs(TRUE)) > 0) cases <- cases[grep(commandArgs(TRUE), names(cases))]
found <- lapply(cases, function(case) {
  exact <- grid_summary(case)$table
  run <- function(seed) {
    time <- seconds(fit <- do.call(lqmc, c(case$arguments, seed = seed)))
    c(time, abs(grid_distances(fit, case, exact)))
  }
  first <- run(1)
  cbind(first, vapply(2:(if (first[1] > 3) 3 else 20), run, first))
})
kinds <- lapply(split(found, sub("[.].*", "", names(found))), do.call, what = cbind)
report("Against a grid", lapply(c(found, kinds), function(runs) {
  distances <- runs[-1, ]
  list(seconds = median(runs[1, ]), within_3 = mean(distances < 3), largest = max(distances))
}))
