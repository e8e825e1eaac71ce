# Precision per second of each tuned kernel and driver, bias included, at the default tolerance.
source("bench/measure.R")
source("bench/hard-cases.R")

# The truth of a hard case is a long run of MALA on pseudo-random numbers.
hard <- hard_cases()[c("near_separation", "separation_wide", "sparse_counts", "zero_variance")]
truths <- c(split(reference, reference$case), lapply(hard, function(case) {
  table <- summary(do.call(lqmc, c(case, list(m = 18, driver = driver_iid(), seed = 1000))))
  cbind(table, mean_se = table$mcse)
}))
cases <- c(reference_cases(), hard)

compare <- function(title, names, settings) {
  report(title, lapply(setNames(nm = names), function(name) {
    lapply(settings, function(setting) {
      arguments <- c(list(cases[[name]], truths[[name]], 1:20), setting)
      precision_per_second(do.call(errors_over_seeds, arguments))
    })
  }))
}

kernels <- list(
  Default = NULL, MALA = kernel_mala(), Underdamped = kernel_underdamped(),
  Leimkuhler = kernel_leimkuhler(), ULA = kernel_ula()
)
compare("Kernels, up to m = 15", names(cases), lapply(kernels, function(kernel) {
  list(kernel = kernel, max_m = 15)
}))

drivers <- list(
  harase_digital = driver_cud("harase", "digital"),
  harase_rotation = driver_cud("harase", "rotation"),
  chen_digital = driver_cud("chen", "digital"), chen_rotation = driver_cud("chen", "rotation"),
  iid = driver_iid()
)
compare("Drivers, at m = 10", names(reference_cases()), lapply(drivers, function(driver) {
  list(driver = driver, m = 10)
}))
