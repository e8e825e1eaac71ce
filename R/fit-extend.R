#' Run a fit for longer
#'
#' Continues each chain from its last state, and adds the new steps to the fit. The tuning stays as
#' it was, except that a tuned fit from before version 0.7.0 is warmed up again. The result depends
#' only on the fit, and R's random number generator is not used.
#'
#' @param fit An `lqmc_fit` from [lqmc()].
#' @param m A whole number: each chain takes `2^m - 1` more steps. `NULL` roughly doubles the run.
#' @param threads A whole number, or `NULL` to use the free cores: see [lqmc_capabilities()].
#' @return An `lqmc_fit` whose estimates and draws use both the old steps and the new.
#' @export
#' @examples
#' fit <- lqmc(model_double_well(), m = 10, seed = 1)
#' extend(fit, m = 14)
extend <- function(fit, m = NULL, threads = NULL) {
  check_supplied("fit")
  fit <- check_fit(fit)
  if (is_pooled(fit)) {
    longer <- suppressWarnings(
      lapply(fit$imputations, extend, m, threads), classes = "lqmc_warning"
    )
    return(warn_if_unreliable(pool_fits(longer)))
  }
  if (is_survey_fit(fit)) {
    longer <- suppressWarnings(extend(fit$survey$uncorrected, m, threads), classes = "lqmc_warning")
    return(
      warn_if_unreliable(
        replace(with_survey_correction(longer, fit$survey), "call", list(fit$call))
      )
    )
  }
  if (fit$driver$kind == "matrix") {
    abort(
      "argument", "{.arg fit} has used up the uniforms of its {.fn driver_matrix}.",
      "Start a new run with the last draw as {.arg init}."
    )
  }
  m <- check_m(m %||% doubling_m(fit), fit$driver)
  steps <- period_steps(fit$driver, m)
  if (!fit$sampler$adapted) warn_if_period_is_short(fit$driver, fit$sampler$driven, steps)
  check_storage(min(fit$max_draws, fit$steps + steps), fit$chains, length(fit$model$variables))
  threads <- check_threads(threads)
  fit <- ensure_tuned(fit, threads)
  progress <- new_fit_progress_bar()
  on.exit(progress$close())
  warn_if_unreliable(sample_next_period(fit, sampled_model(fit), steps, threads, progress))
}
