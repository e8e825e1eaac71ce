#' Spatial, temporal and repeated-measures terms
#'
#' These terms go in the formula of [lqmc()]. They are not functions that you can call. All except
#' `unstr()` work with any family, and in the formulas of `auxiliary` and `nonlinear`.
#'
#' | Term | Model | Parameters |
#' | --- | --- | --- |
#' | `gp(x, y)` | Gaussian process, or kriging | `sd_gpxy`, `range_gpxy` |
#' | `car(W, gr = area)` | BYM2 or ICAR, for disease mapping | `sd_area__car`, `rho_area__car` |
#' | `rw1(time)`, `rw2(time)` | Random walk of order 1 or 2 | `sd_time__rw1` |
#' | `unstr(visit, id)` | Repeated measures (MMRM) | `sd_id__visit1`, `cor_id__...` |
#' | <code>(1 &#124; mm(g1, g2))</code> | Multiple membership | `sd_mmg1g2__Intercept` |
#'
#' Each standard deviation takes `prior_sd`, and has the same default prior as that of a random
#' intercept. Give other priors as `prior_aux = list(range = , rho = )`, or by the parameters' full
#' names. `re.form` never drops a Gaussian process, or a random walk that has no groups.
#'
#' @section Gaussian processes:
#' `gp(..., cov = "matern32", by, k)` takes one to three coordinates, which are numbers or dates.
#' The distance \eqn{d} is Euclidean and in the data's units, so project longitude and latitude if
#' they cover a large region. With the range \eqn{r}, the correlation is:
#'
#' | `cov` | Correlation |
#' | --- | --- |
#' | `"exponential"` | \eqn{exp(-d / r)} |
#' | `"matern32"` | \eqn{(1 + a) exp(-a)}, where \eqn{a = \sqrt{3} d / r} |
#' | `"matern52"` | \eqn{(1 + a + a^2 / 3) exp(-a)}, where \eqn{a = \sqrt{5} d / r} |
#' | `"exp_quad"` | \eqn{exp(-d^2 / (2 r^2))} |
#'
#' The default prior of the range is lognormal. It has 95% of its mass between the median distance
#' to a nearest neighbour and twice the extent of the locations. If `by` is a factor, each level
#' gets its own process. If it is numeric, its slope varies over space. New locations are predicted
#' by kriging.
#'
#' The process is exact for up to 300 distinct locations. With more, it is interpolated from a
#' subset of the locations, called knots (Banerjee and others, 2008). lqmc adds knots until the
#' variance that they omit is below 0.5% of the sampling variance at a location, or until there are
#' 400. The omitted variance inflates a Gaussian `sigma`, so the printed fit reports it, and you get
#' a warning if it exceeds 10%. `k` sets the number of knots, up to 1,400. The time grows as the
#' cube of `k`.
#'
#' @section Areas:
#' `car(W, gr, type = "bym2", polygons)` is a conditional autoregressive model. It gives a random
#' effect to each area of the map `W`, whether or not the area has data. `gr` names each
#' observation's area. `W` is one of these:
#'
#' * a symmetric matrix, dense or sparse, with the areas as its row names and 1 for neighbours;
#' * a neighbour list from spdep, or a named list of each area's neighbours;
#' * an sf data frame, or a named list of polygons as in mgcv. Two areas are neighbours if they have
#'   a vertex in common. An sf data frame names its areas in the column `gr`, or by its row names.
#'
#' If `W` or `polygons` has polygons, `plot(fit, "effects")` draws a map.
#'
#' With `type = "icar"`, the random effects sum to zero in each connected part of the map. They are
#' scaled so that the standard deviation is that of a typical area. An island has an independent
#' random effect.
#'
#' `type = "bym2"` adds an independent random effect for each area (Riebler and others, 2016). The
#' standard deviation is then that of the total, and `rho` is the fraction of the variance that is
#' spatial. Its prior is uniform. You can ignore the parameters whose names start with `latent_`.
#'
#' @section Random walks:
#' `rw1(time)` is Brownian motion. `rw2(time)` is integrated Brownian motion, which gives a cubic
#' smoothing spline. Times may be unevenly spaced, and new times are interpolated or forecast. The
#' standard deviation is the root mean square of the walk over the fitted period, so it does not
#' depend on the unit of time.
#'
#' Each walk sums to zero. `rw2()` also has no linear trend, so lqmc adds `time` as a fixed effect.
#' `rw1(time | g)` gives each group its own walk, with a common standard deviation. To let the
#' groups' means differ too, add `(1 | g)`. With `rw2(time | g)`, add `(time | g)`.
#'
#' @section Repeated measures:
#' `unstr(visit, id)` gives the mixed model for repeated measures (MMRM). Each subject's Gaussian
#' residuals have an unstructured covariance matrix, which replaces `sigma`. The data have a row for
#' each visit that took place, and missed visits are assumed to be missing at random. [VarCorr()]
#' gives the covariance matrix, and emmeans gives contrasts by visit. The term cannot be combined
#' with weights, `se`, censoring or a formula for `sigma`, and all subjects have the same matrix.
#'
#' The posterior allows for the uncertainty in that matrix, and its LKJ prior shrinks high
#' correlations. With few subjects, a contrast between visits therefore has a wider interval than in
#' `gls()`. For four visits, its standard deviation was 1.2 times as large with 27 subjects, and 1.6
#' times with 16 subjects whose correlations were above 0.9. Modelling the change from baseline
#' avoids most of this.
#'
#' A prediction for a missed visit is conditional on the subject's observed visits, unless
#' `re.form = NA`. The fitted value of an observed visit is the mean, without the residual.
#' [log_lik()] and `loo()` condition each visit on the subject's other visits.
#' `loo(fit, group = "id")` leaves out whole subjects.
#'
#' @section Multiple membership:
#' In `(x | mm(g1, g2, weights = cbind(w1, w2)))`, each observation belongs to several groups, as
#' when a pupil has attended two schools. It gets the weighted mean of their random effects. The
#' weights are equal by default, and are scaled to sum to 1. If an observation has fewer groups than
#' the others, repeat one of its groups with a weight of 0.
#' @references Riebler, A., Sorbye, S. H., Simpson, D. and Rue, H. (2016). An intuitive Bayesian
#'   spatial model for disease mapping that accounts for scaling. \doi{10.1177/0962280216660421}
#'
#'   Banerjee, S., Gelfand, A. E., Finley, A. O. and Sang, H. (2008). Gaussian predictive process
#'   models for large spatial data sets. \doi{10.1111/j.1467-9868.2008.00663.x}
#' @name structured_terms
#' @concept spatial
#' @concept MMRM
#' @concept geostatistics
#' @concept disease mapping
#' @concept kriging
#' @concept longitudinal data
#' @examples
#' # A mixed model for repeated measures, in which one child misses the last visit.
#' teeth <- as.data.frame(nlme::Orthodont)
#' fit <- lqmc(distance ~ Sex * factor(age) + unstr(age, Subject), data = teeth[-4, ], seed = 1)
#' predict(fit, teeth[4, ], interval = "prediction")
#'
#' if (requireNamespace("MASS", quietly = TRUE)) {
#'   plot(lqmc(z ~ gp(x, y), data = MASS::topo, seed = 1), "effects")
#' }
#' if (requireNamespace("Matrix", quietly = TRUE)) {
#'   nile <- data.frame(flow = c(Nile), year = 1871:1970)
#'   predict(lqmc(flow ~ rw1(year), data = nile, seed = 1), data.frame(year = 1980),
#'           interval = "credible")
#' }
NULL

# Parses the terms that are written as calls: gp(), car(), rw1(), rw2(), unstr() and mm(). Each
# reader returns a term as read_group_term() does. Its `options` are expressions for constants, such
# as a map, and its `covariates` are further variables that it reads from the data.

# Tests for a term that is random, so that `re.form` can drop it.
is_random_structure <- function(expression) {
  (is_call_to(expression, c("car", "unstr")) && length(expression) > 1) ||
    (is_call_to(expression, c("rw1", "rw2")) && length(expression) > 1 && is_bar(expression[[2]]))
}

# Tests for any such term but mm(). If `home` is given, a function that the user defined there under
# one of these names is an ordinary transformation.
is_structured_term <- function(expression, home = NULL) {
  is_call_to(expression, c("gp", "car", "rw1", "rw2", "unstr")) &&
    (is.null(home) || is_special_term(expression, home))
}

read_structured_term <- function(written) {
  switch(function_name(written),
    gp = read_gp_term(written), car = read_car_term(written), unstr = read_unstr_term(written),
    read_walk_term(written)
  )
}

# Matches a term's arguments to those of the function `usage`, and returns them as a list. The error
# for any other argument shows the `example`.
match_term_arguments <- function(written, usage, example, required = character()) {
  given <- try_or_null(as.list(match.call(usage, written))[-1])
  unknown <- setdiff(names(given), c("", names(formals(usage))))
  if (is.null(given) || length(unknown) > 0 || !all(required %in% names(given))) {
    abort(
      "formula", "{.code {example}} is lqmc's form of {.code {deparse1(written)}}.",
      if (length(unknown) > 0) "It has no {.arg {unknown}}, so that option is not supported."
    )
  }
  given
}

# Returns expressions as a list of a formula's variables, named as in the model frame.
as_variables <- function(expressions) {
  variables <- lapply(unname(expressions), function(x) {
    if (is_call_to(x, formula_operators)) call("I", x) else x
  })
  stats::setNames(variables, vapply(variables, column_name, ""))
}

new_parsed_term <- function(kind, parts, group = paste(names(parts), collapse = ":"),
                            effects = rhs_terms(1), diagonal = FALSE, options = NULL,
                            covariates = NULL, id = NULL, grouping = NULL, linear = NULL) {
  mget(names(formals(new_parsed_term)), environment())
}

read_gp_term <- function(written) {
  example <- "gp(x, y, cov = \"matern32\", by = g, k = 200)"
  given <- match_term_arguments(written, function(..., cov, by, k) NULL, example)
  parts <- as_variables(given[element_names(given) == ""])
  if (!length(parts) %in% 1:3 || anyDuplicated(names(parts))) {
    abort("formula", "{.code {deparse1(written)}} needs one to three different coordinates.")
  }
  by <- if (!identical(given[["by"]] %||% NA, NA)) as_variables(given["by"])[[1]]
  options <- Filter(function(x) !identical(x, NA), given[intersect(c("cov", "k"), names(given))])
  new_parsed_term(
    "gp", parts, sprintf("gp(%s)", toString(names(parts))),
    rhs_terms(if (is.null(by)) 1 else call("+", 0, by)), diagonal = TRUE, options = options
  )
}

read_car_term <- function(written) {
  given <- match_term_arguments(
    written, function(W, gr, type, polygons) NULL, # nolint: object_name_linter.
    "car(W, gr = area, type = \"bym2\")", c("W", "gr")
  )
  type <- given[["type"]] %||% "bym2"
  if (!is_string(type) || !type %in% c("bym2", "icar")) {
    abort("formula", "{.code type = \"bym2\"} and {.code type = \"icar\"} are lqmc's kinds of
                      {.fn car}, not {.code {deparse1(type)}}.")
  }
  new_parsed_term(
    type, as_variables(given["gr"]), options = given[intersect(c("W", "polygons"), names(given))]
  )
}

read_walk_term <- function(written) {
  name <- function_name(written)
  time <- match_term_arguments(
    written, function(time) NULL, sprintf("%s(time | g)", name), "time"
  )$time
  written[[2]] <- if (is_bar(time)) time else call("|", as_variables(list(time))[[1]], 1)
  parts <- series_variables(written)
  order <- match(name, c("rw1", "rw2"))
  new_parsed_term(
    if (length(parts) > 1) "random_walks" else "random_walk", parts, options = list(order = order),
    linear = if (order == 2) parts[[length(parts)]]
  )
}

read_unstr_term <- function(written) {
  given <- match_term_arguments(
    written, function(time, gr) NULL, "unstr(visit, id)", c("time", "gr")
  )
  subjects <- grouping_factors(call("|", 1, given$gr))
  if (length(subjects) > 1) {
    abort("formula", "{.code {deparse1(written)}} needs one factor for the subjects.",
          "For subjects within sites, write {.code unstr(visit, site:id)}.")
  }
  new_parsed_term(
    "unstructured", subjects[[1]], effects = rhs_terms(call("+", 0, call("factor", given$time))),
    options = list(time = column_name(given$time))
  )
}

# Returns the fields of a parsed term for the grouping mm(g1, g2, weights = cbind(w1, w2)).
read_memberships <- function(written) {
  given <- match_term_arguments(
    written, function(..., weights) NULL, "mm(g1, g2, weights = cbind(w1, w2))"
  )
  parts <- as_variables(given[element_names(given) == ""])
  if (length(parts) < 2 || anyDuplicated(names(parts))) {
    abort("formula", "{.code {deparse1(written)}} needs two or more different grouping variables.")
  }
  list(
    kind = "membership", parts = parts, group = paste(c("mm", names(parts)), collapse = ""),
    covariates = as_variables(Filter(Negate(is.null), given["weights"]))
  )
}

# Tests whether the mean's formula has an unstr() term, and if so that the model suits it. `given`
# has one response's arguments, from split_by_response().
check_unstructured_residuals <- function(given, family, rescor, home) {
  count <- function(formula) {
    picks <- function(x) is_call_to(x, "unstr") && is_special_term(x, home)
    length(split_terms(formula[[length(formula)]], picks)$bars)
  }
  others <- Filter(function(x) is_call_to(x, "~"), c(given$auxiliary, given$nonlinear))
  if (sum(vapply(others, count, 0)) > 0) {
    abort("formula", "{.fn unstr} describes residuals, so it belongs in the formula for the mean.")
  }
  if (length(given$nonlinear) > 0 || count(given$formula) == 0) {
    return(FALSE)
  }
  if (family$density != "gaussian") {
    abort("family", "{.fn unstr} needs the Gaussian family with the identity link.",
          "For another family, write the random effects {.code (0 + visit | id)}.")
  }
  conflicts <- c(
    intersect(c("weights", "se", "truncated"), names(given$extras)),
    if (length(given$auxiliary) > 0) "auxiliary", if (isTRUE(rescor)) "rescor"
  )
  if (length(conflicts) > 0 || count(given$formula) > 1) {
    abort(
      "formula", "{.fn unstr} gives the whole covariance of the residuals, so it cannot be combined
                  with {.code {c(conflicts, 'unstr()')[1]}}."
    )
  }
  TRUE
}
