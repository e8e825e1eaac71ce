# Default fits of the unseen models on the narrower vector paths, and on two threads.
source("bench/measure.R")
source("bench/models/unseen.R")
models <- chosen(do.call(c, unname(unseen_models)))

narrower <- setdiff(lqmc_capabilities()$paths, lqmc_capabilities()$path)
settings <- c(
  lapply(setNames(narrower, sprintf('`"%s"`', narrower)), function(path) list(lqmc.path = path)),
  list(`Two threads` = list(lqmc.threads = 2))
)
ratios <- lapply(models, function(model) {
  once <- function() seconds(fit_case(model$case, seed = 1))
  # Loading a package or collecting garbage can be most of a short fit's time.
  time <- function(setting) {
    first <- withr::with_options(setting, once())
    if (first > 1) first else min(first, withr::with_options(setting, once()))
  }
  usual <- time(list())
  lapply(settings, function(setting) time(setting) / usual)
})
publish("processors", first = "Setting", lapply(setNames(nm = names(settings)), function(name) {
  list(Typical = geometric_mean(each(ratios, name)), Range = span(each(ratios, name)))
}))
