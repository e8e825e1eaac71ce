# Three visits of 30 subjects, some of whom drop out or miss the second visit.
whole <- withr::with_seed(1, {
  d <- data.frame(visit = factor(1:3), id = gl(30, 3), arm = rep(0:1, each = 45), x = rnorm(90))
  root <- chol(0.7^abs(outer(1:3, 1:3, "-")) * tcrossprod(c(1, 1.5, 2)))
  transform(d, y = arm * as.integer(visit) + x + c(crossprod(root, matrix(rnorm(90), 3))))
})
missed <- c(3, 5, 6, 8, 21, 48, 50, 89, 90)
rows <- whole[-missed, ]
fit <- lqmc(y ~ visit * arm + x + unstr(visit, id), rows, seed = 1)

# The mean and the covariance matrix of all 90 responses, in one draw.
moments_in <- function(draw) {
  correlation <- diag(3)
  correlation[upper.tri(correlation)] <- draw[startsWith(names(draw), "cor_")]
  correlation <- correlation + t(correlation) - diag(3)
  list(
    mean = drop(model.matrix(~ visit * arm + x, whole) %*% draw[names(coef(fit))]),
    covariance = diag(30) %x% (correlation * tcrossprod(draw[startsWith(names(draw), "sd_")]))
  )
}
draws <- as.matrix(fit)

test_that("the fit agrees with gls(), and the long form with the wide one", {
  peer <- nlme::gls(
    y ~ visit * arm + x, rows, nlme::corSymm(form = ~ as.integer(visit) | id),
    nlme::varIdent(form = ~ 1 | visit)
  )
  expect_near(coef(fit), coef(peer), 0.2 * sqrt(diag(vcov(peer))))
  priors <- list(prior = prior_normal(0, 10), prior_intercept = prior_normal(0, 10), seed = 1)
  long <- do.call(lqmc, c(priors, list(
    y ~ 0 + visit + unstr(visit, id), rows, prior_sd = prior_exponential()
  ))[-2])
  columns <- matrix(replace(whole$y, missed, NA), ncol = 3, byrow = TRUE)
  wide <- do.call(lqmc, c(priors[-1], list(
    list(X1 ~ 1, X2 ~ 1, X3 ~ 1), data.frame(columns), prior_sigma = prior_exponential()
  )))
  a <- summary(long, errors = TRUE)[1:9, ]
  b <- summary(wide, errors = TRUE)
  expect_near(a$mean, b$mean, 5 * sqrt(a$error^2 + b$error^2))
  expect_near(a$sd, b$sd, 5 * sqrt(a$sd_error^2 + b$sd_error^2))
})

test_that("a missed visit is predicted from the subject's observed visits", {
  for (k in c(1, 500)) {
    truth <- moments_in(draws[k, ])
    given <- dense_conditional(truth$covariance, whole$y - truth$mean, missed, (1:90)[-missed])
    # Each residual is known to within the jitter, which is 0.003 of the smallest sd.
    expect_near(posterior_epred(fit, whole[missed, ])[k, ], truth$mean[missed] + given$mean, 0.03)
    expect_near(posterior_epred(fit)[k, ], truth$mean[-missed], 1e-9)
    expect_near(
      posterior_epred(fit, whole[missed, -2], re.form = NA)[k, ], truth$mean[missed], 1e-9
    )
  }
})

test_that("new responses have the covariance of the visits, given the observed ones if missed", {
  new <- rbind(whole[c(10:12, 4:6), ], transform(whole[1:3, ], id = "new"))
  errors <- withr::with_seed(1, posterior_predict(fit, new)) - posterior_epred(fit, new)
  each <- lapply(seq_len(nrow(draws)), function(k) moments_in(draws[k, ])$covariance[1:3, 1:3])
  visits <- Reduce(`+`, each) / length(each)
  later <- Reduce(
    `+`, lapply(each, function(x) dense_conditional(x, 0, 2:3, 1)$covariance)
  ) / length(each)
  expected <- block_diagonal(list(visits, visits[1, 1, drop = FALSE], later, visits))
  expect_near(cov(errors), expected, 5 * sqrt(2 * tcrossprod(diag(expected)) / nrow(errors)))
  alone <- withr::with_seed(1, posterior_predict(fit, whole[1:3, -2], re.form = NA))
  variances <- apply(alone - posterior_epred(fit, whole[1:3, -2], re.form = NA), 2, var)
  expect_near(variances, diag(visits), 5 * sqrt(2 / nrow(errors)) * diag(visits))
})

test_that("an observation's log density is conditional on the others, and a subject's is joint", {
  skip_if_not_installed("loo")
  kept <- (1:90)[-missed]
  observations <- cv_observations(fit, group = "id", integrate = TRUE)
  truth <- moments_in(draws[7, ])
  residuals <- whole$y - truth$mean
  pointwise <- vapply(kept, function(i) {
    given <- dense_conditional(truth$covariance, residuals, i, setdiff(kept, i))
    dense_log_normal(residuals[i] - given$mean, given$covariance)
  }, 0)
  expect_near(log_lik(fit)[7, ], pointwise, 0.05)
  joint <- vapply(split(kept, rows$id), function(own) {
    dense_log_normal(residuals[own], truth$covariance[own, own, drop = FALSE])
  }, 0)
  expect_near(unit_log_density(fit, observations, 1:30, some_draws(fit)[6:7, ])[2, ], joint, 1e-3)
  expect_refused(loo::loo(fit, group = rows$visit == 1), "argument", "whole levels")
})

test_that("emmeans gives the contrast at each visit", {
  skip_if_not_installed("emmeans")
  found <- emmeans::contrast(emmeans::emmeans(fit, ~ arm | visit), "revpairwise")
  expected <- draws[, "arm"] + cbind(0, draws[, c("visit2:arm", "visit3:arm")])
  expect_near(summary(found)$estimate, apply(expected, 2, median), 1e-9)
})

test_that("what conflicts with a free covariance of the residuals is refused", {
  model <- y ~ visit + unstr(visit, id)
  expect_refused(lqmc(model, rows[c(1:9, 1), ]), "data", "more than once")
  expect_refused(lqmc(model, rows[rows$visit == 1, ]), "data", "two or more visits")
  expect_refused(lqmc(model, rows, "student"), "family", "Gaussian")
  expect_refused(lqmc(model, rows, weights = 1 + arm), "formula", "weights")
  expect_refused(lqmc(model, rows, auxiliary = list(sigma = ~arm)), "formula", "auxiliary")
  expect_refused(lqmc(update(model, . ~ . + (1 | id)), rows), "identifiability", "Remove")
  expect_refused(lqmc(y ~ unstr(visit), rows), "formula", "^`unstr\\(visit, id\\)`")
})

test_that("the print and the methods paragraph call the residuals residuals", {
  fit <- quick(distance ~ age + unstr(age, Subject), nlme::Orthodont, m = 8, seed = 1)
  expect_no_match(c(capture.output(fit), methods_text(fit)), "random effects")
  expect_match(methods_text(fit)[1], "the residual SD at age8")
})
