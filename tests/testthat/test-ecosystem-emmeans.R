skip_if_not_installed("emmeans")

means_of <- function(...) summary(suppressMessages(emmeans::emmeans(...)), point.est = mean)

test_that("marginal means and contrasts are those of the draws, from a fit without its data", {
  fit <- local({
    looms <- transform(warpbreaks, speed = exp(sin(1:54)), hours = 1:3)
    looms$speed[4] <- NA
    lqmc(
      breaks ~ wool * tension + log(speed) + offset(log(hours)) + (1 | hours), looms, poisson(),
      subset = breaks < 70, seed = 1
    )
  })
  kept <- warpbreaks$breaks < 70 & 1:54 != 4
  grid <- expand.grid(
    wool = c("A", "B"), tension = c("L", "M", "H"), speed = mean(exp(sin(1:54))[kept]), hours = 2
  )
  eta <- posterior_linpred(fit, newdata = grid, re.form = NA)
  found <- means_of(fit, ~ wool * tension, at = list(hours = 2), type = "response")
  expect_near(found$rate, colMeans(exp(eta)), 1e-8)
  differences <- suppressMessages(pairs(emmeans::emmeans(fit, ~wool)))
  expect_near(
    drop(differences@post.beta %*% t(differences@linfct)), eta %*% rep(c(1, -1), 3) / 3, 1e-10
  )
})

test_that("under flat priors they are lm()'s, with bases, transformations and an offset argument", {
  flat <- prior_flat()
  degree <- 2
  formula <- log(mpg) ~ poly(wt, degree) + factor(cyl)
  fit <- lqmc(formula, mtcars, prior = flat, prior_intercept = flat, seed = 1)
  expected <- summary(emmeans::emmeans(lm(formula, mtcars), ~cyl, params = "degree"))
  expect_near(means_of(fit, ~cyl)$emmean, expected$emmean, 0.08 * expected$SE)
  expect_near(means_of(fit, ~cyl, type = "response")$response / exp(expected$emmean), 1, 0.005)
  shifted <- lqmc(
    mpg ~ factor(am), mtcars, offset = wt, prior = flat, prior_intercept = flat, seed = 1
  )
  net <- tapply(mtcars$mpg - mtcars$wt, mtcars$am, mean)
  expect_near(means_of(shifted, ~am)$emmean, net + mean(mtcars$wt), 0.1)
  expect_near(means_of(shifted, ~am, epred = TRUE)$emmean, net + mean(mtcars$wt), 0.1)
})

test_that("categories have a latent scale or probabilities, and a hurdle its expected response", {
  rows <- transform(contract_rows(), f = gl(2, 75))
  new <- data.frame(f = gl(2, 1))
  rated <- lqmc(rank ~ f, rows, "cumulative", seed = 1)
  expect_near(means_of(rated, ~f)$emmean, c(0, coef(rated)[1]) - mean(coef(rated)[-1]), 0.02)
  chances <- means_of(rated, ~ f * rank, epred = TRUE)$emmean
  expect_near(chances, predict(rated, new, "response"), 1e-8)
  spent <- lqmc(spent ~ f + offset(o), rows, "hurdle_gamma", seed = 1)
  expected <- colMeans(posterior_epred(spent, cbind(new, o = 1)))
  expect_near(means_of(spent, ~f, at = list(o = 1), epred = TRUE)$emmean, expected, 1e-8)
})

test_that("ggeffects gives the same means", {
  skip_if_not_installed("ggeffects")
  fit <- lqmc(breaks ~ tension + (1 | wool), warpbreaks, poisson(), seed = 1)
  draws <- posterior_epred(fit, data.frame(tension = c("L", "M", "H")), re.form = NA)
  found <- suppressMessages(ggeffects::ggemmeans(fit, "tension"))
  expect_near(found$predicted, apply(draws, 2, median), 1e-4)
  plain <- update(fit, . ~ tension)
  expected <- tapply(warpbreaks$breaks, warpbreaks$tension, mean)
  expect_near(suppressMessages(ggeffects::ggpredict(plain, "tension"))$predicted, expected, 0.1)
})

test_that("only the link is undone where the response is a call too", {
  skip_if_not_installed("survival")
  rows <- transform(contract_rows(), f = gl(2, 75))
  cases <- list(
    weibull = survival::Surv(amount, event > 0) ~ f, lognormal = sqrt(amount) ~ f,
    Gamma = I(amount / 7) ~ f, gaussian = survival::Surv(amount, event > 0) ~ f
  )
  for (family in names(cases)) {
    fit <- lqmc(cases[[family]], rows, family, seed = 1)
    eta <- posterior_linpred(fit, newdata = data.frame(f = gl(2, 1)))
    expected <- colMeans(if (family == "gaussian") eta else exp(eta))
    expect_near(means_of(fit, ~f, type = "response")[[2]], expected, 1e-8)
  }
})
