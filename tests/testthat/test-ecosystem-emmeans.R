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
  probs <- means_of(rated, ~ f * rank, epred = TRUE)$emmean
  expect_near(probs, predict(rated, new, "response"), 1e-8)
  spent <- lqmc(spent ~ f + offset(o), rows, "hurdle_gamma", seed = 1)
  expected <- colMeans(posterior_epred(spent, cbind(new, o = 1)))
  expect_near(means_of(spent, ~f, at = list(o = 1), epred = TRUE)$emmean, expected, 1e-8)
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

table_of <- function(...) as.data.frame(summary(suppressMessages(emmeans::emmeans(...))))

test_that("every kind of family and term gives its peer's marginal means", {
  for (name in names(peer_pairs())) {
    pair <- peer_pairs()[[name]]
    for (type in c("link", "response")) {
      # Versions of emmeans differ in the offset that they give a glm() by default.
      expected <- table_of(pair$peer, ~f, type = type, data = peer_rows(), offset = 0)
      found <- table_of(pair$fit, ~f, type = type, offset = 0)
      expect_near(found[[2]], expected[[2]], peer_allowance * expected$SE)
    }
  }
  heading <- function(name) names(table_of(peer_pairs()[[name]]$fit, ~f, type = "response"))[2]
  expect_equal(
    vapply(c("neg_binomial", "beta_binomial", "offset"), heading, "", USE.NAMES = FALSE),
    c("response", "prob", "rate")
  )
})

test_that("`dpar`, `component` and `mode` give the part that they name", {
  for (name in c("inflated", "hurdle", "hurdle_gamma")) {
    pair <- peer_pairs()[[name]]
    check <- function(part, ...) {
      expected <- peer_prediction(pair$peer, peer_grid(), part)
      expect_near(table_of(pair$fit, ~f, ...)[[2]], expected$mean, peer_allowance * expected$se)
    }
    check("zlink", component = "zi")
    check("zlink", dpar = if (name == "inflated") "zi" else "hu")
    check("zprob", component = "zi", type = "response")
    check("zprob", mode = "zero")
    check("response", mode = "response")
    check("response", component = "response")
    check("conditional", component = "cmean")
  }
  pair <- peer_pairs()$inflated
  part <- function(type) peer_prediction(pair$peer, peer_grid(), type)
  expect_near(
    table_of(pair$fit, ~f, mode = "prob0")[[2]],
    1 - (1 - part("zprob")$mean) * (1 - exp(-part("conditional")$mean)),
    peer_allowance * part("zprob")$se
  )
  rows <- peer_rows()
  sds <- tapply(residuals(lm(real ~ f + x, rows)), rows$f, sd)
  found <- table_of(peer_pairs()$spread$fit, ~f, dpar = "sigma", type = "response")[[2]]
  expect_near(found / sds, 1, peer_allowance / sqrt(400))
  constant <- peer_pairs()$neg_binomial
  shape <- table_of(constant$fit, ~f, component = "disp", type = "response")[[2]]
  expect_near(shape, median(as.matrix(constant$fit)[, "shape"]), 1e-6)
})

test_that("a cumulative fit has each of clm()'s modes", {
  pair <- peer_pairs()$cumulative
  specs <- list(
    latent = ~f, mean.class = ~f, prob = ~ f * rating, cum.prob = ~ f * cut, exc.prob = ~ f * cut,
    linear.predictor = ~ f * cut
  )
  for (mode in names(specs)) {
    expected <- table_of(pair$peer, specs[[mode]], mode = mode, data = peer_rows())
    found <- table_of(pair$fit, specs[[mode]], mode = mode)
    labels <- seq_along(all.vars(specs[[mode]]))
    expect_equal(lapply(found[labels], as.character), lapply(expected[labels], as.character))
    expect_near(found[[max(labels) + 1]], expected[[max(labels) + 1]], peer_allowance * expected$SE)
  }
  expect_near(
    table_of(pair$fit, ~f, rescale = c(1, 2))[[2]], 1 + 2 * table_of(pair$fit, ~f)[[2]], 1e-8
  )
})

test_that("an offset counts once, as for glm(), and `offset` replaces it on any scale", {
  d <- peer_rows()
  fit <- lqmc(events ~ f, d, poisson, offset = log(e), seed = 1)
  rates <- tapply(d$events, d$f, sum) / tapply(d$e, d$f, sum)
  check <- function(expected, model, ...) {
    expect_near(log(table_of(model, ~f, ...)[[2]]), log(expected), peer_allowance / sqrt(700))
  }
  check(rates * exp(mean(log(d$e))), fit, type = "response")
  check(rates * exp(mean(log(d$e))), fit, epred = TRUE)
  for (model in list(fit, update(fit, . ~ . + offset(log(e)), offset = NULL))) {
    check(rates, model, type = "response", offset = 0)
    check(rates, model, epred = TRUE, offset = 0)
    check(100 * rates, model, epred = TRUE, offset = log(100))
    check(100 * rates, model, type = "response", at = list(e = 100))
    check(100 * rates, model, epred = TRUE, at = list(e = 100))
    check(100 * rates, emmeans::ref_grid(model, epred = TRUE, offset = log(100)))
  }
})

test_that("`re_formula` averages over the groups' own effects", {
  fit <- lqmc(breaks ~ wool + (1 | loom), transform(warpbreaks, loom = 1:9), poisson, seed = 1)
  draws <- posterior_epred(fit, data.frame(wool = "B", loom = 1:9))
  found <- means_of(fit, ~wool, epred = TRUE, re_formula = NULL)$emmean[2]
  expect_near(found, mean(draws), 1e-8)
  expect_near(
    means_of(fit, ~ loom | wool, re_formula = ~ (1 | loom))$emmean[10:18],
    colMeans(log(draws)), 1e-8
  )
})

test_that("what cannot be acted on is refused, with the route", {
  fit <- lqmc(breaks ~ wool, warpbreaks, poisson, seed = 1)
  refused <- function(pattern, ...) {
    expect_refused(emmeans::recover_data(fit, ...), "argument", pattern)
  }
  refused("`dpar` must be", dpar = "sigma")
  refused("`component` must be", component = "zi")
  refused("`mode` must be", mode = "mean.class")
  refused("`resp` must be", resp = "wool")
  refused("`rescale`", rescale = c(1, 2))
})
