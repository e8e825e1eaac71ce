rows <- contract_rows()
contracts <- family_contracts()

contract_fit <- function(contract, right, ..., by = quick) {
  # The replay of a Cox model has the time scale that a fit starts from.
  local_mock_namespace("design_with_revised_constants", function(...) NULL)
  by(
    reformulate(right, str2lang(contract$response)), rows, contract$family, weights = w, # nolint
    weight_type = "frequency",
    m = 8, chains = 3, seed = 1, max_draws = 4, ...
  )
}

# In the plain coordinates, and with no priors but the effects'.
bare_model <- function(contract, right) {
  model <- contract_fit(contract, right, kernel = kernel_mala(1e-12), warmup = 0)$model
  model$priors["kind", ] <- 0
  open_model(model)
}

# The coefficients, for each predictor, come as intercept and slope; but thresholds come last, with
# the other sign.
log_posterior <- function(point, contract, model) {
  predictors <- length(model$layout$predictors$widths)
  columns <- column_count(model)
  beta <- matrix(point[seq_len(columns)], ncol = predictors)
  if (model$variables[columns] == "threshold[1]") beta <- cbind(c(-beta[columns], beta[-columns]))
  own <- point[columns + seq_len(contract$count)]
  rest <- point[-seq_len(columns + contract$count)]
  eta <- matrix(beta[1, ], nrow(rows), predictors, byrow = TRUE)
  effect_prior <- 0
  if (length(rest) > 0) {
    sds <- exp(rest[seq_len(predictors)])
    effects <- matrix(rest[-seq_len(predictors)], 5)
    eta <- eta + outer(rows$x, beta[2, ]) + effects[rows$g, ] + rows$o
    effect_prior <- sum(dnorm(t(effects), 0, sds, log = TRUE), log(sds))
  }
  sum(rows$w * contract$density(rows, drop(eta), contract$values(own))) +
    contract$jacobian(own) + effect_prior
}

test_that("the contract covers every family and link", {
  offered <- unlist(Map(
    function(name, make) paste(name, make(list())$links), names(family_builders()),
    family_builders()
  ))
  covered <- vapply(contracts, function(x) paste(check_family(x$family)[1:2], collapse = " "), "")
  # These need a positive predictor, and test-family-power-links.R has them.
  powers <- c(outer(c("poisson", "neg_binomial"), c("identity", "sqrt"), paste),
              "Gamma inverse", "Gamma identity")
  expect_setequal(c(unname(covered), powers), unname(offered))
})

for (name in names(contracts)) {
  contract <- contracts[[name]]

  test_that(paste(name, "has R's density and its gradient, on every path and for a lone chain"), {
    skip_if_not_installed("survival")
    model <- bare_model(contract, "x + offset(o) + (1 | g)")
    points <- withr::with_seed(2, matrix(rnorm(5 * model$dim, sd = 0.5), 5))
    own <- column_count(model) + seq_len(contract$count)
    points[, own] <- points[, own] + rep(contract$centre, each = 5)
    expected <- -apply(points, 1, log_posterior, contract, model)
    slopes <- -jacobian(function(point) log_posterior(point, contract, model), points[1, ])
    first <- NULL
    for_each_path(function() {
      expect_near(diff(model_potential(model, points)), diff(expected), 1e-8)
      expect_near(diff(apply(points, 1, model_potential, model = model)), diff(expected), 1e-8)
      gradients <- model_gradient(model, points)
      first <<- first %||% gradients
      expect_near(gradients[1, ], slopes, 1e-6 * (1 + abs(slopes)))
      expect_near(gradients, first, 1e-9 * (1 + abs(first)))
      expect_near(model_gradient(model, points[2, ]), first[2, ], 1e-9 * (1 + abs(first[2, ])))
    })
  })

  test_that(paste(name, "stays finite and accurate far into the tails"), {
    skip_if_not_installed("survival")
    model <- bare_model(contract, "1")
    far <- c(0, -300, -40, -9, 9, 40, 300)
    # The incomplete beta function overflows at a shape of exp(300), and such a point is rejected.
    if (name == "censored_nbinom1") far <- far[far < 300]
    points <- cbind(
      outer(far, 1 / coefficient_columns(model)), outer(1 + 0 * far, contract$centre - 0.2)
    )
    expected <- -apply(points, 1, log_posterior, contract, model)
    slopes <- -apply(points, 1, function(point) {
      jacobian(function(x) log_posterior(replace(point, 1, x), contract, model), point[1])
    })
    for_each_path(function() {
      potentials <- model_potential(model, points)
      expect_near(potentials - potentials[1], expected - expected[1], 1e-9 * abs(expected))
      expect_near(model_gradient(model, points)[, 1], slopes, 1e-5 * (1 + abs(slopes)))
    })
  })

  test_that(paste(name, "keeps its gradient through the change of variables"), {
    skip_if_not_installed("survival")
    model <- contract_fit(contract, "x + offset(o) + (x | g)", by = untried_model)
    point <- model$mode$point + withr::with_seed(3, rnorm(model$dim, sd = 0.2))
    expect_lt(max(check_slopes(model, point)), 1e-5)
  })

  test_that(paste(name, "gives R's density as its pointwise log-likelihood"), {
    skip_if_not_installed("survival")
    fit <- contract_fit(contract, "x + offset(o) + (1 | g)")
    draw <- as.matrix(fit)[1, ]
    own <- draw[parameter_names(design_family(fit$model$design$responses[[1]]))]
    labels <- prefix_with_labels("", design_family(fit$model$design$responses[[1]])$predictors)
    eta <- vapply(labels, function(label) {
      value <- function(name) unname(replace(draw[name], is.na(draw[name]), 0))
      value(paste0(label, "(Intercept)")) + value(paste0(label, "x")) * rows$x + rows$o +
        value(sprintf("r_g[%s,%sIntercept]", rows$g, label))
    }, rows$x)
    expected <- rows$w * contract$density(rows, drop(eta), unname(own))
    for_each_path(function() expect_near(log_lik(fit)[1, ], expected, 1e-9))
  })
}

# A family's draws, mean and variance at one eta, beside its distribution as cells of `values`.
law_of <- function(contract) {
  family <- design_family(contract_fit(contract, "1")$model$design$responses[[1]])
  # A log-logistic variance needs a large shape, and the grid cannot follow a large Tweedie power.
  coordinates <- switch(family$name, loglogistic = 1.6, tweedie = c(0.4, -0.3), c(0.4, 1.8, -0.5))
  own <- rbind(contract$values(coordinates[seq_len(contract$count)] + contract$centre))
  parameters <- as_family_parameter_list(family, own)
  eta <- 0.7 - seq_len(density_predictor_count(family)) / 3
  edges <- switch(contract$response,
    real = sinh(seq(-6, 6, length.out = 8001)), share = plogis(seq(-40, 40, length.out = 8001)),
    part = , portion = plogis(seq(-30, 30, length.out = 8001)),
    amount = , spent = exp(seq(-16, 14, length.out = 8001)),
    delayed = own[2] + exp(seq(-16, 14, length.out = 8001))
  )
  values <- c(
    if (contract$response %in% c("spent", "part", "portion")) 0,
    (edges[-1] + edges[-length(edges)]) / 2, if (contract$response == "portion") 1,
    switch(contract$response, count = 0:300, rank = 1:5, "cbind(wins, trials - wins)" = 0:9)
  )
  d <- setNames(data.frame(values, values, 9), c(contract$response, "wins", "trials"))
  density <- exp(contract$density(d, rep(eta, each = length(values)), drop(own)))
  atoms <- length(values) - length(edges[-1]) - (contract$response == "portion")
  widths <- c(rep(1, atoms), diff(edges), if (contract$response == "portion") 1)
  trials <- if (startsWith(contract$response, "cbind")) 9 else 1
  at <- function(kind, count = 1) {
    one <- list(x = diag(1), formula = 1L, offset = 0, trials = trials)
    draws <- matrix(eta, count, length(eta), byrow = TRUE)
    evaluate_family(family, kind, one, draws, lapply(parameters, rep, each = count))
  }
  list(
    values = values / trials, mass = ifelse(widths > 0, density * widths, 0),
    draw = function() withr::with_seed(4, at("draw", 20001)) / trials, mean = at("mean"),
    variance = if (is.null(family$categories)) at("variance")
  )
}

# The multinomial and Cox distributions are checked in their own families' tests.
for (name in grep("^(censored|cox|multinomial)", names(contracts), invert = TRUE, value = TRUE)) {
  test_that(paste(name, "has the draws, mean and variance of that density"), {
    dist <- law_of(contracts[[name]])
    expect_near(sum(dist$mass), 1, 1e-4)
    shares <- cumsum(dist$mass)
    at <- unique(findInterval(c(0.02, 1:9 / 10, 0.98), shares) + 1)
    at <- at[at < length(shares)]
    for_each_path(function() {
      seen <- ecdf(dist$draw())((dist$values[at] + dist$values[at + 1]) / 2)
      expect_near(seen, shares[at], 4.5 * sqrt(shares[at] * (1 - shares[at]) / 20000))
    })
    if (is.null(dist$variance)) {
      expect_near(dist$mean, dist$mass, 1e-12)
    } else {
      mean <- sum(dist$mass * dist$values)
      expect_near(
        c(dist$mean, dist$variance) / c(mean, sum(dist$mass * (dist$values - mean)^2)), 1, 1e-4
      )
    }
  })
}

test_that("an interval keeps its digits when it is very narrow", {
  skip_if_not_installed("survival")
  times <- data.frame(start = c(1, 2, 5, 3), event = 3)
  for (family in c("gaussian", "weibull")) {
    potentials <- function(formula) {
      model <- quick(formula, times, family, kernel = kernel_mala(1e-12), m = 8)$model
      model$priors["kind", ] <- 0
      diff(model_potential(model, cbind(c(0, 1, 3, -2), c(0, 0.5, -1, 1))))
    }
    narrow <- potentials(survival::Surv(start, start + 1e-11, event, type = "interval") ~ 1)
    expect_near(narrow, potentials(start ~ 1), 1e-8 * abs(narrow))
  }
})

test_that("beyond the range of exp(), a log density that is finite goes on in a straight line", {
  linear <- c("beta", "beta_binomial", "neg_binomial", "hurdle_poisson", "hurdle_neg_binomial")
  for (name in linear) {
    contract <- contracts[[name]]
    model <- bare_model(contract, "1")
    family <- make_family(check_family(contract$family))
    response <- observed_response(contract_fit(contract, "1")$model$design$responses[[1]])
    points <- cbind(c(-200, -300, -2300), matrix(0, 3, contract$count))
    line <- -apply(points[1:2, ], 1, log_posterior, contract, model)
    parameters <- as_family_parameter_list(family, rbind(contract$values(points[1, -1])))
    response <- c(family$transform(response), list(offset = 0 * rows$x))
    eta <- outer(rep(1, nrow(rows)), points[, 1])
    pointwise <- matrix(evaluate_at_eta(family, "log_density", response, eta, parameters), 3)
    expect_near(diff(-pointwise %*% rows$w) / diff(line), c(1, 20), 1e-9)
    for_each_path(function() {
      expect_near(diff(model_potential(model, points)) / diff(line), c(1, 20), 1e-9)
    })
  }
})

test_that("draws follow R's distribution functions where means are large or shapes are tiny", {
  hurdled <- function(p, q, ...) {
    1 - 0.75 * p(q, ..., lower.tail = FALSE) / p(0, ..., lower.tail = FALSE)
  }
  cases <- list(
    list("poisson", log(29), NULL, function(q) ppois(q, 29)),
    list("poisson", log(1e4), NULL, function(q) ppois(q, 1e4)),
    list("neg_binomial", log(500), 3, function(q) pnbinom(q, 3, mu = 500)),
    list("neg_binomial", log(2), 0.04, function(q) pnbinom(q, 0.04, mu = 2)),
    list("hurdle_neg_binomial", log(90), c(0.05, 0.25), function(q) {
      hurdled(pnbinom, q, 0.05, mu = 90)
    }),
    list("hurdle_poisson", -30, 0.25, function(q) hurdled(ppois, q, exp(-30))),
    list("binomial", 5, NULL, function(q) pbinom(q, 1000, plogis(5))),
    list("binomial", 0.5, NULL, function(q) pbinom(q, 1000, plogis(0.5))),
    list("Gamma", 0, 0.02, function(q) pgamma(q, 0.02, 0.02)),
    list("Gamma", 0, 1e6, function(q) pgamma(q, 1e6, 1e6)),
    list("beta", -1, 0.3, function(q) pbeta(q, 0.3 * plogis(-1), 0.3 * plogis(1))),
    list("nbinom1", log(400), 7, function(q) pnbinom(q, 400 / 7, mu = 400)),
    list("student", 0, c(1, 1.01), function(q) pt(q, 1.01))
  )
  for (case in cases) {
    draws <- withr::with_seed(1, evaluate_at_eta(
      make_family(list(name = case[[1]])), "draw", list(trials = 1000, offset = numeric(100)),
      matrix(case[[2]], 100, 200), as.list(case[[3]])
    ))
    at <- quantile(draws, c(0.02, 0.2, 0.5, 0.8, 0.9), type = 1)
    shares <- case[[4]](at)
    expect_near(ecdf(draws)(at), shares, 4.5 * sqrt(shares * (1 - shares) / 20000) + 1e-4)
  }
})
