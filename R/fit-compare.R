#' The variance reduction of one sampler over another
#'
#' Compares two fits of the same model, usually one with [driver_cud()] and one with [driver_iid()],
#' by the variance of a chain's mean. If the runs differ in length, each variance is multiplied by
#' its number of steps. The comparison ignores step-size bias, which [mse_study()] includes.
#'
#' @param fit,baseline `lqmc_fit` objects with the same parameters, and at least two independently
#'   randomised chains each.
#' @param level A number between 0 and 1: the level of the confidence interval, which uses the F
#'   distribution.
#' @return A data frame with the columns `variable`, `reduction` (the baseline's variance divided by
#'   the fit's), `lower` and `upper`.
#' @export
#' @examples
#' model <- model_logistic(cbind(1, scale(mtcars$wt)), mtcars$am)
#' cud <- lqmc(model, m = 12, kernel = kernel_ula(0.02), seed = 1)
#' iid <- lqmc(model, m = 12, kernel = kernel_ula(0.02), driver = driver_iid(), seed = 1)
#' variance_reduction(cud, iid)
variance_reduction <- function(fit, baseline, level = 0.95) {
  check_supplied("fit", "baseline")
  fit <- check_fit(fit)
  baseline <- check_fit(baseline, "baseline")
  tail <- (1 - check_probability(level, "level")) / 2
  if (!identical(fit$model$variables, baseline$model$variables)) {
    abort("argument", "{.arg fit} and {.arg baseline} must have the same variables.")
  }
  per_step <- function(x) x$estimates$mcse^2 * x$chains * x$steps
  reduction <- per_step(baseline) / per_step(fit)
  if (anyNA(reduction)) {
    abort("argument", "{.arg fit} and {.arg baseline} each need two or more independent chains.")
  }
  spread <- stats::qf(c(1 - tail, tail), baseline$chains - 1, fit$chains - 1)
  data.frame(
    variable = fit$model$variables, reduction = reduction,
    lower = reduction / spread[1], upper = reduction / spread[2]
  )
}
