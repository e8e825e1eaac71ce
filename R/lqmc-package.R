#' lqmc: Langevin quasi-Monte Carlo
#'
#' Langevin samplers whose Gaussian noise comes from a completely uniformly distributed sequence
#' (Liu, 2023), which can cut the error of posterior means many times over.
#'
#' @section Where to start:
#' * To fit a regression or a mixed model, give [lqmc()] a formula. See [priors],
#'   [summary.lqmc_fit()], [predict.lqmc_regression()] and [ecosystem].
#' * To sample a model that you already have, see [model_stan()], [model_tmb()] and
#'   [model_custom()].
#' * To run the paper's algorithm, see [models], [kernels] and [drivers].
#' * To reproduce its figures or measure an error, see [lqmc_experiment()] and [mse_study()].
#'
#' @section Conditions:
#' Every error of the package has the class `lqmc_error`, and a second that names its kind:
#' `lqmc_error_argument`, `_data`, `_formula`, `_family`, `_prior`, `_improper`, `_identifiability`,
#' `_newdata`, `_covariance`, `_custom`, `_gradient`, `_integrand`, `_divergence`, `_limit`,
#' `_worker`, `_simulation`, `_package`, `_not_live`, `_format` or `_malformed`. Warnings have the
#' class `lqmc_warning`, with `lqmc_warning_convergence`, `_tolerance`, `_truth`, `_data`,
#' `_formula`, `_prior`, `_simulation`, `_tail` or `_loo`. A convergence warning about modes that
#' are left out is also an `lqmc_warning_modes`. An error in one of your own functions is passed on
#' as it is, unless it comes from a fit's saved copy, or from a far point of the search for modes.
#'
#' @section Options:
#' `lqmc.threads` and `lqmc.path`: see [lqmc_capabilities()]. Progress bars follow the options of
#' the cli package.
#'
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @useDynLib lqmc, .registration = TRUE, .fixes = "c_"
#' @aliases lqmc-package NULL
#' @keywords internal
"_PACKAGE"
