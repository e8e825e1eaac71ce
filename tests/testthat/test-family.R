rows <- contract_rows()

brief <- function(formula, family, data = rows, ...) {
  suppressWarnings(
    lqmc(formula, data, family, m = 8, chains = 4, seed = 1, ...),
    classes = "lqmc_warning_convergence"
  )
}

test_that("a family is named in this package's way, or in that of stats, brms or glmmTMB", {
  foreign <- function(name, link, ...) {
    structure(list(family = name, link = link, ...), class = c("brmsfamily", "family"))
  }
  chosen <- function(family) unlist(check_family(family), use.names = FALSE)
  expect_equal(chosen("Gamma"), c("Gamma", "log"))
  expect_equal(chosen(Gamma("log")), c("Gamma", "log"))
  expect_equal(chosen(foreign("gamma", "log")), c("Gamma", "log"))
  expect_equal(chosen(foreign("t", "identity")), c("student", "identity"))
  expect_equal(chosen(foreign("betabinomial", "logit")), c("beta_binomial", "logit"))
  expect_equal(chosen(foreign("hurdle_negbinomial", "log")), c("hurdle_neg_binomial", "log"))
  expect_equal(
    chosen(foreign("cumulative", "probit", threshold = "flexible")), c("cumulative", "probit")
  )
  expect_equal(chosen(Gamma), c("Gamma", "inverse"))
  expect_refused(chosen(binomial("log")), "family", "binomial.link = \"logit\".")
  expect_refused(chosen(foreign("lognormal", "log")), "family", "must be identity")
  expect_refused(chosen(foreign("truncated_poisson", "log")), "family", "hurdle_poisson")
  expect_refused(chosen(foreign("cumulative", "logit", threshold = "equidistant")), "family")
  expect_refused(chosen(foreign("categorical", "logit", refcat = "b")), "family", "relevel")
  expect_refused(lqmc_family("cumulative", "cauchit"), "family", "logit or probit")
})

test_that("family() and update() give the family back", {
  fit <- do.call(lqmc, list(rank ~ x, rows, lqmc_family("cumulative", "probit"), seed = 1))
  expect_equal(family(fit), lqmc_family("cumulative", "probit"))
  expect_equal(coef(update(fit)), coef(fit))
  expect_equal(family(brief(amount ~ x, "Gamma"))$linkinv(1), exp(1))
})

test_that("a response outside the support names its first row and the family to use", {
  with_value <- function(column, value) {
    data.frame(y = replace(rows[[column]], c(7, 9), value), row.names = paste0("r", 1:150))
  }
  cases <- list(
    list("Gamma", "amount", 0, "hurdle_gamma"), list("Gamma", "amount", -1, "gaussian"),
    list("lognormal", "amount", 0, "hurdle_lognormal"), list("weibull", "amount", 0, "hurdle_"),
    list("beta", "share", 1, "zero_one_inflated"), list("beta", "share", 0, "zero_inflated_beta"),
    list("zero_inflated_beta", "part", 1, "zero_one_inflated"),
    list("zero_one_inflated_beta", "portion", 7, "beta_binomial"),
    list("shifted_lognormal", "delayed", 0, "exgaussian"),
    list("hurdle_gamma", "spent", -2, "gaussian"), list("hurdle_poisson", "count", 0.5, "_gamma"),
    list("zero_inflated_poisson", "count", -1, "gaussian"),
    list("cumulative", "rank", 2.5, "gaussian"), list("categorical", "rank", 2.5, "gaussian")
  )
  for (case in cases) {
    pattern <- sprintf("row r7 holds %s(.|\n)*%s", case[[3]], case[[4]])
    expect_refused(brief(y ~ 1, case[[1]], with_value(case[[2]], case[[3]])), "data", pattern)
  }
  expect_refused(brief(factor(rank) ~ x, "cumulative"), "data", "row 1 (.|\n)*categorical")
  expect_refused(brief(factor(rank) ~ x, "binomial"), "data", "cumulative")
  expect_refused(brief(letters[rank] ~ x, "gaussian"), "data", "categorical")
})

test_that("data that cannot inform a family's parameter are refused", {
  expect_refused(brief(count > 0 ~ x, "beta_binomial"), "data", "single trial")
  expect_refused(brief(0 * count ~ x, "hurdle_poisson"), "data", "Every row")
  expect_refused(brief(exp(x) ~ x, "Gamma"), "improper", "shape")
  expect_refused(brief(pmax(real, 0.5) ~ x, "student"), "improper", "Over half")
  expect_refused(brief(0 * rank ~ x, "categorical"), "data", "2 to 200 categories")
  expect_refused(brief(rank ~ 0 + x, "cumulative"), "formula", "thresholds")
  expect_refused(brief(rank ~ x, "categorical", kernel = kernel_ula(0.01, 8)), "argument", "batch")
})

test_that("a flat prior is refused where any family's data show separation, and only there", {
  skip_if_not_installed("survival")
  flat <- function(formula, family) {
    brief(formula, family, prior = prior_flat(), prior_intercept = prior_flat())
  }
  cases <- list(
    cumulative = rank ~ x + I(rank == 5), categorical = rank ~ x + I(rank == 2 & x > 0),
    hurdle_poisson = count ~ x + I(count == 1), zero_inflated_poisson = count ~ x + I(count == 0),
    hurdle_gamma = spent ~ x + I(spent == 0),
    beta_binomial = cbind(wins, trials - wins) ~ x + I(wins == 0),
    weibull = survival::Surv(amount, event > 0) ~ x + I(event == 0)
  )
  for (family in names(cases)) {
    expect_refused(flat(cases[[family]], family), "improper", "TRUE")
    expect_s3_class(flat(update(cases[[family]], . ~ x), family), "lqmc_fit")
  }
})

test_that("a hurdle's probability of zero has its beta posterior, however its prior is given", {
  zeros <- sum(rows$w * (rows$spent == 0))
  priors <- list(NULL, prior_flat(), prior_beta(30, 2), list(hu = prior_beta(30, 2)))
  for (i in seq_along(priors)) {
    shapes <- c(zeros, sum(rows$w) - zeros) + if (i > 2) c(30, 2) else 1
    fit <- lqmc(spent ~ x, rows, "hurdle_gamma", weights = w,
                weight_type = "frequency", prior_aux = priors[[i]], seed = 1)
    table <- summary(fit, "hu", errors = TRUE)
    expect_near(table$mean, shapes[1] / sum(shapes), 4 * table$error)
    expect_near(
      c(table$q2.5, table$q97.5), qbeta(c(0.025, 0.975), shapes[1], shapes[2]),
      4 * c(table$q2.5_error, table$q97.5_error)
    )
  }
})

test_that("each prior of a family's parameter has R's density", {
  prior_part <- function(formula, family, at, ...) {
    model <- brief(formula, family, kernel = kernel_mala(1e-12), ...)$model
    points <- matrix(0, 3, model$dim)
    points[, at] <- c(-1, 0.5, 2)
    without <- model
    without$priors["kind", at] <- 0
    diff(model_potential(without, points) - model_potential(model, points))
  }
  u <- c(-1, 0.5, 2)
  expect_equal(prior_part(real ~ 1, "student", 3), diff(dgamma(1 + exp(u), 2, 0.1, log = TRUE)))
  expect_equal(
    prior_part(amount ~ 1, "Gamma", 2, prior_shape = prior_lognormal(1, 2)),
    diff(dlnorm(exp(u), 1, 2, log = TRUE))
  )
  expect_equal(
    prior_part(share ~ 1, "beta", 2, prior_aux = list(phi = prior_gamma(3, 2))),
    diff(dgamma(exp(u), 3, 2, log = TRUE))
  )
  expect_equal(
    prior_part(count ~ 1, "zero_inflated_poisson", 2, prior_aux = prior_normal(0.2, 0.3)),
    diff(dnorm(plogis(u), 0.2, 0.3, log = TRUE))
  )
})

test_that("a prior_aux that is not for such a parameter is refused", {
  expect_refused(brief(real ~ x, "gaussian", prior_aux = prior_exponential()), "argument", "_sigma")
  expect_refused(
    brief(amount ~ x, "Gamma", prior_aux = list(shape = prior_gamma())), "argument", "prior_shape"
  )
  expect_refused(brief(real ~ x, "student", prior_aux = list(df = prior_gamma())), "prior", "nu")
  expect_refused(brief(real ~ x, "student", prior_aux = list(prior_gamma())), "prior", "names")
  expect_refused(brief(real ~ x, "student", prior_aux = prior_flat()), "prior", "prior_gamma")
  expect_refused(brief(share ~ x, "beta", prior_aux = prior_beta()), "prior", "prior_beta")
  expect_refused(lqmc(real ~ x, rows, "student", prior_aux = gamma(2, 1)), "prior", "prior_gamma")
})

test_that("the default priors follow the units of the response", {
  skip_if_not_installed("survival")
  ends <- function(family, times, unit) {
    data <- transform(rows, y = unit * times) # nolint: object_usage_linter.
    formula <- if (family == "weibull") survival::Surv(y, event > 0) ~ x else y ~ x
    summary(lqmc(formula, data, family, seed = 1))
  }
  for (family in c("lognormal", "Gamma", "weibull", "hurdle_gamma", "student")) {
    times <- if (family == "hurdle_gamma") rows$spent else rows$amount
    plain <- ends(family, times, 1)
    large <- ends(family, times, 1e6)
    if (family == "student") {
      large[1:3, c("mean", "error")] <- large[1:3, c("mean", "error")] / 1e6
    } else {
      large$mean[1] <- large$mean[1] - log(1e6)
    }
    expect_near(large$mean, plain$mean, 5 * sqrt(large$error^2 + plain$error^2))
  }
})

test_that("a weight of 3 is the row three times over, in the priors too", {
  skip_if_not_installed("survival")
  data <- transform(rows[1:60, ], w = 1:3)
  cases <- list(
    cumulative = rank ~ x, categorical = rank ~ x, beta = share ~ x,
    hurdle_neg_binomial = count ~ x, lognormal = survival::Surv(amount, event > 0) ~ x
  )
  for (family in names(cases)) {
    weighted <- lqmc(cases[[family]], data, family, weights = w,
                     weight_type = "frequency", seed = 1)
    repeated <- lqmc(cases[[family]], data[rep(1:60, data$w), ], family, seed = 2)
    expect_equal(prior_summary(weighted), prior_summary(repeated))
    expect_same_posterior(weighted, repeated)
  }
})

test_that("expected responses and residuals use the family's mean, not its inverse link", {
  fit <- lqmc(spent ~ x, rows, "hurdle_lognormal", seed = 1)
  draws <- as.matrix(fit)
  eta <- draws[, 1:2] %*% rbind(1, rows$x)
  means <- (1 - draws[, "hu"]) * exp(eta + draws[, "sigma"]^2 / 2)
  expect_near(posterior_epred(fit), means, 1e-10)
  expect_near(posterior_linpred(fit, transform = TRUE), eta, 1e-10)
  expect_near(fitted(fit), colMeans(means), 4 * apply(means, 2, sd) / sqrt(nrow(means) / 2))
  expect_equal(residuals(fit), rows$spent - fitted(fit))
  expect_equal(sigma(fit), summary(fit, "sigma")$mean)
})

test_that("every family matches long runs of NUTS on real data, with and without groups", {
  skip_on_cran()
  for (package in c("lme4", "loo", "MASS", "ordinal", "survival")) skip_if_not_installed(package)
  references <- family_references()
  cases <- with_reference_priors(c(family_cases(), further_family_cases()), "families")
  expect_setequal(references$case, names(cases))
  for (name in names(cases)) {
    fit <- do.call(lqmc, c(cases[[name]], seed = 1))
    found <- distances_from(fit, references[references$case == name, ])
    # Among 2,400 figures, a bound of 4.5 errors fails by chance about once in fifty.
    expect_lt(max(abs(found$distance) / found$allowed), 4.5, label = name)
    # The errors themselves meet the tolerance, so that bound cannot pass by their being large.
    expect_lt(rms(found$error[found$figure == "sd"]), 0.02, label = name)
    if (length(fit$model$terms) == 0) {
      expect_s3_class(ggplot2::ggplot_build(plot(fit, "predictive")), "ggplot_built")
    }
    expect_true(all(is.finite(log_lik(fit, ndraws = 50))), label = name)
  }
})

test_that("the families of glmmTMB, mgcv and survreg() give those tools' estimates", {
  for (package in c("glmmTMB", "MASS", "mgcv", "survival")) skip_if_not_installed(package)
  # With ample data, a posterior mean differs from the maximum by a small part of a standard error.
  expect_agreement <- function(fit, estimate, covariance) {
    se <- sqrt(diag(covariance))[seq_along(estimate)]
    expect_near(coef(fit), estimate, 0.2 * se)
    expect_near(sqrt(diag(vcov(fit))) / se, 1, 0.1)
  }
  for (family in list(glmmTMB::nbinom1(), glmmTMB::tweedie(), gaussian("log"))) {
    formula <- stations ~ mag + I(depth / 100)
    peer <- glmmTMB::glmmTMB(formula, quakes, family)
    fit <- lqmc(formula, quakes, family, seed = 1)
    expect_agreement(fit, glmmTMB::fixef(peer)$cond, vcov(peer)$cond)
    expect_near(summary(fit)$mean[4], sigma(peer), 0.3 * summary(fit)$sd[4])
  }
  for (name in c("loglogistic", "exponential")) {
    formula <- survival::Surv(time, status) ~ age + sex
    peer <- survival::survreg(formula, survival::lung, dist = name)
    expect_agreement(lqmc(formula, survival::lung, name, seed = 1), coef(peer), vcov(peer))
  }
  expect_equal(check_family(mgcv::tw())$name, "tweedie")
  expect_refused(check_family(mgcv::Tweedie(1.3)), "family", "prior_constant")
})

test_that("the Tweedie density and tail are right where the series is short, long or peaked", {
  family <- make_family(list(name = "tweedie"))
  cases <- expand.grid(y = c(0.01, 3, 40), phi = c(0.004, 0.3, 20), power = c(1.02, 1.5, 1.97))
  expected <- mapply(function(y, phi, power) {
    compound_poisson_density(y, log(y), c(phi, power), 1:20000)
  }, cases$y, cases$phi, cases$power)
  for (y in unique(cases$y)) {
    own <- cases[cases$y == y, ]
    for_each_path(function() {
      found <- evaluate_at_eta(
        family, "log_density", list(y = y, offset = 0), rep(log(y), nrow(own)), own[-1]
      )
      expect_near(found, expected[cases$y == y], 1e-9 * (1 + abs(found)))
    })
  }
  tail <- function(shift) tweedie_upper_tail(cases$y * (1 + shift), cases$y, cases)
  expect_near(
    (tail(-1e-5) - tail(1e-5)) / (2e-5 * cases$y), exp(expected), 1e-4 * exp(expected) + 1e-8
  )
})

test_that("a Tweedie power can be fixed, and precision weights divide its dispersion", {
  fit <- lqmc(spent ~ x, rows, "tweedie", weights = w, weight_type = "precision", seed = 1,
              prior_aux = list(power = prior_constant(1.4)))
  draw <- as.matrix(fit)[1, ]
  expect_equal(draw[["power"]], 1.4)
  expected <- mapply(function(y, x, w) {
    compound_poisson_density(y, draw[1] + draw[2] * x, c(draw[["phi"]] / w, 1.4))
  }, rows$spent, rows$x, rows$w)
  expect_near(log_lik(fit)[1, ], expected, 1e-9)
})

test_that("a Cauchy prior has the Cauchy distribution", {
  model <- brief(real ~ x, "gaussian", prior = prior_cauchy(1, 2))$model
  expect_equal(marginal_prior_cdfs(model)[[2]](c(-5, 0, 9)), pcauchy(c(-5, 0, 9), 1, 2))
})
