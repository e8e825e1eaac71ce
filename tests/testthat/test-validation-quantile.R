count <- 500
rows <- withr::with_seed(1, data.frame(x = runif(count, -1, 1), n = sample(2:30, count, TRUE)))
eta <- 0.5 + rows$x
mu <- exp(eta)
prob <- plogis(eta)

# A response from each family by R's own generators, with the family's name.
generators <- local({
  with_zeros <- function(y) y * (runif(count) > 0.3)
  above_zero <- function(quantile, zero, ...) quantile(runif(count, zero, 1), ...)
  successes <- function(y) cbind(y, rows$n - y)
  proportions <- function() rbeta(count, 6 * prob, 6 * (1 - prob))
  category <- function(weights) apply(weights, 1, function(p) sample(length(p), 1, prob = p))
  odds <- cbind(1, mu, exp(-rows$x))
  list(
    gaussian = function() rnorm(count, eta, 2),
    student = function() eta + rt(count, 4),
    lognormal = function() rlnorm(count, eta),
    skew_normal = function() eta + abs(rnorm(count)) + rnorm(count) / 3,
    exgaussian = function() eta + rexp(count) + rnorm(count) / 2,
    shifted_lognormal = function() 2 + rlnorm(count, eta, 0.5),
    Gamma = function() mu * rgamma(count, 2, 2),
    weibull = function() rweibull(count, 1.5, mu),
    cox = function() {
      time <- ceiling(10 * sqrt(rexp(count, mu)))
      survival::Surv(pmin(time, rows$n), time <= rows$n)
    },
    loglogistic = function() exp(rlogis(count, eta, 0.4)),
    exponential = function() rexp(count, 1 / mu),
    tweedie = function() rgamma(count, 2 * rpois(count, mu^(2 / 3)), scale = mu^(1 / 3)),
    ordbeta = function() {
      latent <- eta + rlogis(count)
      pmax(proportions() * (latent > -1), latent > 2)
    },
    nbinom1 = function() rnbinom(count, mu / 2, mu = mu),
    zero_inflated_nbinom1 = function() with_zeros(rnbinom(count, mu, mu = mu)),
    beta = proportions,
    binomial = function() successes(rbinom(count, rows$n, prob)),
    beta_binomial = function() successes(rbinom(count, rows$n, proportions())),
    poisson = function() rpois(count, mu),
    neg_binomial = function() rnbinom(count, 1, mu = mu),
    cumulative = function() 1 + findInterval(eta + rlogis(count), -1:1),
    sratio = function() {
      1 + rowSums(t(apply(eta + matrix(rlogis(3 * count), count) > 0, 1, cumprod)))
    },
    acat = function() category(exp(outer(eta, 0:3))),
    categorical = function() category(odds),
    multinomial = function() {
      t(vapply(1:count, function(i) rmultinom(1, rows$n[i], odds[i, ]), 1:3))
    },
    zero_inflated_beta = function() with_zeros(proportions()),
    zero_one_inflated_beta = function() with_zeros(pmax(proportions(), runif(count) < 0.2)),
    zero_inflated_binomial = function() successes(with_zeros(rbinom(count, rows$n, prob))),
    zero_inflated_poisson = function() with_zeros(rpois(count, mu)),
    zero_inflated_neg_binomial = function() with_zeros(rnbinom(count, 2, mu = mu)),
    hurdle_poisson = function() with_zeros(above_zero(qpois, dpois(0, mu), mu)),
    hurdle_neg_binomial = function() {
      with_zeros(above_zero(qnbinom, dnbinom(0, 2, mu = mu), 2, mu = mu))
    },
    hurdle_gamma = function() with_zeros(mu * rgamma(count, 2, 2)),
    hurdle_lognormal = function() with_zeros(rlnorm(count, eta))
  )
})

# The residuals' distribution, spread and trend are tested at a level of 1e-4 each.
expect_standard_normal <- function(residuals, x = rows$x, label = NULL) {
  z <- qnorm(1 - 5e-5)
  expect_gt(suppressWarnings(ks.test(residuals, "pnorm"))$p.value, 1e-4, label)
  expect_lt(abs(mean(residuals^2) - 1), z * sqrt(2 / length(residuals)), label)
  expect_lt(abs(cor(residuals, rep_len(x, length(residuals)))), z / sqrt(length(residuals)), label)
}

simulated_residuals <- function(generator, ...) {
  rows$y <- withr::with_seed(2, generator())
  c(residuals(lqmc(y ~ x, rows, ..., tolerance = 0.05, seed = 1), "quantile"))
}

# Says whether each panel of a residual plot leaves its band.
leaves_band <- function(fit) {
  layers <- lapply(plot(fit, "residuals")$layers, `[[`, "data")
  band <- split(layers[[1]], layers[[1]]$panel)
  qq <- sort(residuals(fit, "quantile"))[match(band[[1]]$x, qnorm(ppoints(nobs(fit))))]
  curves <- list(qq, split(layers[[3]]$y, layers[[3]]$panel)[[2]])
  unname(mapply(function(y, band) any(y < band$low | y > band$high), curves, band))
}

test_that("quantile residuals are standard normal under the true model, for every family", {
  skip_if_not_installed("survival")
  expect_setequal(names(generators), names(family_builders()))
  for (name in names(generators)) {
    expect_standard_normal(simulated_residuals(generators[[name]], name), label = name)
  }
})

test_that("so they are with censoring, late entry, truncation, weights and varying parameters", {
  skip_if_not_installed("survival")
  expect_standard_normal(simulated_residuals(family = "weibull", function() {
    time <- generators$weibull()
    lower <- replace(pmin(floor(time), 3), time < 1, NA)
    survival::Surv(lower, replace(ceiling(time), time > 3, NA), type = "interval2")
  }))
  late <- function() {
    entry <- rows$n / 30
    time <- sqrt(entry^2 + rexp(count, mu))
    survival::Surv(entry, pmin(time, 1.5), time < 1.5)
  }
  expect_standard_normal(simulated_residuals(late, "weibull"))
  expect_standard_normal(simulated_residuals(late, "cox"))
  expect_standard_normal(simulated_residuals(
    function() qpois(runif(count, dpois(0, mu), ppois(4, mu)), mu), poisson(),
    truncated = list(lower = 1, upper = 4)
  ))
  expect_standard_normal(simulated_residuals(
    function() (runif(count) > prob) * mu * rgamma(count, mu, mu), "hurdle_gamma",
    auxiliary = list(shape = ~x, hu = ~x)
  ))
  rows$y <- withr::with_seed(2, rnorm(count, eta, rows$n^-0.5))
  expect_standard_normal(
    residuals(lqmc(y ~ x, rows, weights = n, weight_type = "precision", seed = 1), "quantile")
  )
})

test_that("random effects do not shrink the residuals, even with one for each observation", {
  rows <- withr::with_seed(2, transform(
    rows, id = 1:count, pair = gl(count / 2, 2), k = rpois(count, exp(2 + eta + rnorm(count))),
    y = eta + rep(rnorm(count / 2, 0, 2), each = 2) + rnorm(count)
  ))
  expect_standard_normal(residuals(lqmc(k ~ x + (1 | id), rows, poisson(), seed = 1), "quantile"))
  paired <- lqmc(y ~ x + (1 | pair), rows, seed = 1)
  expect_standard_normal(residuals(paired, "quantile")[c(TRUE, FALSE)], rows$x[c(TRUE, FALSE)])
})

test_that("a linear model's are its studentised residuals, in the rows of the data", {
  flat <- prior_flat()
  fit <- lqmc(
    Ozone ~ Temp, airquality, prior = flat, prior_intercept = flat, prior_sigma = flat,
    na.action = na.exclude, seed = 1
  )
  # The flat prior on sigma costs one degree of freedom.
  exact <- qnorm(
    pt(rstudent(lm(Ozone ~ Temp, airquality, na.action = na.exclude)) * sqrt(112 / 113), 112)
  )
  found <- residuals(fit, "quantile")
  expect_equal(is.na(found), is.na(exact))
  expect_near(na.omit(found), na.omit(exact), 0.03 + 0.02 * na.omit(exact)^2)
})

test_that("the residuals follow the seed, and leave R's random numbers alone", {
  fit <- lqmc(
    breaks ~ wool, warpbreaks, poisson(), weights = rep(0:2, 18), weight_type = "frequency",
    seed = 1
  )
  withr::local_seed(1)
  before <- .Random.seed
  first <- residuals(fit, "quantile")
  expect_equal(unname(is.na(first)), rep(c(TRUE, FALSE, FALSE), 18))
  expect_identical(residuals(fit, "quantile"), first)
  expect_false(identical(residuals(fit, "quantile", seed = 2), first))
  expect_s3_class(plot(fit, "residuals"), "ggplot")
  expect_identical(.Random.seed, before)
})

test_that("the plot shows overdispersion and a missing curve", {
  rows <- withr::with_seed(2, transform(
    rows, spread = generators$neg_binomial(), curved = rpois(count, exp(eta - 1.5 * x^2))
  ))
  expect_equal(leaves_band(lqmc(spread ~ x, rows, poisson(), seed = 1))[1], TRUE)
  expect_equal(leaves_band(lqmc(spread ~ x, rows, neg_binomial(), seed = 1)), c(FALSE, FALSE))
  expect_equal(leaves_band(lqmc(curved ~ x, rows, poisson(), seed = 1))[2], TRUE)
  expect_equal(leaves_band(lqmc(curved ~ x + I(x^2), rows, poisson(), seed = 1)), c(FALSE, FALSE))
  expect_length(leaves_band(lqmc(spread ~ 1, rows[1:5, ], poisson(), seed = 1)), 2)
})

test_that("each band holds its curve in 95% of normal samples", {
  withr::local_seed(1)
  band <- qq_layers(numeric(50))$band
  sorted <- replicate(1000, sort(rnorm(50)))
  inside <- c(colSums(sorted < band$low | sorted > band$high) == 0)
  trends <- replicate(300, {
    layers <- trend_layers(data.frame(x = rows$x[1:60], y = rnorm(60)))
    all(abs(layers$line$y) < layers$band$high)
  })
  expect_near(
    c(mean(inside), mean(trends)), 0.95, 4 * sqrt(0.95 * 0.05 * (1 / c(1000, 300) + 1 / 2000))
  )
})

test_that("the plot counts a weighted row as that many observations", {
  counts <- withr::with_seed(1, as.data.frame(table(y = rpois(2000, 2))))
  fit <- lqmc(as.numeric(y) - 1 ~ 1, counts, poisson(), weights = Freq, seed = 1)
  points <- plot(fit, "residuals")$data
  expect_standard_normal(points$y[as.integer(points$panel) == 2], rep(0:1, 1000))
})
