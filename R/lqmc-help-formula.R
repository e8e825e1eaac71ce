#' Formula syntax
#'
#' The fixed effects of an [lqmc()] formula are written as for [glm()], and the random effects as
#' for lme4.
#'
#' | Term | Meaning |
#' | --- | --- |
#' | <code>(1 &#124; g)</code> | A random intercept for each level of `g` |
#' | <code>(x &#124; g)</code> | A random intercept and a random slope, correlated |
#' | <code>(x &#124;&#124; g)</code> | The same, uncorrelated |
#' | <code>(1 &#124; a/b)</code> | Nested random intercepts: `b` within `a` |
#' | <code>(1 &#124; a) + (1 &#124; b)</code> | Crossed random intercepts |
#' | `s(x)`, `t2(x, z)` | A penalised spline, as in a generalised additive model |
#' | `mo(x)` | A monotonic effect of an ordered predictor |
#' | <code>ar1(time &#124; g)</code> | Autocorrelation within each level of `g` |
#' | `gp()`, `car()`, `rw1()`, `rw2()`, `unstr()`, `mm()` | See [structured_terms] |
#'
#' @section Random effects:
#' If `x` is a factor, `(x || g)` leaves the random effects of its levels correlated, as lme4 does.
#' `diag(x | g)` makes them all independent. A bar inside a function, as in `I(a | b)`, is R's
#' logical "or".
#'
#' lqmc refuses random effects whose standard deviations the data cannot identify. Examples are a
#' random intercept for each observation of a Gaussian or binary response, and two grouping factors
#' that define the same groups. Such a model is allowed if something else separates the variances,
#' as known standard errors do in a meta-analysis.
#'
#' @section Parameter names:
#' Fixed effects have the names that `glm()` gives them. The other parameters are named as in brms:
#' `sd_g__Intercept` is a standard deviation, `cor_g__Intercept__x` a correlation, and
#' `r_g[level,Intercept]` a random effect. Commas, brackets and spaces in a level become dots. If
#' two parameters would have the same name, the second gets the suffix `.1`.
#'
#' @section Phylogenies, pedigrees and other known covariances:
#' With `covariances = list(g = A)`, the random effects of `g` have the covariance matrix `A` times
#' their variance. Levels are matched to the row names of `A`. You can predict for a level that is
#' in `A` but not in the data.
#'
#' For a large pedigree or phylogeny, give the sparse inverse of `A` in `precisions`, as you would
#' give `ginverse` to MCMCglmm. Every row of that matrix then gets a random effect, whether or not
#' it has data.
#'
#' @section Smooths:
#' `s()` and `t2()` take the arguments of [mgcv::s()] and [mgcv::t2()], except `id` and `sp`. The
#' unpenalised part of `s(x)` becomes the fixed effect `sx_1`. The penalised part has the
#' coefficients `s_sx_1[k]`, and their standard deviation `sds_sx_1` controls the smoothness.
#' `re.form` never drops a smooth.
#'
#' A factor in `by` gives a curve for each level. The curves are centred, so add the factor as a
#' fixed effect too. For a cyclic smooth, give the two ends of the cycle in `knots`.
#'
#' @section Dispersion, zero inflation and other distributional parameters:
#' `auxiliary = list(sigma = ~ x)` gives `sigma` a linear predictor of its own. This works for every
#' distributional parameter except `nu`, `power` and the cutpoints. The link is the log for a
#' positive parameter, the logit for a probability or `ndt`, and the identity for `alpha`. The
#' formula may have random effects, smooths and offsets.
#'
#' Its parameters have names such as `sigma_(Intercept)` and `sd_g__sigma_Intercept`. Use those
#' names to give priors in `prior` and `prior_sd`. To predict or plot `sigma` itself, give
#' `dpar = "sigma"`.
#'
#' Random effects in different formulas are independent, unless their terms have the same label,
#' such as the `p` in `(1 | p | g)`. Terms with the same label are correlated.
#'
#' @section Several responses:
#' Give a list of formulas, or `cbind(y1, y2) ~ x` for Gaussian responses. Each response uses the
#' observations that are complete for its own formulas. Its parameters start with its name, as in
#' `y1_(Intercept)` and `y1_sigma`. Methods such as `predict()` select a response with
#' `resp = "y1"`.
#'
#' `family` may be a list with an element for each response. Other arguments apply to every
#' response, unless they name one, as in `auxiliary = list(y1_sigma = ~ x)`,
#' `weights = list(y1 = w)` or `prior_sigma = list(y1 = prior_exponential())`.
#'
#' The residuals are correlated by default if all the responses are Gaussian, uncensored and have
#' the same weights. But they are independent by default if one response predicts another, as in a
#' mediation analysis, because the data cannot separate that slope from a correlation. They are also
#' independent by default with `se`. Then give `rescor = TRUE` if the sampling errors are
#' correlated.
#'
#' @section Nonlinear models:
#' With `nonlinear`, the right side of the formula is an R expression in the data and the
#' parameters. It gives the mean on the scale of the link. Each parameter has its own formula in
#' `nonlinear`, which may have random effects and smooths. As in nlme, `a + b ~ 1` gives two
#' parameters the same formula.
#'
#' Each parameter needs a normal or Student t prior, as in `prior = list(a = prior_normal(0, 1))`.
#' That is the prior of its intercept, `a_(Intercept)`. Its slopes and standard deviations have
#' default priors. To keep a parameter positive, write `exp(log_a)`. To predict a parameter itself,
#' give `dpar = "a"`.
#'
#' Any function can be applied to the data. These can be applied to the parameters:
#'
#' * arithmetic, `abs()`, `sqrt()`, `pmax()`, `pmin()`, and `ifelse()` if its test uses only data;
#' * `exp()`, `expm1()`, `log()`, `log1p()`, `log2()`, `log10()`, and the trigonometric and
#'   hyperbolic functions with their inverses;
#' * `gamma()`, `lgamma()`, `beta()`, `lbeta()`, `plogis()`, `qlogis()`, `pnorm()` and `dnorm()`;
#' * [SSlogis()] and the other self-starting models of the stats package.
#'
#' @section Monotonic effects:
#' `mo(x)` takes an ordered factor, or a numeric variable whose distinct values are its levels. It
#' may be part of an interaction. Its coefficient is the total change from the first level to the
#' last. The parameter `share_mo(x)[high]` is the proportion of that change which occurs in the step
#' up to the level `high`. These proportions have a uniform Dirichlet prior.
#'
#' @section Autocorrelation:
#' `ar1(time | g)` gives each time in each group a random effect, and those effects follow a
#' first-order autoregression. For a single series, write `ar1(time | 1)`. As in glmmTMB, a Gaussian
#' response also has independent residuals.
#'
#' `sd_g__ar1` is the standard deviation of the effects. `ar1_g` is their correlation at a lag of
#' one step, and takes `prior_cor`. A step is the most common gap between successive times, and the
#' printed fit gives it. At a lag of `k` steps the correlation is `ar1_g^k`. It is constrained to be
#' positive if some gap is not a whole number of steps.
#'
#' Times may be numbers, dates, or a factor whose levels are one step apart. They may have gaps and
#' come in any order. A factor whose levels are clearly out of order, such as `V1`, `V10`, `V2`, is
#' refused.
#'
#' @seealso `vignette("recipes")` for an example of each.
#' @name formula_syntax
#' @concept random intercept
#' @concept random slope
#' @concept phylogenetic regression
#' @concept animal model
#' @concept GAM
#' @concept dispersion model
#' @concept offset
#' @concept location-scale model
#' @concept multivariate model
#' @concept mediation
#' @concept dose-response
#' @concept meta-analysis
#' @examples
#' # A residual standard deviation that depends on a predictor
#' lqmc(dist ~ speed, data = cars, auxiliary = list(sigma = ~ speed), seed = 1)
#'
#' # A Michaelis-Menten curve
#' lqmc(rate ~ top * conc / (half + conc), data = Puromycin,
#'      nonlinear = list(top = ~ state, half = ~ 1),
#'      prior = list(top = prior_normal(200, 100), half = prior_normal(0, 0.2, lower = 0)),
#'      seed = 1)
NULL
