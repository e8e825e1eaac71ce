sites <- transform(MASS::topo[1:30, ], site = paste0("s", 1:30), z = (z - 800) / 50)
near <- decaying_covariance(MASS::topo[1:2], 2, paste0("s", 1:52))
with_matrix <- function(x, data = sites, ...) {
  lqmc(z ~ 1 + (1 | site), data, covariances = list(site = x), ..., seed = 1)
}
fit <- with_matrix(
  near, prior_intercept = prior_normal(0, 3), prior_sigma = prior_gamma(4, 10),
  prior_sd = prior_normal(0, 2)
)

test_that("effects with a known covariance match quadrature, as does the marginal likelihood", {
  root <- t(chol(near[1:30, 1:30]))
  exact <- gaussian_quadrature(
    sites$z, cbind(rep(3, 30)), list(root), list((1:60 - 0.5) / 50, (1:70 - 0.5) / 20),
    function(scales) diag(scales[1]^2, 30),
    function(scales) dgamma(scales[1], 4, 10, log = TRUE) + log(2 * dnorm(scales[2], 0, 2))
  )
  expect_quadrature(fit, exact$mean[1:3] * c(3, 1, 1), exact$sd[1:3] * c(3, 1, 1))
  effects <- summary(fit, sprintf("r_site[%s,Intercept]", sites$site))
  expect_near(effects$mean, root %*% exact$mean[-(1:3)], 4 * effects$error + 0.001 * effects$sd)
  skip_if_not_installed("bridgesampling")
  found <- bridgesampling::bridge_sampler(fit, seed = 1)
  expect_near(found$logml, exact$log_evidence, 4 * found$error)
})

test_that("the matrix is matched by name, and the identity gives independent effects", {
  expect_equal(
    summary(with_matrix(near[52:1, c(2:52, 1)], m = 8)), summary(with_matrix(near, m = 8))
  )
  formula <- extra ~ group + (group | ID)
  identity <- structure(diag(10), dimnames = list(10:1, 10:1))
  expect_same_posterior(
    lqmc(
      formula, sleep, covariances = list(ID = identity), prior_sigma = prior_gamma(9, 10), seed = 1
    ),
    lqmc(formula, sleep, prior_sigma = prior_gamma(9, 10), seed = 2)
  )
  numbered <- structure(near, dimnames = list(1:52 * 1e5, 1:52 * 1e5))
  by_number <- with_matrix(numbered, transform(sites, site = 1:30 * 1e5))
  expect_near(fitted(by_number), fitted(with_matrix(near)), 0.02)
})

test_that("a level that is only in the matrix is predicted from its relatives, jointly", {
  new <- data.frame(site = c("s50", "s31", "s51"))
  weights <- solve(near[1:30, 1:30], near[1:30, new$site])
  left <- near[new$site, new$site] - near[new$site, 1:30] %*% weights
  expect_near(predict(fit, new), coef(fit) + ranef(fit)$site[sites$site, 1] %*% weights, 1e-9)
  draws <- as.matrix(fit)
  predicted <- posterior_linpred(fit, newdata = new)
  given <- draws[, 1] + draws[, sprintf("r_site[%s,Intercept]", sites$site)] %*% weights
  standard <- ((predicted - given) / draws[, "sd_site__Intercept"]) %*% solve(chol(left))
  expect_near(crossprod(standard) / nrow(draws), diag(3), 4 * sqrt(2 / nrow(draws)))
  expect_equal(posterior_linpred(fit, newdata = new[2, , drop = FALSE])[, 1], predicted[, 2])
  expect_refused(predict(fit, data.frame(site = "elsewhere")), "newdata", "elsewhere")
})

test_that("under the prior, correlated slopes have the Kronecker covariance", {
  d <- data.frame(y = 1:6, x = c(-1, 1), g = rep(c("s1", "s2", "s3"), each = 2))
  prior <- lqmc(
    y ~ (x | g), d, covariances = list(g = near), prior_sd = prior_normal(c(2, 3), 1e-4),
    prior_cor = prior_lkj(1e4), prior_only = TRUE, seed = 1
  )
  effects <- tail(seq_len(prior$model$dim), 6)
  draws <- as.matrix(prior)[, effects] %*% solve(chol(diag(c(4, 9)) %x% near[1:3, 1:3]))
  expect_near(crossprod(draws) / nrow(draws), diag(6), 6 * sqrt(2 / nrow(draws)))
})

test_that("a matrix that cannot be a covariance of the levels is refused, with the level", {
  edited <- function(i, j, value) replace(near, cbind(i, j), value)
  expect_refused(with_matrix(near[-7, -7]), "data", "lacks \"s7\"")
  expect_refused(with_matrix(edited(2, 5, 0.9)), "covariance", "not symmetric.*s5.*s2")
  expect_refused(with_matrix(edited(c(2, 5), c(5, 2), 1.5)), "covariance", "positive definite")
  expect_refused(with_matrix(edited(3, 3, 0)), "covariance", "positive definite.*s3")
  expect_refused(with_matrix(edited(3, 4, NA)), "covariance", "finite.*s3.*s4")
  twins <- structure(near[c(1:51, 51), c(1:51, 51)], dimnames = dimnames(near))
  expect_refused(with_matrix(twins), "covariance", "s5[12].*no variance left")
  expect_refused(with_matrix(unname(near)), "covariance", "names")
  expect_refused(with_matrix(near[c(1, 1:51), c(1, 1:51)]), "covariance", "more than once")
  expect_refused(with_matrix(near[, -1]), "covariance", "square")
  expect_refused(lqmc(z ~ (1 | site), sites, covariances = near), "argument", "list")
  expect_refused(lqmc(z ~ (1 | site), sites, covariances = list(g = near)), "covariance", "site")
})

test_that("beside other terms a known covariance is integrated out, with the exact posterior", {
  survey <- transform(MASS::topo, z = (z - 800) / 50, site = 1:52, patch = 1:52 %/% 4)
  near <- 3 * decaying_covariance(survey[1:2], 2)
  fit <- lqmc(
    z ~ (1 | patch) + (1 | site), survey, se = rep(0.3, 52), covariances = list(site = near),
    prior_intercept = prior_normal(0, 1), prior_sd = prior_exponential(1), seed = 1
  )
  expect_true(fit$sampler$integrates)
  exact <- gaussian_quadrature(
    survey$z, matrix(1, 52), list(outer(survey$patch, 0:13, "==") + 0, t(chol(near))),
    list(seq(0.005, 1.2, 0.01), seq(0.16, 1, 0.02)), function(scales) diag(0.09, 52),
    function(scales) dexp(scales, log = TRUE)
  )
  expect_quadrature(fit, exact$mean[1:17], exact$sd[1:17])
  skip_if_not_installed("bridgesampling")
  bridge <- withr::with_seed(1, bridgesampling::bridge_sampler(fit, silent = TRUE))
  expect_near(bridge$logml, exact$log_evidence, 0.03)
})

test_that("with slopes, its inverse and its loadings give one posterior and exact gradients", {
  near <- 2 * decaying_covariance(1:10, 3)
  with_slopes <- function(...) {
    lqmc(
      extra ~ group + (group | ID), sleep, covariances = list(ID = near),
      prior_sigma = prior_gamma(20, 20), prior_sd = prior_gamma(10, 10), prior_cor = prior_lkj(6),
      ..., seed = 1
    )
  }
  fit <- with_slopes()
  for (view in list(reopen_fit_model(fit), sampled_model(fit))) {
    point <- view$mode$point + withr::with_seed(3, rnorm(view$dim, sd = 0.2))
    expect_lt(max(check_slopes(view, point)), 1e-5)
  }
  loaded <- with_slopes(precondition = FALSE, m = 15)
  form <- function(fit) reopen_fit_model(fit)$layout$terms[[1]]$form
  expect_equal(c(form(fit), form(loaded)), c("sparse", "diagonal"))
  expect_same_posterior(fit, loaded)
})

test_that("a fit opens in its own eigenvectors, whatever signs another library would give them", {
  near <- decaying_covariance(1:10, 3)
  run <- function(...) {
    quick(extra ~ group + (1 | ID), sleep, covariances = list(ID = near), m = 8, max_draws = 4,
          seed = 1, ...)
  }
  fits <- list(run(), run(kernel = kernel_mala(0.01)))
  uses <- function(fit) {
    list(expectation(fit, identity, vectorised = TRUE), summary(suppressWarnings(extend(fit, 8))))
  }
  before <- lapply(fits, uses)
  own <- eigenbasis
  local_mock_namespace("eigenbasis", function(...) -own(...))
  expect_false(identical(as.array(run()), as.array(fits[[1]])))
  expect_identical(lapply(fits, uses), before)
})
