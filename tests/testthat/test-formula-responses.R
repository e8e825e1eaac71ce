rows <- withr::with_seed(1, {
  noise <- matrix(rnorm(240), 80) %*% chol(0.5 + diag(0.5, 3))
  x <- rnorm(80)
  data.frame(
    x, z = runif(80), g = gl(8, 10), a = x + noise[, 1], b = 1 - x + noise[, 2], c = noise[, 3],
    k = rpois(80, exp(x / 2))
  )
})
gappy <- rows
gappy$a[c(1, 5, 70)] <- NA
gappy$b[c(2, 5, 6)] <- NA
gappy[9, c("a", "b", "c")] <- NA
pair <- with_unit_priors(lqmc, cbind(a, b) ~ x, gappy, seed = 1)

test_that("correlated residuals have the multivariate normal density of what each row has", {
  model <- with_unit_priors(plain_model, list(a ~ x, b ~ z, c ~ 1), gappy)
  expect_equal(tail(model$variables, 6), c(
    "a_sigma", "b_sigma", "c_sigma", "rescor_a__b", "rescor_a__c", "rescor_b__c"
  ))
  expect_density(model, function(point) {
    r <- tanh(point[9:11])
    last <- r[1] * r[2] + r[3] * sqrt((1 - r[1]^2) * (1 - r[2]^2))
    covariance <- matrix(c(1, r[1:2], r[1], 1, last, r[2], last, 1), 3) *
      tcrossprod(exp(point[6:8]))
    residuals <- with(
      gappy, cbind(a - point[1] - point[2] * x, b - point[3] - point[4] * z, c - point[5])
    )
    each <- apply(residuals[-9, ], 1, function(e) {
      log_multinormal(na.omit(e), covariance[!is.na(e), !is.na(e)])
    })
    # The first two partial correlations of a uniform 3 x 3 matrix are Beta(1.5, 1.5).
    sum(each, dnorm(point[1:5], log = TRUE), log_of_exponential(point[6:8])) +
      sum(c(1.5, 1.5, 1) * log(1 - r^2))
  }, points_about(numeric(11)))
})

test_that("their posterior and evidence are those of quadrature", {
  few <- gappy[1:25, ]
  fit <- with_unit_priors(lqmc, cbind(a, b) ~ 0, few, seed = 1)
  axes <- list(midpoints(0.4, 3.5, 70), midpoints(0.4, 4, 70), midpoints(-1, 1, 70))
  exact <- grid_moments(axes, function(grid) {
    Reduce(`+`, Map(function(a, b) {
      if (is.na(a) || is.na(b)) {
        return(
          rowSums(cbind(dnorm(a, 0, grid[, 1], TRUE), dnorm(b, 0, grid[, 2], TRUE)), na.rm = TRUE)
        )
      }
      dnorm(a, 0, grid[, 1], TRUE) +
        dnorm(b, grid[, 3] * a * grid[, 2] / grid[, 1], grid[, 2] * sqrt(1 - grid[, 3]^2), TRUE)
    }, few$a, few$b)) - grid[, 1] - grid[, 2] - log(2)
  })
  expect_quadrature(fit, exact$mean, exact$sd)
  expect_evidence(fit, exact$log_evidence)
})

test_that("responses that share nothing have the posteriors and the loo of their own fits", {
  skip_if_not_installed("loo")
  formulas <- list(a ~ x + (1 | g), k ~ x)
  joint <- lqmc(formulas, gappy, list("gaussian", "poisson"), seed = 1)
  alone <- Map(function(formula, family) lqmc(formula, gappy, family, seed = 2), formulas,
               c("gaussian", "poisson"))
  ours <- summary(joint, c("a_x", "a_sigma", "sd_g__a_Intercept", "k_(Intercept)", "k_x"))
  theirs <- rbind(summary(alone[[1]], 2:4), summary(alone[[2]]))
  expect_near(ours$mean, theirs$mean, 4 * sqrt(ours$error^2 + theirs$error^2))
  expect_equal(c(nobs(joint), nobs(joint, resp = "a")), c(80, 76))
  expect_named(coef(joint, resp = "k"), c("k_(Intercept)", "k_x"))
  elpd <- function(...) loo::loo(...)$pointwise
  own <- elpd(alone[[2]])
  expect_near(elpd(joint, resp = "k")[, 1], own[, 1], 8 * own[, "mcse_elpd_loo"] + 1e-3)
})

test_that("the gradient is exact through every change of variables", {
  expect_exact_gradient(cbind(a, b, c) ~ x + (1 | p | g), gappy)
  expect_exact_gradient(list(a ~ x + (x | g), b ~ z), gappy, auxiliary = list(b_sigma = ~x))
  expect_exact_gradient(
    list(a ~ (1 | p | g), k ~ x + (1 | p | g)), gappy, list("student", "poisson")
  )
  expect_exact_gradient(
    list(a ~ u * exp(x / 3), b ~ ar1(rank(z) | g)), gappy, nonlinear = list(u = ~ (1 | g)),
    prior = list(a_u = prior_normal())
  )
})

test_that("log_lik() is a row's joint density, and replicates have the correlation", {
  draws <- as.data.frame(as.matrix(pair))
  means <- posterior_epred(pair, gappy[1:3, ])
  expect_equal(dimnames(means)[[3]], c("a", "b"))
  expect_near(means[, 3, "b"], draws$`b_(Intercept)` + draws$b_x * gappy$x[3], 1e-12)
  a <- (gappy$a[3] - means[, 3, "a"]) / draws$a_sigma
  given <- means[, 3, "b"] + draws$rescor_a__b * a * draws$b_sigma
  expected <- cbind(
    dnorm(gappy$b[1], means[, 1, "b"], draws$b_sigma, TRUE),
    dnorm(gappy$a[2], means[, 2, "a"], draws$a_sigma, TRUE),
    dnorm(a, log = TRUE) - log(draws$a_sigma) +
      dnorm(gappy$b[3], given, draws$b_sigma * sqrt(1 - draws$rescor_a__b^2), TRUE)
  )
  expect_near(log_lik(pair)[, 1:3], expected, 1e-9)
  expect_near(log_lik(pair, gappy[1:3, ]), expected, 1e-9)
  expect_equal(ncol(log_lik(pair)), 78)
  noise <- posterior_predict(pair, gappy[1:3, ], seed = 1) - means
  products <- noise[, , "a"] * noise[, , "b"] / (draws$a_sigma * draws$b_sigma)
  expect_near(mean(products), mean(draws$rescor_a__b), 4 * sd(products) / sqrt(length(products)))
})

test_that("loo() and kfold() leave out whole rows, as refits do", {
  skip_if_not_installed("loo")
  refit <- function(out) {
    logs <- log_lik(update(pair, data = gappy[-out, ]), gappy[out, ])
    list(
      elpd = log(colMeans(exp(logs))), error = apply(exp(logs), 2, function(x) sd(x) / mean(x)) / 30
    )
  }
  expected <- refit(3)
  expect_near(loo::loo(pair)$pointwise[3, 1], expected$elpd, 4 * expected$error)
  folds <- rep(1:2, c(3, 75))
  expected <- refit(1:3)
  expect_near(loo::kfold(pair, folds = folds)$pointwise[1:3, 1], expected$elpd, 6 * expected$error)
})

test_that("each argument may serve all responses or one", {
  fit <- quick(
    list(first = a ~ x, b ~ x), rows, rescor = FALSE, weights = list(b = 1 + (z > 0.5)),
    weight_type = "frequency",
    auxiliary = list(first_sigma = ~z), prior_sigma = list(b = prior_exponential(7)),
    prior = list(first_x = prior_normal(3, 1e-3)), seed = 1
  )
  expect_named(coef(fit, resp = "first"), paste0("first_", c(
    "(Intercept)", "x", "sigma_(Intercept)", "sigma_z"
  )))
  expect_near(coef(fit)[["first_x"]], 3, 1e-3)
  alone <- summary(
    lqmc(b ~ x, rows, weights = 1 + (z > 0.5),
         weight_type = "frequency", prior_sigma = prior_exponential(7), seed = 1)
  )
  ours <- summary(fit, c("b_(Intercept)", "b_x", "b_sigma"))
  expect_near(ours$mean, alone$mean, 4 * sqrt(ours$error^2 + alone$error^2))
})

test_that("residuals are correlated by default only where the data can tell", {
  has_rescor <- function(...) any(startsWith(plain_model(..., data = rows)$variables, "rescor"))
  expect_true(has_rescor(list(a ~ x, b ~ z)))
  expect_false(has_rescor(list(a ~ x, b ~ z), rescor = FALSE))
  expect_false(has_rescor(list(a ~ x, b ~ a + x)))
  expect_true(has_rescor(list(a ~ x + z, b ~ a + x), rescor = TRUE))
  expect_false(has_rescor(list(a ~ x, b ~ z), family = "student"))
})

test_that("update() changes one response or all, and needs no data", {
  saved <- unserialize(serialize(pair, NULL))
  saved$call$data <- quote(gone)
  expect_equal(summary(update(saved)), summary(pair), tolerance = 1e-6)
  expect_named(coef(update(saved, b ~ . - x)), c("a_(Intercept)", "a_x", "b_(Intercept)"))
  expect_named(coef(update(saved, . ~ . - x)), c("a_(Intercept)", "b_(Intercept)"))
  expect_false("rescor_a__b" %in% update(saved, rescor = FALSE)$model$variables)
})

test_that("other packages and the plots work on the response that is named", {
  for (package in c("emmeans", "ggeffects", "insight")) skip_if_not_installed(package)
  line <- coef(pair, resp = "b")
  expected <- line[[1]] + line[[2]] * c(0, 2)
  grid <- emmeans::emmeans(pair, "x", at = list(x = c(0, 2)), resp = "b")
  expect_near(grid@linfct %*% grid@bhat, expected, 1e-9)
  expect_near(ggeffects::ggpredict(pair, "x [0, 2]", resp = "b")$predicted, expected, 0.02)
  expect_equal(unname(unlist(insight::find_response(pair))), c("a", "b"))
  curves <- plot(pair, "effects", resp = "b")$data
  expect_near(curves$y, line[[1]] + line[[2]] * curves$value, 0.02)
  expect_equal(levels(plot(pair, "effects")$data$panel), c("a against x", "b against x"))
  expect_refused(plot(pair, "predictive"), "argument", "resp = \"a\"")
})

test_that("responses that cannot be one model are refused", {
  refused <- function(formula, kind, pattern, ...) {
    expect_refused(lqmc(formula, rows, ...), kind, pattern)
  }
  refused(list(a ~ b, b ~ a), "formula", "predict each other")
  refused(list(a ~ x, a ~ z), "formula", "two formulas")
  refused(list(a ~ x, k ~ x), "family", "Gaussian", list("gaussian", "poisson"), rescor = TRUE)
  refused(list(a ~ x, b ~ x), "argument", "one element for each", list("gaussian"))
  refused(list(a ~ x, b ~ x), "formula", "k_sigma", auxiliary = list(k_sigma = ~x))
  refused(cbind(a, b, I(a + b)) ~ x, "improper", "linear function")
  expect_refused(predict(pair, resp = "k"), "argument", "among")
})

test_that("two dozen responses with the same predictors have the slopes of lm()", {
  skip_on_cran()
  d <- withr::with_seed(1, data.frame(matrix(rnorm(200 * 24), 200) + rnorm(200), x = rnorm(200)))
  formula <- as.formula(sprintf("cbind(%s) ~ x", toString(names(d)[1:24])))
  slopes <- summary(suppressWarnings(lqmc(formula, d, m = 8, seed = 1)), paste0("X", 1:24, "_x"))
  expect_near(slopes$mean, coef(lm(formula, d))["x", ], peer_allowance * slopes$sd)
})
