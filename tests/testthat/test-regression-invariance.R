# A default fit must not depend on the origin or the unit of a predictor, or on how the fixed
# effects are coded. The data are few, so that the priors matter. A new family is covered through
# family_contracts(), and a new kind of term adds a line to `equivalent_terms`.
for (package in c("mgcv", "survival")) skip_if_not_installed(package)

rows <- transform(contract_rows()[seq(1, 150, by = 5), ], f = gl(2, 1, 30), g = gl(5, 6))
rows <- transform(
  rows, year = 2000 + 7 * x, reversed = factor(f, 2:1), grade = rep(1:3, 10), other = cos(1:30),
  subject = gl(10, 3), time = 1:6, stamp = 1.7e9 - 3600 * x, measured = real + 2 * x + as.integer(g)
)
related <- matrix(0.4^abs(outer(1:5, 1:5, "-")), 5, dimnames = list(1:5, 1:5))

# The means and mean absolute deviations of some observations' predictions must agree within five
# standard errors, which come from the spread of the 16 chains.
expect_same_predictions <- function(first, second, ...) {
  by_chain <- function(fit) {
    draws <- posterior_linpred(fit, ...)
    draws <- matrix(draws, nrow(draws))[, c(1, 8, 15, 22, 30)]
    chain <- sort(rep_len(1:16, nrow(draws)))
    rowsum(cbind(draws, abs(sweep(draws, 2, colMeans(draws)))), chain) / tabulate(chain)
  }
  a <- by_chain(first)
  b <- by_chain(second)
  expect_near(colMeans(a), colMeans(b), 5 * sqrt((apply(a, 2, var) + apply(b, 2, var)) / 16))
}

# The prior mean and covariance of the fixed part of every linear predictor, which must be equal.
prior_of_predictors <- function(fit) {
  model <- fit$model
  data <- quietly_prepared_observations(model$design)
  x <- block_diagonal(do.call(c, lapply(data, function(own) {
    lapply(unique(own$predictor), function(k) predictor_matrix(own, k))
  })))
  table <- model$priors[, coef_positions(model), drop = FALSE]
  loadings <- x %*% solve(prior_combination_matrix(model), tol = 0)
  list(
    mean = drop(loadings %*% table["location", ]),
    covariance = loadings %*% (table["scale", ]^2 * t(loadings))
  )
}

fit_to <- function(response, terms, ...) {
  quick(as.formula(paste(response, "~", terms)), rows, ..., m = 9, seed = 1)
}

for (name in names(family_contracts())) {
  contract <- family_contracts()[[name]]
  test_that(paste(name, "gives the same fit for a shifted, rescaled and recoded predictor"), {
    family <- make_family(check_family(contract$family))
    has_level <- "threshold" %in% names(family$parameters) || family$stratifies
    first <- fit_to(contract$response, "f * x", contract$family)
    second <- fit_to(
      contract$response, if (has_level) "reversed / year" else "0 + reversed + reversed:year",
      contract$family
    )
    expect_equal(prior_of_predictors(second), prior_of_predictors(first), tolerance = 1e-3)
    if (has_level) {
      # Thresholds or a baseline absorb the origin of the linear predictor, but not its slope.
      a <- summary(first, "x")
      b <- summary(second, "reversed1:year")
      expect_near(a$mean, 7 * b$mean, 5 * sqrt(a$error^2 + 49 * b$error^2))
    } else {
      expect_same_predictions(first, second)
    }
  })
}

# Each has the arguments of two fits of the same model.
pair <- function(one, two, ..., response = "measured", changes = list()) {
  shared <- list(response = response, ...)
  list(c(shared, terms = one), replace(c(shared, terms = two), names(changes), changes))
}
with_formula <- function(name, first, second, ...) {
  pair(
    "x", "year", ..., auxiliary = setNames(list(first), name),
    changes = list(auxiliary = setNames(list(second), name))
  )
}
equivalent_terms <- list(
  powers = pair("poly(x, 3)", "year + I(year^2) + I(year^3)"),
  time_stamps = pair("f * x", "reversed * stamp"),
  contrasts = pair("g + x", "g + year", changes = list(contrasts = list(g = "contr.helmert"))),
  random_intercepts = pair("f + x + (1 | g)", "0 + f + year + (1 | g)"),
  random_slopes = pair("x + (x | g)", "stamp + (stamp | g)"),
  random_curves = pair("x + (x + I(x^2) | g)", "year + (year + I(year^2) | g)"),
  count_slopes = pair("x + (x | g)", "year + (year | g)", response = "count", family = poisson),
  known_covariance = pair("x + (x | g)", "year + (year | g)", covariances = list(g = related)),
  known_errors = pair("f + x + (1 | g)", "0 + f + year + (1 | g)", se = quote(0.7 + o)),
  smooth = pair("f + s(x, k = 5)", "0 + reversed + s(year, k = 5)"),
  monotonic = pair("f * x + mo(grade)", "reversed * year + mo(grade)"),
  series = pair("f + x + ar1(time | g)", "0 + f + year + ar1(time | g)"),
  process = pair("f + gp(x)", "0 + f + gp(stamp)"),
  field = pair("f + gp(x, other)", "0 + f + gp(7 * other, year)"),
  first_order_walk = pair("f + rw1(x)", "0 + f + rw1(stamp)"),
  second_order_walk = pair("f + rw2(x)", "0 + f + rw2(stamp)"),
  areas = pair("f + x + car(related > 0.3, gr = g)", "0 + f + year + car(3 * (related > 0.3), g)"),
  memberships = pair("x + (x | mm(g, time))", "year + (year | mm(time, g))"),
  known_precision = pair("x + (x | g)", "year + (year | g)", precisions = list(g = solve(related))),
  unstructured = pair("f + x + unstr(grade, subject)", "0 + f + year + unstr(-grade, subject)"),
  horseshoe = pair("x + f + o", "year + reversed + o", prior = prior_horseshoe(expected = 1)),
  truncation = pair("f * x", "0 + f + f:year", truncated = list(lower = -3)),
  separation = pair("f + x", "0 + f + year", response = "x > 0", family = binomial),
  sigma = with_formula("sigma", ~ f + x, ~ 0 + f + year),
  shape = with_formula("shape", ~x, ~year, response = "count", family = "neg_binomial"),
  zi = with_formula("zi", ~ f + x, ~ 0 + f + year, response = "count",
                    family = "zero_inflated_poisson"),
  nonlinear = pair(
    "a * exp(b * o)", "a * exp(b * o)", nonlinear = list(a = ~x, b = ~1),
    prior = list(a = prior_normal(3, 2, centred = TRUE), b = prior_normal(0, 1)),
    changes = list(nonlinear = list(a = ~year, b = ~1))
  )
)

for (name in names(equivalent_terms)) {
  test_that(paste("the fit does not depend on how this is coded:", name), {
    fits <- lapply(equivalent_terms[[name]], do.call, what = fit_to)
    expect_same_predictions(fits[[1]], fits[[2]])
  })
}

test_that("several responses, and a formula for disc, do not depend on the coding", {
  both <- function(terms) fit_to("cbind(measured, other)", terms)
  expect_same_predictions(both("f * x + (x | p | g)"), both("0 + f + f:year + (year | p | g)"),
                          resp = "other")
  rated <- function(terms, disc) {
    fit <- fit_to("rank", terms, "cumulative", auxiliary = list(disc = disc))
    summary(fit, grep("^disc", fit$model$variables))
  }
  a <- rated("x + o + other", ~ f + x)
  b <- rated("year + o + other", ~ reversed + year)
  unit <- c(-1, 7)
  expect_near(a$mean, unit * b$mean, 5 * sqrt(a$error^2 + (unit * b$error)^2))
  b <- rated("year + o + other", ~ reversed + x)
  expect_near(a$mean, c(-1, 1) * b$mean, 5 * sqrt(a$error^2 + b$error^2))
})

test_that("a categorical fit does not depend on its reference category", {
  rows$rank <- factor(rows$rank)
  a <- summary(quick(rank ~ x, rows, "categorical", m = 9, seed = 1), c("3_(Intercept)", "3_x"))
  b <- quick(relevel(rank, "3") ~ x, rows, "categorical", m = 9, seed = 1)
  b <- summary(b, c("1_(Intercept)", "1_x"))
  expect_near(a$mean, -b$mean, 5 * sqrt(a$error^2 + b$error^2))
})
