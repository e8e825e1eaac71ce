#' Weights, surveys and missing data
#'
#' How [lqmc()] reads `data` and `weights`.
#'
#' @section Weights:
#' Weights can mean three different things, so `weight_type` must say which.
#'
#' * `"frequency"`: a weight of 3 stands for three identical observations, also in `loo()`. A weight
#'   that is not a whole number multiplies the observation's log-likelihood.
#' * `"precision"`: the weights are proportional to inverse variances, as in [lm()] and lme4. If you
#'   know the variances themselves, give `se` instead.
#' * `"survey"`: the weights are sampling weights. See the next section.
#'
#' You can leave `weight_type` out in three cases. Whole numbers are frequencies for a discrete or
#' censored response. They are the numbers of trials for a binomial proportion. And weights of 0 and
#' 1 simply select observations.
#'
#' With the precision weight `w`, an observation has the scale `sigma / sqrt(w)` in the families
#' `gaussian`, `student`, `skew_normal` and `lognormal`. It has the shape `shape * w` in `Gamma`,
#' the precision `phi * w` in `beta`, and the dispersion `phi / w` in `tweedie`. A prediction
#' interval therefore needs the weights in `newdata`.
#'
#' @section Surveys:
#' `data` may be a design from [survey::svydesign()] or [survey::svrepdesign()]. If the survey has
#' no clusters or strata, you can instead give `weights` with `weight_type = "survey"`.
#'
#' Each observation's log-likelihood is multiplied by its weight, after the weights are scaled to a
#' mean of 1. The draws from this pseudo-posterior are then rescaled to have the design-based
#' (sandwich) covariance, following Williams and Savitsky (2021). The intervals do not allow for a
#' design that has few degrees of freedom.
#'
#' A survey model has one response and only fixed effects, and cannot be a Cox model. Bayes factors,
#' cross-validation and simulation studies are not available for it. For multilevel regression and
#' poststratification (MRP), fit an ordinary mixed model: see `vignette("recipes")`.
#'
#' @section Missing data:
#' Observations with a missing value are dropped, and the printed fit counts them. To keep them, use
#' multiple imputation. `data` may be the result of [mice::mice()] or of Amelia, or a list of
#' completed data frames. It may also be one stacked data frame, whose imputations are numbered in a
#' column `.imp`, `Imputation_`, `_Imputation_` or `_mi_m`.
#'
#' lqmc fits each imputation, with the priors, contrasts and spline bases of the first, and pools
#' the posteriors. The posterior standard deviations follow Rubin's rules, and the Monte Carlo error
#' allows for the finite number of imputations. The `tolerance` and the convergence checks apply
#' within each imputation, and only more imputations reduce the pooled error. `fit$imputations` has
#' the separate fits.
#'
#' Predictions for the fitted observations use each draw's own imputation. Plots, reference grids
#' and residuals use the first imputation. `loo()` and `waic()` average over the imputations.
#' `kfold()` and Bayes factors are not available.
#'
#' @section Checks on the columns:
#' lqmc warns about likely typing errors: blank levels, levels that differ only in case or spaces,
#' and a stray word among numbers. It refuses a column of numbers that were read as text. If those
#' are really categories, write `factor(x)`.
#'
#' Levels are matched by value, so the number 100000 matches the level `"1e+05"`, and the same label
#' matches in UTF-8 and Latin-1. Bytes that are not valid text are shown like `<fc>`. Read such a
#' file again with its `fileEncoding`.
#'
#' @references Williams, M. R. and Savitsky, T. D. (2021). Uncertainty estimation for
#'   pseudo-Bayesian inference under complex sampling. \doi{10.1111/insr.12376}
#' @name data_and_weights
#' @concept complex survey
#' @concept poststratification
#' @concept MRP
#' @concept multiple imputation
#' @examples
#' # Each row counts the passengers who have that combination of values.
#' lqmc(Survived ~ Class + Sex, data = as.data.frame(Titanic), family = binomial(),
#'      weights = Freq, weight_type = "frequency", seed = 1)
NULL
