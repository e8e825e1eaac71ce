# The bias that all chains on one CUD period share, as a share of one chain's standard error.
# With 1,024 chains the noise of each figure is about 0.04. `error` allows for 0.2.
source("bench/measure.R")
source("bench/hard-cases.R")
options(lqmc.threads = 2)

cases <- c(
  reference_cases()[c("pima", "cbpp")],
  hard_cases()[c("near_separation", "separation_wide", "three_groups", "sleepstudy")]
)
report("Root mean square and largest over variables", lapply(cases, function(case) {
  run <- function(...) summary(suppressWarnings(do.call(lqmc, c(case, list(..., max_draws = 64)))))
  truth <- run(m = 18, chains = 32, warmup = 5000, seed = 1)
  as.list(unlist(lapply(c(m8 = 8, m10 = 10, m12 = 12), function(m) {
    table <- run(m = m, chains = 1024, driver = driver_cud(), warmup = 1000, seed = 2)
    share <- (table$mean - truth$mean) / (table$mcse * sqrt(1024))
    c(rms = rms(share), largest = max(abs(share)))
  })))
}))
