# Default fits over many seeds: how far they are from the truth, and whether `error` says so.
source("bench/measure.R")
source("bench/hard-cases.R")
options(mc.cores = if (.Platform$OS.type == "unix") 2 else 1)

accuracy <- function(case, reference, seeds) {
  errors <- errors_over_seeds(case, reference, seeds)
  claimed <- sqrt(errors$error^2 + errors$reference_se^2)
  list(
    seeds = length(seeds), seconds = attr(errors, "seconds"), mean = rms(errors$mean),
    sd = rms(errors$sd),
    quantiles = max(rms(errors$lower), rms(errors$upper)),
    within_3_errors = mean(abs(errors$mean) < 3 * claimed),
    error_over_real = rms(claimed) / rms(errors$mean)
  )
}

against <- function(cases, table) {
  parallel::mcMap(
    function(case, name) accuracy(case, table[table$case == name, ], 1:100), cases, names(cases)
  )
}
report(
  "Reference posteriors (root mean squares, in posterior sds)",
  against(reference_cases(), reference)
)
report(
  "Long runs of NUTS",
  against(independent_cases(), read.csv("tests/testthat/fixtures/independent-runs.csv"))
)

# The truth here is this package's own MALA on pseudo-random numbers, run far longer. It tests the
# error figure, and not the model's code.
hard <- parallel::mclapply(hard_cases(), mc.preschedule = FALSE, function(case) {
  time <- seconds(fit <- do.call(lqmc, c(case, seed = 1000)))
  long <- list(
    m = round(log2(fit$steps)) + if (time > 2) 2 else 6, driver = driver_iid(), warmup = 5000,
    seed = 1001
  )
  truth <- transform(summary(do.call(lqmc, c(case, long))), mean_se = mcse)
  accuracy(case, truth, seq_len(if (time > 2) 3 else if (time > 0.3) 15 else 100))
})
report("Hard cases, against a long run", hard)
