#' lqmc: Langevin quasi-Monte Carlo
#'
#' Bayesian regression and mixed models, fitted by samplers that extend Langevin quasi-Monte Carlo
#' (Liu, 2023). A Langevin sampler follows the gradient of the log posterior, and adds Gaussian
#' noise at each step. Here that noise comes from a completely uniformly distributed (CUD) sequence,
#' which is spread more evenly than independent random numbers. Posterior means then converge
#' faster.
#'
#' @section Where to start:
#' * To fit a regression or a mixed model, see [lqmc()] and `vignette("lqmc")`.
#' * To sample a model that you already have, see [model_stan()], [model_tmb()] and
#'   [model_custom()].
#' * To run the paper's algorithm, see [models], [kernels] and [drivers].
#' * To reproduce its figures or compare samplers, see [lqmc_experiment()] and [mse_study()].
#'
#' @section Errors and warnings:
#' Every error has the class `lqmc_error`, and a second class that gives its kind:
#' `lqmc_error_argument`, `_data`, `_formula`, `_family`, `_prior`, `_improper`, `_identifiability`,
#' `_newdata`, `_covariance`, `_custom`, `_gradient`, `_integrand`, `_divergence`, `_limit`,
#' `_worker`, `_simulation`, `_package`, `_not_live`, `_format` or `_malformed`.
#'
#' Every warning has the class `lqmc_warning`, and one of `lqmc_warning_convergence`, `_tolerance`,
#' `_truth`, `_data`, `_formula`, `_prior`, `_approximation`, `_simulation`, `_tail` or `_loo`. A
#' convergence warning about missed modes also has the class `lqmc_warning_modes`.
#'
#' An error in one of your own functions is passed on unchanged, unless it occurs in a fit's saved
#' copy of the function, or at a distant point in the search for modes.
#'
#' @section Options:
#' See [lqmc_capabilities()] for `lqmc.threads` and `lqmc.path`. Progress bars follow the options of
#' the cli package.
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @useDynLib lqmc, .registration = TRUE, .fixes = "c_"
#' @aliases lqmc-package NULL
#' @keywords internal
"_PACKAGE"
