rows <- contract_rows()
contracts <- family_contracts()

# The first test leaves these to the second.
expected_information <- c(
  "probit", "cloglog", "neg_binomial", "Gamma", "beta", "log_gaussian", "loglogistic", "tweedie",
  "ordbeta", "nbinom1"
)

test_that("every family's score is its density's slope, and its information a sound curvature", {
  skip_if_not_installed("survival")
  for (name in names(contracts)) {
    contract <- contracts[[name]]
    model <- quick(
      reformulate("x", str2lang(contract$response)), rows, contract$family, m = 8, chains = 1,
      weights = w, weight_type = "frequency", kernel = kernel_mala(1e-12), warmup = 0
    )$model
    family <- replace(working_family(model$design$responses[[1]]), "least_squares", FALSE)
    data <- quietly_prepared_observations(model$design)[[1]]
    eta <- matrix(sin(seq_len(nrow(rows) * density_predictor_count(family))) / 2, nrow(rows))
    own <- contract$values(contract$centre - 0.2)
    parameters <- as_family_parameter_list(family, rbind(own))
    at <- function(shift) {
      contract$density(rows, drop(replace(eta, col(eta) == 1, eta[, 1] + shift)), own)
    }
    found <- row_curvature(data, family, eta, parameters)
    phi <- dispersion_factor(family, parameters)
    slope <- (at(1e-5) - at(-1e-5)) / 2e-5
    expect_near(phi * found$score[, 1], slope, 1e-6 * (1 + abs(slope)))
    curvature <- (2 * at(0) - at(1e-3) - at(-1e-3)) / 1e-6
    information <- phi * diagonal_information(found, 1)
    if (name %in% c("logit", "poisson", "categorical", "multinomial", "cox", "shifted_lognormal")) {
      expect_near(information, curvature, 1e-5 * (1 + curvature))
    } else if (name %in% c("exgaussian", "skew_normal")) {
      # Half is the observed one, and the other half is the same in every row.
      expect_near(information - curvature / 2, mean(information - curvature / 2), 1e-5)
    } else if (!name %in% c(expected_information, "student", "hurdle_gamma") &&
                 !endsWith(name, "inflated_beta")) {
      # The exact rows among censored ones keep their family's own information.
      own <- if (is.null(contract$cdf)) TRUE else rows$event != 1
      expected <- pmax(curvature, slope^2 / 16)[own]
      expect_near(information[own], expected, 1e-4 * (1 + abs(curvature[own])))
    }
  }
})

test_that("a family's own information is the variance of its score", {
  expected <- function(family, eta, parameters, y, mass, trials = 1) {
    expect_near(variance_ratio(family, eta, parameters, y, mass, trials), 1, 1e-3)
  }
  variance_ratio <- function(family, eta, parameters, y, mass, trials = 1) {
    data <- replace(
      unweighted_observations(matrix(0, length(y), 0), y), "trials", list(trials + 0 * y)
    )
    found <- row_curvature(family$transform(data), family, eta + 0 * y, parameters)
    phi <- dispersion_factor(family, parameters)
    mass <- rep_len(mass, length(y))
    phi * sum(mass * found$score^2) / sum(mass * found$information)
  }
  family <- function(name, link = NULL) make_family(list(name = name, link = link))
  for (eta in c(-3, 0.4, 2)) {
    for (link in c("probit", "cloglog")) {
      probs <- dbinom(0:5, 5, binomial(link)$linkinv(eta))
      expected(family("binomial", link), eta, list(), 0:5 + 0, probs, 5)
    }
    counts <- dnbinom(0:400, 2, mu = exp(eta))
    expected(family("neg_binomial"), eta, list(shape = 2), 0:400 + 0, counts)
    p <- ppoints(1e5)
    expected(family("Gamma"), eta, list(shape = 3), qgamma(p, 3, 3 / exp(eta)), 1e-5)
    shares <- qbeta(p, 40 * plogis(eta), 40 * plogis(-eta))
    expected(family("beta"), eta, list(phi = 40), shares, 1e-5)
    expected(family("gaussian", "log"), eta, list(sigma = 2), qnorm(p, exp(eta), 2), 1e-5)
    expected(family("loglogistic"), eta, list(shape = 3), exp(qlogis(p, eta, 1 / 3)), 1e-5)
    # The Tweedie's score is linear in y, so any y with its mean and variance will do.
    y <- qgamma(p, exp(eta / 2) / 0.1, scale = 0.1 * exp(eta / 2))
    expected(family("tweedie"), eta, list(phi = 0.1, power = 1.5), y, 1e-5)
    ends <- plogis(c(-1 - eta, eta - 2))
    expected(
      family("ordbeta"), eta, list(phi = 40, cut_lower = -1, cut_upper = 2), c(0, 1, shares),
      c(ends, rep(1e-5 * (1 - sum(ends)), 1e5))
    )
    # The nbinom1 family has the quasi-likelihood's information, which is a lower bound.
    counts <- dnbinom(0:400, exp(eta) / 0.1, 1 / 1.1)
    ratio <- variance_ratio(family("nbinom1"), eta, list(phi = 0.1), 0:400 + 0, counts)
    expect_near(ratio, 1.05, 0.05)
  }
})

test_that("H and b are J'WJ and J'(W eta + score), for every kind of loading and on every path", {
  skip_if_not_installed("mgcv")
  data <- withr::with_seed(1, data.frame(
    y = sample(c("a", "b", "c"), 77, TRUE), x = rnorm(77), w = rnorm(77), a = gl(7, 11),
    b = gl(4, 1, 77), weight = runif(77, 1, 2)
  ))
  fit <- quick(
    y ~ x + s(w, k = 4) + (x | a) + (1 | b), data, "categorical", weights = weight,
    weight_type = "frequency", m = 8, seed = 1
  )
  problem <- regression_problem(fit$model, precondition = TRUE)
  model <- with_layout(fit$model, problem)
  pattern <- cholesky_pattern(problem, model)
  expect_true(pattern$exact)
  jacobian <- linear_predictors(problem, diag(model$dim))[, pattern$place]
  eta <- matrix(cos(1:154), 77)
  probs <- exp(eta) / (1 + rowSums(exp(eta)))
  same_row <- matrix(1, 2, 2) %x% diag(77)
  weights <- (diag(c(probs)) - tcrossprod(c(probs)) * same_row) * data$weight
  score <- (outer(data$y, c("b", "c"), "==") - probs) * data$weight
  curvature <- problem_curvature(problem, list(eta = eta, derived = 0, parameters = list(list())))
  for_each_path(function() {
    no_prior <- matrix(0, 1, ncol(problem$data$x) + 1)
    made <- fit_approximation(problem, model, pattern, curvature, no_prior)
    found <- diag(0, length(made$place))
    found[cbind(made$row + 1, rep(seq_along(made$place), diff(made$start)))] <- made$information
    expected <- crossprod(jacobian, weights %*% jacobian)
    expect_near(found, expected * lower.tri(expected, diag = TRUE), 1e-9)
    expect_near(made$score, drop(crossprod(jacobian, weights %*% c(eta) + c(score))), 1e-9)
  })
})

test_that("an approximation that leaves out the entries between terms keeps the exact mode", {
  data <- withr::with_seed(1, data.frame(
    a = sample(400, 6000, TRUE), b = sample(300, 6000, TRUE), x = rnorm(6000), y = rnorm(6000, 50)
  ))
  data$y <- data$y + sin(data$a) + cos(data$b) * data$x
  model <- untried_model(y ~ x + (1 | a) + (x || b), data)
  expect_null(model$layout$marginal)
  # The effects are at 0 in the whitened coordinates, whose unit is about one sd.
  gradient <- evaluate_model(model, model$mode$point)$gradient[-model$hyperparameters$coordinates]
  expect_lt(max(abs(gradient)), 0.3)
})
