treated <- Puromycin[Puromycin$state == "treated", ]
enzyme <- function(formula = rate ~ top * conc / (half + conc), data = treated, ...,
                   nonlinear = top + half ~ 1,
                   prior = normal_priors(top = c(200, 100), half = c(0.1, 0.05))) {
  lqmc(
    formula, data, ..., nonlinear = nonlinear, prior = prior, prior_sigma = prior_exponential(0.1),
    seed = 1
  )
}
fit <- enzyme()
curve_at <- function(draws, conc) draws[, 1] * t(conc / outer(conc, draws[, 2], "+"))

test_that("a nonlinear posterior and its evidence are those of quadrature", {
  axes <- list(midpoints(150, 290, 90), midpoints(0.005, 0.19, 90), midpoints(3, 45, 90))
  exact <- grid_moments(axes, function(grid) {
    squares <- colSums((t(curve_at(grid, treated$conc)) - treated$rate)^2)
    dnorm(grid[, 1], 200, 100, TRUE) + dnorm(grid[, 2], 0.1, 0.05, TRUE) +
      dexp(grid[, 3], 0.1, TRUE) - 12 * log(sqrt(2 * pi) * grid[, 3]) - squares / 2 / grid[, 3]^2
  })
  expect_equal(fit$model$variables, c("top_(Intercept)", "half_(Intercept)", "sigma"))
  expect_quadrature(fit, exact$mean, exact$sd)
  expect_evidence(fit, exact$log_evidence)
})

test_that("a line that is written as a nonlinear formula is that line, in every family", {
  skip_if_not_installed("survival")
  rows <- contract_rows()
  for (contract in family_contracts()) {
    written <- function(right) as.formula(paste(contract$response, "~", right))
    family <- make_family(check_family(contract$family))
    if (!is.null(family$contrasts)) next
    own <- list(
      rows, contract$family, prior_sigma = prior_exponential(1), prior_shape = prior_exponential(1)
    )
    line <- do.call(plain_model, c(written("x"), own, list(
      prior = prior_normal(0, 1), prior_intercept = prior_normal(0, 1)
    )))
    curve <- do.call(plain_model, c(written("a + b * x"), own, list(
      nonlinear = a + b ~ 1, prior = normal_priors(a = 0:1, b = 0:1)
    )))
    points <- points_about(numeric(line$dim))
    expect_near(diff(model_potential(curve, points)), diff(model_potential(line, points)), 1e-7)
    expect_near(model_gradient(curve, points), model_gradient(line, points), 1e-7)
  }
})

test_that("group terms and smooths on a parameter give the posterior of the linear model", {
  skip_if_not_installed("mgcv")
  rows <- transform(twelve_groups(), y = y / 4, x = x / 10, w = sin(1:120))
  line <- with_unit_priors(lqmc, y ~ x + s(w, k = 4) + (1 | g), rows, seed = 1)
  curve <- with_unit_priors(
    lqmc, y ~ a + b * x, rows, nonlinear = list(a = ~ s(w, k = 4) + (1 | g), b = ~1), seed = 1,
    prior = normal_priors(a = 0:1, a_sw_1 = 0:1, b = 0:1)
  )
  ours <- summary(curve, c("b_(Intercept)", "sigma", "sd_g__a_Intercept", "r_g[3,a_Intercept]"))
  theirs <- summary(line, c("x", "sigma", "sd_g__Intercept", "r_g[3,Intercept]"))
  expect_near(ours$mean, theirs$mean, 4 * sqrt(ours$error^2 + theirs$error^2))
})

test_that("its gradient is exact through every change of variables", {
  for (case in structure_cases()[c("oranges", "enzyme", "menarche")]) {
    do.call(expect_exact_gradient, case)
  }
  expect_exact_gradient(
    gear ~ b * exp(a * wt), mtcars, "cumulative", nonlinear = list(a = ~1, b = ~ (1 | cyl)),
    prior = normal_priors(a = c(-0.5, 0.2), b = c(5, 2))
  )
})

test_that("predictions and densities are the formula at each draw", {
  draws <- as.matrix(fit)
  new <- data.frame(conc = c(0.03, 2), rate = c(60, 210))
  means <- curve_at(draws, new$conc)
  expect_near(posterior_epred(fit, new), means, 1e-9)
  expect_near(posterior_epred(fit, new[1, ], dpar = "half"), draws[, 2], 1e-12)
  expect_near(
    log_lik(fit, new), dnorm(rep(new$rate, each = nrow(draws)), means, draws[, 3], TRUE), 1e-9
  )
  standard <- (posterior_predict(fit, new, seed = 1) - means) / draws[, 3]
  expect_near(c(mean(standard), sd(standard)), 0:1, 4 / sqrt(length(standard)))
  curves <- plot(fit, "effects")$data
  expect_near(curves$y, colMeans(curve_at(draws, curves$value)), 0.5)
})

test_that("a curve in two columns is drawn along the one with more values", {
  drug <- do.call(quick, c(structure_cases()$theophylline, m = 8, seed = 1))
  expect_equal(levels(plot(drug, "effects")$data$panel), "Time")
})

test_that("emmeans has the curve, and each parameter", {
  skip_if_not_installed("emmeans")
  both <- do.call(lqmc, c(structure_cases()$enzyme, seed = 1))
  draws <- as.matrix(both)
  tops <- cbind(draws[, 1], draws[, 1] + draws[, 2])
  grid <- emmeans::emmeans(both, "state", at = list(conc = 0.5))
  expect_near(grid@post.beta, tops * 0.5 / (draws[, 3] + 0.5), 1e-9)
  grid <- emmeans::emmeans(both, "state", dpar = "Vm")
  expect_near(tcrossprod(grid@post.beta, grid@linfct), tops, 1e-9)
})

test_that("update() changes the expression or a parameter's formula, and needs no data", {
  saved <- unserialize(serialize(fit, NULL))
  saved$call$data <- quote(gone)
  expect_equal(summary(update(saved)), summary(fit), tolerance = 1e-6)
  expect_equal(formula(update(saved, . ~ 2 * .))[[3]], quote(2 * (top * conc / (half + conc))))
  wider <- update(fit, data = Puromycin, nonlinear = list(top = ~ . + state, half = ~1))
  expect_named(coef(wider), c("top_(Intercept)", "top_stateuntreated", "half_(Intercept)"))
})

test_that("a self-starting model finds its optimum under priors that say nothing", {
  run <- DNase[DNase$Run == 1, ]
  formula <- density ~ SSlogis(log(conc), top, middle, width)
  vague <- lqmc(
    formula, run, nonlinear = top + middle + width ~ 1, seed = 1,
    prior = normal_priors(top = c(0, 1e4), middle = c(0, 1e4), width = c(0, 1e4))
  )
  # The posterior is a little skewed, so its medians are a fraction of an sd from the optimum.
  table <- summary(vague)[1:3, ]
  expect_near(table$q50, coef(nls(formula, run)), 0.3 * table$sd)
})

test_that("several modes are weighed by their mass, and a ridge is followed", {
  rows <- data.frame(x = 1:8 / 4, y = c(0.2, 1.3, 1.1, 2.4, 2.2, 3.4, 3.3, 4.1), error = 0.5)
  curve <- function(formula, ...) {
    priors <- normal_priors(...)
    lqmc(
      formula, rows, se = error, nonlinear = lapply(priors, function(x) ~1), prior = priors,
      seed = 1
    )
  }
  misfit <- function(slopes) -2 * colSums((outer(rows$x, slopes) - rows$y)^2)
  mirrored <- grid_moments(list(midpoints(-3, 3, 2000)), function(grid) {
    misfit(grid[, 1]^2) + dnorm(grid[, 1], 0.3, log = TRUE)
  })
  expect_quadrature(curve(y ~ a^2 * x, a = c(0.3, 1)), mirrored$mean, mirrored$sd)
  ridge <- grid_moments(rep(list(midpoints(-5, 7, 900)), 2), function(grid) {
    misfit(grid[, 1] * grid[, 2]) + colSums(dnorm(t(grid), c(1, 0.5), log = TRUE))
  })
  expect_quadrature(curve(y ~ a * b * x, a = c(1, 1), b = c(0.5, 1)), ridge$mean, ridge$sd)
})

test_that("a plateau as wide as the prior is weighed, where a curve has flattened out", {
  rows <- data.frame(x = 1:8, y = c(5, 3.9, 3.6, 2.2, 2.9, 1.1, 1.9, 0.6))
  fit <- expect_silent(lqmc(
    y ~ a * exp(b * x), rows, nonlinear = list(a + b ~ 1), prior_sigma = prior_exponential(1),
    prior = normal_priors(a = c(0, 10), b = c(0, 10)), seed = 1
  ))
  # The coefficient a is integrated out in closed form, and sigma and b on grids.
  steps <- midpoints(-8, 6, 4000)
  b <- sinh(steps) / 50
  sigma <- exp(midpoints(-4, 4, 200))
  weights <- dnorm(b, 0, 10) * cosh(steps) * vapply(b, function(b) {
    curve <- exp(b * rows$x)
    inflation <- 1 + 100 * sum(curve^2) / sigma^2
    squares <- sum(rows$y^2) - 100 * sum(curve * rows$y)^2 / sigma^2 / inflation
    sum(exp(-squares / sigma^2 / 2 - sigma) / sigma^7 / sqrt(inflation))
  }, 0)
  centre <- weighted.mean(b, weights)
  found <- summary(fit, errors = TRUE)[2, ]
  expect_near(found$mean, centre, 4 * found$error)
  expect_near(found$sd, sqrt(weighted.mean((b - centre)^2, weights)), 4 * found$sd_error)
  # Most of that sd is from the plateau.
  expect_gt(found$sd, diff(unlist(found[c("q2.5", "q97.5")])) / 2)
})

test_that("what a nonlinear formula cannot mean is refused, with what to write", {
  refused <- function(formula, pattern, kind = "formula", ...) {
    expect_refused(enzyme(formula, ...), kind, pattern)
  }
  saturate <- function(x, k) x / (k + x)
  refused(rate ~ top * saturate(conc, half), "Write its body")
  refused(rate ~ top * inv_logit(conc - half), "plogis")
  refused(rate ~ top * besselJ(conc * half, 0), "It takes arithmetic")
  refused(rate ~ top * (conc > half), "must be differentiable")
  refused(rate ~ ifelse(conc > half, top, 0), "must be differentiable")
  refused(rate ~ top * pnorm(half, lower.tail = FALSE), "no other arguments")
  refused(rate ~ top * conc, "half")
  refused(rate ~ top * conc / (half + conc) + (1 | state), "parameter's formula")
  refused(rate ~ top * state / half, "A factor goes", "data")
  refused(rate ~ top * conc^power / half, "give it a formula", "data")
  refused(rate ~ top * log(-abs(half) - conc), "not finite", "divergence")
  refused(rate ~ top / conc, "also a column", nonlinear = top + conc ~ 1)
  refused(rate ~ top / half, "two formulas", nonlinear = list(top + half ~ 1, top = ~1))
  refused(rate ~ top / half, "needs a parameter's name", nonlinear = list(~1))
  refused(rate ~ SSmicmen(conc, top, half), "nonlinear = list\\(top = ~ 1, half", nonlinear = NULL)
  refused(
    rate ~ top * conc^half, "half = prior_normal", "prior", prior = list(top = prior_normal())
  )
  expect_refused(predict(fit, nlpar = "top"), "argument", "^`dpar`")
})

test_that("the prediction for a new group averages over its effects", {
  d <- withr::with_seed(1, {
    d <- expand.grid(t = 1:8, g = gl(30, 1))
    transform(d, y = 100 * exp(-exp(-1.5 + rnorm(30, 0, 0.8)[g]) * t) + rnorm(240, 0, 3))
  })
  fit <- lqmc(y ~ a * exp(-exp(k) * t), d, nonlinear = list(a ~ 1, k ~ (1 | g)), seed = 1, m = 9,
              prior = list(a = prior_normal(100, 30), k = prior_normal(-1, 1)))
  draws <- as.matrix(fit)
  effects <- outer(draws[, "sd_g__k_Intercept"], qnorm(ppoints(200)))
  curves <- draws[, "a_(Intercept)"] * exp(-exp(draws[, "k_(Intercept)"] + effects) * 15)
  expect_near(predict(fit, data.frame(t = 15, g = "new")), mean(curves),
              4 * sd(curves) / sqrt(nrow(draws)))
})

test_that("a curve in log(dose) takes a placebo arm, as nls() does", {
  # `peer_allowance` holds for four parameters only with 150 rows or more.
  d <- withr::with_seed(1, {
    d <- data.frame(dose = rep(c(0, 1, 3, 10, 30, 100), 25))
    transform(d, y = 8 * dose / (10 + dose) + rnorm(150, 0, 0.5))
  })
  priors <- list(top = prior_normal(10, 5), mid = prior_normal(2, 2), scale = prior_normal(1, 0.5))
  for (formula in c(y ~ top / (1 + exp((mid - log(dose)) / scale)),
                    y ~ SSlogis(log(dose), top, mid, scale),
                    y ~ top * pnorm(log10(dose), mid / 2.3, scale))) {
    fit <- lqmc(formula, d, nonlinear = list(top + mid + scale ~ 1), prior = priors, seed = 1)
    peer <- nls(formula, d[d$dose > 0, ], list(top = 8, mid = 2, scale = 1))
    curve <- predict(fit, d[2:6, ], interval = "credible")
    expect_near(curve[, 1], fitted(peer)[1:5], peer_allowance * (curve[, 3] - curve[, 2]) / 3.92)
    expect_near(predict(fit, data.frame(dose = 0)), 0, 1e-12)
  }
  expect_length(effect_panels(fit, 1, "dose", list(marginal = FALSE, level = 0.9))$panels, 1)
})
