# Calls every C entry point with a garbage collection at each allocation, and compares the results
# with those of the same calls made normally.
library(lqmc)
internal <- asNamespace("lqmc")

# Records the argument of the first few calls of each kind that some fits make.
calls <- list()
record <- function(routine, argument) {
  kind <- paste(
    routine$name, argument$model$layout$kind, argument$driver$kind, argument$kernel$kind
  )
  if (!is.null(argument$steps)) {
    argument[c("steps", "progress")] <- list(3, function(done) NULL)
    argument$keep <- head(1:3, length(argument$keep)) + 0
  }
  if (!identical(argument$state, numeric())) calls[[kind]] <<- list(routine, argument)
}
recording <- new.env(parent = internal)
recording$.Call <- function(routine, argument) {
  record(routine, argument)
  base::.Call(routine, argument)
}
for (name in ls(internal)) {
  f <- internal[[name]]
  if (is.function(f) && ".Call" %in% all.names(body(f))) {
    environment(f) <- recording
    assignInNamespace(name, f, internal)
  }
}

brief <- function(...) summary(suppressWarnings(lqmc(..., m = 8, chains = 3, seed = 1)))
invisible(list(
  brief(carb ~ wt + (wt | cyl), mtcars, neg_binomial()),
  brief(carb ~ wt + (1 | cyl), mtcars, "cumulative"),
  brief(mpg ~ wt + (wt | cyl) + (1 | gear), mtcars),
  brief(am ~ wt + (1 | cyl), mtcars, binomial(), kernel = kernel_underdamped(leapfrogs = 2)),
  suppressWarnings(extend(lqmc(mpg ~ wt, mtcars, m = 8, chains = 3, seed = 1), 8)),
  brief(am ~ wt, mtcars, binomial(), kernel = kernel_ula(0.01, 5)),
  brief(I(extra + 5) ~ 1, sleep, prior_intercept = prior_student_t(7, 0, 0.05)),
  brief(model_crossed(scale(VADeaths))),
  brief(model_double_well(), kernel = kernel_leimkuhler(0.1), driver = driver_matrix(ppoints(255))),
  brief(model_custom(identity, function(x) sum(x^2) / 2, 2, c("a", "b"))),
  brief(
    model_custom(c, function(x) rowSums(x^2) / 2, 2, c("a", "b"), lower = 0, vectorised = TRUE),
    kernel = kernel_underdamped(leapfrogs = 2)
  ),
  brief(model_custom(function(x) as.integer(sign(x)), dim = 1), kernel = kernel_ula(0.1)),
  posterior_predict(lqmc(100 * carb ~ wt, mtcars, poisson(), m = 8, seed = 1), ndraws = 3),
  internal$leave_one_out(matrix(sin(1:200), 100), 2),
  brief(mpg ~ gp(wt), mtcars),
  brief(carb ~ car(list(`4` = 2, `6` = c(1, 3), `8` = 2), gr = cyl), mtcars, "tweedie"),
  loo::loo(lqmc(mpg ~ wt + (1 | carb), mtcars, m = 8, chains = 3, seed = 1), group = "carb"),
  cud_matrix(10, 2),
  cud_quality(8, 2, "harase", "auto", 1:3)
))
calls$capabilities <- list(internal$c_capabilities)
calls$malformed <- list(internal$c_run, list())
stopifnot(setequal(
  vapply(calls, function(call) call[[1]]$name, ""), names(getDLLRegisteredRoutines("lqmc")$.Call)
))

outcome <- function(call) {
  set.seed(1)
  tryCatch(do.call(.Call, call), lqmc_error_malformed = class)
}
for (kind in names(calls)) {
  expected <- outcome(calls[[kind]])
  # Formatting a message allocates far more than any routine.
  gctorture2(if (kind == "malformed") 50 else 1)
  actual <- outcome(calls[[kind]])
  gctorture(FALSE)
  stopifnot(identical(actual, expected))
}
cat(length(calls), "calls are the same under gctorture()\n")
