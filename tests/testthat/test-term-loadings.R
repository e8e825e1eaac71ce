# No formula gives an observation several levels of a term, so these tests give that to the group
# terms themselves: a second level, which for some observations is the first one again.
local_two_memberships <- function(frame = parent.frame()) {
  plain <- term_kind(list(kind = "group"))
  process <- asNamespace("lqmc")$process
  process$term_kinds$group$load <- function(rows, written, design, frame, bases) {
    rows <- plain$load(rows, written, design, frame, bases)
    level <- cbind(rows$level, second_level(frame$x))
    replace(rows, c("level", "keys", "membership"), list(
      level, array(written$keys[level], dim(level)), cbind(rep(0.7, nrow(frame)), 0.3)
    ))
  }
  withr::defer(process$term_kinds$group <- plain, frame)
}

second_level <- function(x) as.integer(1 + floor(1000 * abs(x)) %% 8)

membership_data <- function() {
  withr::with_seed(1, {
    d <- data.frame(x = rnorm(160), g = factor(rep(1:8, 20)))
    d$z <- 0.7 * diag(8)[d$g, ] + 0.3 * diag(8)[second_level(d$x), ]
    eta <- 1 + 0.3 * d$x + drop(d$z %*% rnorm(8, 0, 0.5))
    replace(d, c("y", "count"), list(rnorm(160, eta), rpois(160, exp(eta))))
  })
}

test_that("a Gaussian model with sparse loadings has the posterior of their dense matrix", {
  local_two_memberships()
  d <- membership_data()
  fit <- lqmc(y ~ 0 + x + (1 | g), d, prior = prior_normal(0, 2), prior_sd = prior_constant(0.5),
              prior_sigma = prior_constant(1), seed = 1)
  x <- cbind(d$x, d$z)
  covariance <- solve(crossprod(x) + diag(c(2, rep(0.5, 8))^-2))
  means <- drop(covariance %*% crossprod(x, d$y))
  found <- lapply(fit$estimates[c("mean", "sd", "mcse", "sd_mcse")], `[`,
                  grep("^(x|r_g)", fit$model$variables))
  # An exact estimate has no Monte Carlo error, but is still rounded.
  expect_near(found$mean, means, 5 * found$mcse + 1e-8)
  expect_near(found$sd, sqrt(diag(covariance)), 5 * found$sd_mcse + 1e-8)
  expect_equal(unname(fitted(fit)), drop(x %*% found$mean))
})

test_that("a Poisson model with sparse loadings has the posterior of their dense matrix", {
  d <- membership_data()
  dense <- lqmc(count ~ 0 + x + z, d, poisson(), prior = prior_normal(0, 0.5), seed = 1)
  local_two_memberships()
  fit <- lqmc(count ~ 0 + x + (1 | g), d, poisson(), prior = prior_normal(0, 0.5),
              prior_sd = prior_constant(0.5), seed = 2)
  found <- summary(fit)
  found <- found[grep("^(x|r_g)", found$variable), ]
  wanted <- summary(dense)
  expect_near(found$mean, wanted$mean, 5 * sqrt(found$mcse^2 + wanted$mcse^2))
})
