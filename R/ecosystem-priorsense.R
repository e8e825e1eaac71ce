#' Sensitivity to the prior
#'
#' The priorsense package raises the prior or the likelihood to a power, and measures how far the
#' posterior moves. All its functions accept a fit with a formula, including
#' `powerscale_sensitivity()` and `powerscale_plot_dens()`. For the exact posterior under another
#' prior, use [update()][accessors].
#'
#' Only the priors of the printed parameters are scaled. The distributions of the random effects,
#' and of slopes under a horseshoe, count as part of the model. To scale only some priors, give
#' their parameters' names as `prior_selection`. To select a correlation matrix, name its first
#' correlation.
#'
#' With imputed data, the scaling acts within each imputation.
#'
#' @param x An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param joint `TRUE` returns only the total.
#' @param log_prior_name,log_lik_name Strings: the names of the results.
#' @param ... Passed on to priorsense.
#' @return `log_prior_draws()` returns draws of the log prior density, in total and for each
#'   parameter. The density of correlations is not normalised. `log_lik_draws()` returns draws of
#'   [log_lik()]. `create_priorsense_data()` returns both, with the draws of the printed parameters.
#' @references Kallioinen and others (2024). Detecting and diagnosing prior and likelihood
#'   sensitivity with power-scaling. \doi{10.1007/s11222-023-10366-5}
#' @name prior_sensitivity
#' @examples
#' if (requireNamespace("priorsense", quietly = TRUE)) {
#'   fit <- lqmc(extra ~ group, data = sleep, prior = prior_normal(0, 0.5), seed = 1)
#'   priorsense::powerscale_sensitivity(fit)
#' }
NULL

# nolint start: object_name_linter, object_length_linter.

#' @rdname prior_sensitivity
#' @exportS3Method priorsense::create_priorsense_data
create_priorsense_data.lqmc_regression <- function(x, ..., log_prior_name = "lprior",
                                                   log_lik_name = "log_lik") {
  fit <- check_regression(x, "x")
  refuse_without_likelihood(fit, "Power scaling")
  shown <- studied_variables(fit$model)
  draws <- `colnames<-`(some_draws(fit)[, shown, drop = FALSE], fit$model$variables[shown])
  priorsense::create_priorsense_data(
    to_draws_array(draws, fit), fit = fit, ...,
    log_prior_name = log_prior_name, log_lik_name = log_lik_name,
    log_prior = log_prior_draws.lqmc_regression(fit, log_prior_name = log_prior_name),
    log_lik = log_lik_draws.lqmc_regression(fit, log_lik_name = log_lik_name)
  )
}

#' @rdname prior_sensitivity
#' @exportS3Method priorsense::log_prior_draws
log_prior_draws.lqmc_regression <- function(x, joint = FALSE, log_prior_name = "lprior", ...) {
  fit <- check_regression(x, "x")
  draws <- some_draws(fit)
  by_variable <- align_imputation_densities(log_priors(fit$model, draws), rownames(draws))
  colnames(by_variable) <- sprintf("%s_%s", log_prior_name, colnames(by_variable))
  total <- matrix(rowSums(by_variable), dimnames = list(NULL, log_prior_name))
  to_draws_array(cbind(total, if (!check_flag(joint, "joint")) by_variable), fit)
}

#' @rdname prior_sensitivity
#' @exportS3Method priorsense::log_lik_draws
log_lik_draws.lqmc_regression <- function(x, joint = FALSE, log_lik_name = "log_lik", ...) {
  fit <- check_regression(x, "x")
  values <- align_imputation_densities(log_lik(fit), rownames(some_draws(fit)))
  colnames(values) <- indexed_names(log_lik_name, ncol(values))
  if (check_flag(joint, "joint")) values <- `colnames<-`(cbind(rowSums(values)), log_lik_name)
  to_draws_array(values, fit)
}

# nolint end

# Converts a matrix with a row for each draw, in the order of some_draws(), to a draws_array of the
# posterior package.
to_draws_array <- function(values, fit) {
  draws <- unpooled_draws(values, fit$chains)
  dimnames(draws) <- list(NULL, NULL, colnames(values))
  posterior::as_draws_array(draws)
}
