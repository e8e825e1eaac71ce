#' Settings of the sampler
#'
#' By default, [lqmc()] chooses the algorithm, the step size and the length of the run. These
#' arguments override its choices. To run the plain algorithm of Liu (2023), give a
#' [kernel][kernels] with a step size, as in the example.
#'
#' @section Arguments of lqmc():
#' * `m`: a whole number. Each chain takes `2^m - 1` steps. With `NULL`, the run continues until it
#'   meets `tolerance`.
#' * `tolerance`: the precision that a run must reach, described below.
#' * `max_m`: a whole number. A run may take up to `2^max_m` steps to meet `tolerance`. `NULL` gives
#'   the default budget, described below.
#' * `chains`: the number of independently randomised chains. Their spread gives the Monte Carlo
#'   error, so use at least 8. `NULL` means 16, or 1 if the driver is not randomised.
#' * `kernel`: the transition rule, one of the [kernels]. With `NULL`, warm-up chooses one that has
#'   no step-size bias. A model that has only a gradient gets [kernel_leimkuhler()].
#' * `driver`: the source of the noise, one of the [drivers]. `NULL` means [driver_cud()].
#' * `warmup`: the number of initial steps to discard. If you give a step size, they are only a
#'   burn-in, and `NULL` means an eighth of the run. Otherwise they also tune the sampler, and
#'   `NULL` continues until the tuning has converged. If you give a number for a tuned sampler, it
#'   must be at least 50, and about that many steps are used.
#' * `init`: the starting point, described below.
#' * `precondition`, `control_variates`: `TRUE` or `FALSE`. They say whether warm-up rescales the
#'   posterior to about unit variance, and whether the gradient is used to reduce the Monte Carlo
#'   error. `NULL` means `TRUE`, unless you give a step size.
#' * `max_draws`: the largest number of draws that each chain stores.
#' * `threads`: a whole number. `NULL` uses the free cores: see [lqmc_capabilities()].
#'
#' @section When a run stops:
#' Without `m`, a run stops when the Monte Carlo standard error of every posterior mean is below
#' `tolerance` posterior standard deviations. For the printed parameters, the errors of the standard
#' deviations must also be below twice that limit, and those of the interval endpoints below five
#' times that limit. For random effects, and for a Stan program's transformed parameters and
#' generated quantities, only the mean must meet `tolerance`. A regression without random effects
#' continues until its errors are below 0.005, if that takes less than about a second.
#'
#' The default budget is about a minute on one core. It is counted in arithmetic operations, so that
#' a seed gives the same fit on a slower machine. [model_custom()] gets up to 2.5 million gradients,
#' and a Stan or TMB model about as many as a default run of NUTS. If the tolerance is clearly out
#' of reach, the run stops early and warns.
#'
#' A fit gives a warning if it misses its tolerance, if its chains disagree, or if it has divergent
#' transitions. `vignette("checking")` says what to do about each.
#'
#' @section Starting points:
#' `init` is one number, a vector with a value for each parameter, or a matrix with a row for each
#' chain. If you give a step size, the chains start there, and `NULL` means 0. Otherwise each row is
#' one more starting point in the search for the posterior mode.
#'
#' For a formula, `init` is on the unconstrained scale:
#'
#' * the log, for positive parameters, and for a Student t's degrees of freedom minus 1;
#' * the logit, for probabilities, and for the non-decision time `ndt`;
#' * the inverse hyperbolic tangent, for partial correlations;
#' * for ordered thresholds, the one nearest the median, and then the logs of the gaps;
#' * for unordered thresholds, one of them, and then the others' distances from it.
#'
#' With default [priors], `init` for a term such as `(x | g)` refers to the model with `x` centred.
#'
#' @section Multimodal posteriors:
#' A posterior can have several modes if the model has a Student t response with outliers, a prior
#' that conflicts with the data, zero inflation, or a nonlinear formula. Warm-up then searches for
#' modes from several starting points, and estimates the probability of each. It does the same for a
#' model of your own.
#'
#' If more than one mode matters, and there are at most 40 parameters to sample, the default sampler
#' covers them all, and the printed fit lists them. Otherwise the chains start in the most probable
#' mode. The Monte Carlo errors then allow for the modes that are left out, and you get a warning if
#' the errors exceed the tolerance. A mode that the search does not find is missed.
#'
#' @section Stored draws and limits:
#' Means and standard deviations are computed from every step. So are quantiles, unless you give a
#' step size. The stored draws are used for predictions, for `loo()`, and by other packages.
#'
#' A default fit stores about 4,000 draws in total, or as few as 500 for large data. If you give
#' `m`, each chain stores up to 2^16 draws. A fit stores at most 2^24 values (128 MB) unless you
#' give `max_draws`. Thinning keeps one random draw from each block of steps. With
#' `prior_only = TRUE`, `m` defaults to 13.
#'
#' `m` is from 8 to 32 for the default driver. A model can have 2^20 parameters, and a run can have
#' 1,024 chains and store 2^28 values. A larger request is refused before any memory is allocated.
#'
#' @section Threads and clusters:
#' The draws depend on the seed, and not on the number of threads. If you set a plan with
#' [future::plan()], warm-up runs in your R session and the chains then run on the workers, again
#' with the same draws. Each worker needs lqmc installed, and uses one thread unless you give
#' `threads`.
#'
#' @seealso `vignette("design")` describes the algorithms.
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @name sampler_settings
#' @concept convergence
#' @concept warm-up
#' @examples
#' # Algorithm 1 of the paper
#' model <- model_logistic(cbind(1, scale(mtcars$wt)), mtcars$am)
#' lqmc(model, m = 14, chains = 20, kernel = kernel_ula(0.01),
#'      driver = driver_cud("chen", "rotation"), init = 0, warmup = 0, seed = 1)
NULL
