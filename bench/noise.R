# What CUD noise adds to the default sampler: the variance of the posterior means with pseudo-random
# noise, over that with CUD noise, on the unseen models.
source("bench/measure.R")
source("bench/models/unseen.R")

# The chains are independent, so `mcse` gives the variance of each mean without a reference.
variance_of_means <- function(case, driver) {
  mean(vapply(1:3, function(seed) {
    fit <- fit_case(case, m = 9, driver = driver, seed = seed)
    table <- head(summary(fit), fit$model$global)
    mean((table$mcse / table$sd)^2)
  }, 0))
}

kinds <- Filter(length, lapply(unseen_models, chosen))
names(kinds) <- sub(" [(].*", "", names(kinds))
gains <- lapply(kinds, function(models) {
  unlist(on_cores(models, function(model) {
    variance_of_means(model$case, driver_iid()) / variance_of_means(model$case, driver_cud())
  }))
})
publish("noise", first = "Kind", lapply(c(gains, list(`**All**` = unlist(gains))), function(gain) {
  list(Typical = geometric_mean(gain), Range = span(gain))
}))
