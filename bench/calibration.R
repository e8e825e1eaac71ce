# Simulation-based calibration (Talts and others, 2018). If the sampler and the model's code are
# right, the share of the draws below a true value is uniform. Arguments pick models, and
# LQMC_DATA_SETS gives another count of data sets for each.
source("bench/measure.R")
data_sets <- as.numeric(Sys.getenv("LQMC_DATA_SETS", 200))

# Each file names its `models`, and has shares_below_truth(seed, model).
calibrate <- function(file) {
  set <- new.env()
  source(file.path("bench/calibration", file), set)
  lapply(chosen(setNames(nm = set$models)), function(model) {
    shares <- do.call(rbind, on_cores(seq_len(data_sets), set$shares_below_truth, model))
    p <- apply(shares, 2, function(share) {
      chisq.test(tabulate(pmin(floor(10 * share) + 1, 10), 10))$p.value
    })
    message(model, ": the smallest p-value is ", signif(min(p), 2))
    list(fitted = nrow(shares), p = p, covered = mean(abs(shares - 0.5) < 0.45))
  })
}

sets <- Filter(length, lapply(c(
  `Families, links, bounds and censoring` = "families.R", Terms = "terms.R",
  `Curves, series and several responses` = "structures.R",
  `Space, time, repeated measures and further families` = "fields.R"
), calibrate))
publish("calibration", first = "Set", lapply(sets, function(models) {
  covered <- each(models, "covered")
  p <- each(models, "p")
  list(
    Models = length(models), Fits = sum(each(models, "fitted")),
    `90% intervals cover` = percent(mean(covered)),
    `By model` = paste(percent(range(covered)), collapse = " to "), `Tests of ranks` = length(p),
    `Under 0.05` = percent(mean(p < 0.05)), Smallest = signif(min(p), 1)
  )
}))
