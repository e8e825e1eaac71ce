skip_if_not_installed("survival")
rows <- contract_rows()
contracts <- family_contracts()
bounded <- Filter(function(contract) {
  !is.null(make_family(check_family(contract$family))$support) && is.null(contract$cdf)
}, contracts)

# The log of the integral, or for counts the sum, of g times a contract's density.
log_integral <- function(contract, eta, p, from, to, g = function(y) 1) {
  log_density <- function(y) contract$density(setNames(data.frame(y), contract$response), eta, p)
  support <- make_family(check_family(contract$family))$support
  ends <- c(max(from, support[1], if (contract$response == "delayed") p[2]), min(to, support[2]))
  if (contract$response == "count") {
    y <- ends[1]:min(ends[2], 3000)
    return(max(log_density(y)) + log(sum(g(y) * exp(log_density(y) - max(log_density(y))))))
  }
  peak <- max(log_density(intersect(ends, c(from, to)[is.finite(c(from, to))])))
  peak + log(integrate(
    function(y) g(y) * exp(log_density(y) - peak), ends[1], ends[2], rel.tol = 1e-11, abs.tol = 0
  )$value)
}

# A family at one eta, truncated to those bounds.
truncated_law_of <- function(contract, eta, bounds) {
  family <- make_family(check_family(contract$family), data_constants = min(rows$delayed))
  family <- with_truncation(family, TRUE, FALSE)
  p <- contract$values(c(0.4, 1.1)[seq_len(contract$count)])
  list(p = p, at = function(kind, y = 0, draws = 1) {
    data <- list(y = y, trials = 1, offset = 0, truncation = rbind(bounds))
    if (kind == "log_density") data <- family$transform(data)
    parameters <- lapply(as_family_parameter_list(family, rbind(p)), rep, draws)
    evaluate_at_eta(family, kind, data, rep(eta, draws), parameters)
  })
}

# In the bulk and far out in each tail, with one bound and with two.
ranges <- list(
  real = list(c(-1, 2), c(0.5, Inf), c(-Inf, 0), c(25, Inf), c(-Inf, -20), c(-31, -30)),
  amount = list(c(0.5, 3), c(1, Inf), c(-Inf, 2), c(90, Inf), c(-Inf, 1e-3), c(70, 71)),
  delayed = list(c(1, 4), c(3, Inf), c(-Inf, 5), c(4000, 9000), c(-Inf, 1.6), c(900, 901)),
  share = list(c(0.2, 0.7), c(0.5, Inf), c(-Inf, 0.4), c(-Inf, 1e-6), c(0.001, 0.002)),
  count = list(c(1, Inf), c(2, 5), c(-Inf, 3), c(60, Inf), c(200, 203))
)

for (name in names(bounded)) {
  contract <- bounded[[name]]

  test_that(paste(name, "has the right density, mean and draws when truncated, far out too"), {
    for (bounds in ranges[[contract$response]]) {
      dist <- truncated_law_of(contract, 0.3, bounds)
      integral <- function(...) log_integral(contract, 0.3, dist$p, ...)
      total <- integral(bounds[1], bounds[2])
      y <- tail(bounds[is.finite(bounds)], 1)
      plain <- contract$density(setNames(data.frame(y), contract$response), 0.3, dist$p)
      shift <- max(abs(bounds[is.finite(bounds)]))
      mean <- if (contract$response == "real" && bounds[1] == -Inf) {
        -exp(integral(bounds[1], bounds[2], function(y) -y) - total)
      } else {
        exp(integral(bounds[1], bounds[2], function(y) y + shift) - total) - shift
      }
      for_each_path(function() {
        expect_near(dist$at("log_density", y), plain - total, 1e-7)
        expect_near(dist$at("mean"), mean, 1e-6 * abs(mean))
      })
      drawn <- withr::with_seed(1, dist$at("draw", draws = 2000))
      expect_true(all(drawn >= bounds[1] & drawn <= bounds[2]))
      at <- unique(quantile(drawn, c(0.1, 0.5, 0.9), type = 1))
      shares <- pmin(vapply(at, function(to) exp(integral(bounds[1], to) - total), 0), 1)
      expect_near(ecdf(drawn)(at), shares, 4.5 * sqrt(shares * (1 - shares) / 2000) + 1e-9)
    }
  })

  test_that(paste(name, "has the gradient of its potential when it is truncated and censored"), {
    rows$y <- rows[[contract$response]]
    rows$top <- ifelse(rows$g == 1, Inf, if (name == "beta") (1 + rows$y) / 2 else rows$y + 3)
    rows$bottom <- ifelse(
      rows$g == 2, -Inf, pmin(rows$y, rows$y / 2) - (contract$response == "real")
    )
    parameter <- tail(modellable_parameters(make_family(check_family(contract$family))), 1)
    for (auxiliary in unique(list(NULL, setNames(rep(list(~x), length(parameter)), parameter)))) {
      expect_exact_gradient(
        survival::Surv(y, event > 0) ~ x + (1 | g), rows, contract$family, auxiliary = auxiliary,
        truncated = list(lower = bottom, upper = top)
      )
    }
  })
}

test_that("a truncated regression has the posterior and the evidence of quadrature", {
  skip_on_cran()
  seen <- rows[rows$real > rows$o & rows$real < 2, ]
  fit <- with_unit_priors(lqmc, real ~ 1, seen, truncated = list(lower = o, upper = 2), seed = 1)
  exact <- grid_moments(list(midpoints(-5, 5, 500), midpoints(0.2, 12, 600)), function(grid) {
    Reduce(`+`, Map(function(y, lower) {
      cdf <- function(q, ...) pnorm(q, grid[, 1], grid[, 2], ...)
      dnorm(y, grid[, 1], grid[, 2], TRUE) - log_between(cdf, lower, 2)
    }, seen$real, seen$o)) + dnorm(grid[, 1], log = TRUE) - grid[, 2]
  })
  expect_quadrature(fit, exact$mean, exact$sd)
  expect_evidence(fit, exact$log_evidence)
  new <- data.frame(o = c(1.9, 0), real = c(0, 1))
  expect_gt(min(posterior_predict(fit, new, seed = 1)[, 1]), 1.9)
  expect_equal(is.finite(colMeans(log_lik(fit, new))), c(FALSE, TRUE), ignore_attr = TRUE)
  fit$call$data <- quote(gone)
  expect_equal(summary(update(fit)), summary(fit), tolerance = 1e-6)
  expect_false(is_truncated(update(fit, truncated = NULL)$model$design$responses[[1]]))
})

test_that("counts that are truncated at 1 are those past a hurdle", {
  seen <- rows[rows$count > 0, ]
  least <- 1
  fit <- with_unit_priors(lqmc, count ~ x, seen, poisson, truncated = list(lower = least), seed = 1)
  ours <- summary(fit)
  theirs <- summary(with_unit_priors(lqmc, count ~ x, seen, "hurdle_poisson", seed = 1))[1:2, ]
  expect_near(ours$mean, theirs$mean, 4 * sqrt(ours$error^2 + theirs$error^2))
  least <- 5
  expect_equal(summary(update(fit)), ours)
})

test_that("late entry is truncation for the density, and a split row is the whole one", {
  lung <- transform(survival::lung, dead = status == 2, entry = 0)
  split <- rbind(transform(lung, time = time / 3, dead = FALSE), transform(lung, entry = time / 3))
  for (family in c("weibull", "lognormal", "Gamma")) {
    whole <- with_unit_priors(
      plain_model, survival::Surv(time, dead) ~ sex, lung, family, prior_shape = prior_exponential()
    )
    parts <- with_unit_priors(
      plain_model, survival::Surv(entry, time, dead) ~ sex, split, family,
      prior_shape = prior_exponential()
    )
    points <- points_about(c(5.5, 0.3, 0))
    expect_near(model_potential(parts, points), model_potential(whole, points), 1e-7)
  }
  fit <- quick(survival::Surv(entry, time, dead) ~ 1, split, "lognormal", m = 8, seed = 1)
  draws <- as.matrix(fit)
  expect_near(posterior_epred(fit)[, 300] / exp(draws[, 1] + draws[, 2]^2 / 2), 1, 1e-12)
})

test_that("bounds that cannot be meant are refused", {
  refused <- function(bounds, kind, pattern, formula = real ~ x, ...) {
    expect_refused(do.call(lqmc, list(formula, rows, ..., truncated = bounds)), kind, pattern)
  }
  refused(list(lower = 0), "data", "within the bounds")
  refused(list(lower = 9, upper = -9), "data", "lower to a higher")
  refused(list(lb = 0), "argument", "lower, upper")
  refused(c(-9, 9), "argument", "lower, upper")
  refused(list(lower = 1), "family", "cannot be", rank ~ x, "cumulative")
  refused(list(upper = 99), "family", "cannot be", count ~ x, "hurdle_poisson")
  expect_refused(lqmc(real | trunc(lb = -9) ~ x, rows), "formula", "^`truncated = list")
  fit <- lqmc(real ~ x, rows, truncated = list(lower = -9), seed = 1)
  expect_refused(residuals(fit, "pearson"), "argument", "variance")
})

test_that("real data that are censored or truncated give the posterior and evidence of a grid", {
  skip_on_cran()
  skip_if_not_installed("glmmTMB")
  expect_like_grids(partial_row_cases())
})
