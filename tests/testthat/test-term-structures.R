# Each structured term is checked against its dense covariance matrix, in a Gaussian model where
# every answer has a closed form.
for (package in c("Matrix", "loo")) skip_if_not_installed(package)

# A grid of 36 areas, a separate chain of 3, and an island. Areas 7 and 38 have no data.
adjacency <- matrix(0, 40, 40, dimnames = list(1:40, 1:40))
adjacency[1:36, 1:36] <- as.matrix(dist(expand.grid(1:6, 1:6))) == 1
adjacency[37:39, 37:39] <- as.matrix(dist(1:3)) == 1
connected <- adjacency[1:36, 1:36]
relatives <- diag(rowSums(adjacency) + 0.5) - adjacency

every <- withr::with_seed(1, data.frame(
  x = rnorm(46), east = runif(46), north = runif(46),
  time = c(sample(40), 20.5, 21.2, -3, 43, 50, 7),
  area = c(setdiff(1:40, c(7, 38)), 1, 2, 7, 38, 40, 1, 2, 3), cell = rep_len(1:36, 46),
  g = rep_len(1:4, 46), h = rep_len(c(1, 3, 5), 46), w = runif(46), y = rnorm(46) + sin(1:46 / 5),
  block = rep_len(1:8, 46)
))
fitted <- 1:40
rows <- every[fitted, ]
distances <- as.matrix(dist(every[c("east", "north")]))
memberships <- with(every, outer(g, 1:5, "==") * w + outer(h, 1:5, "==")) / (1 + every$w)

# `covariance(p)` is that of the term's contributions to `every`, at an sd of 1. `p` is its second
# parameter, if it has one, and `fixed` is a value for that.
structure_case <- function(term, covariance, fixed = NULL, trend = NULL, ...) {
  list(term = term, covariance = covariance, fixed = fixed, trend = trend, arguments = list(...))
}
process_case <- function(kernel, smoothness) {
  structure_case(
    sprintf("gp(east, north, cov = '%s')", kernel),
    function(p) matern_correlation(distances, p, smoothness), list(range = 0.25)
  )
}
icar <- dense_icar_covariance(adjacency)
cases <- list(
  matern32 = process_case("matern32", 1.5), matern52 = process_case("matern52", 2.5),
  exponential = process_case("exponential", 0.5), exp_quad = process_case("exp_quad", Inf),
  varying_slope = structure_case(
    "gp(east, north, by = x)",
    function(p) matern_correlation(distances, p, 1.5) * tcrossprod(every$x),
    list(range = 0.25)
  ),
  icar = structure_case("car(adjacency, gr = area, type = 'icar')", function(p) {
    icar[every$area, every$area]
  }),
  bym2 = structure_case("car(adjacency, gr = area)", function(p) {
    (p * icar + (1 - p) * diag(40))[every$area, every$area]
  }, list(rho = 0.7)),
  connected_bym2 = structure_case("car(connected, gr = cell)", function(p) {
    (p * dense_icar_covariance(connected) + (1 - p) * diag(36))[every$cell, every$cell]
  }, list(rho = 0.95)),
  rw1 = structure_case("rw1(time)", function(p) dense_walk_covariance(every$time, rows$time, 1)),
  rw2 = structure_case(
    "rw2(time)", function(p) dense_walk_covariance(every$time, rows$time, 2), trend = every$time
  ),
  walks = structure_case("rw1(time | g)", function(p) {
    Reduce(`+`, lapply(1:4, function(k) {
      dense_walk_covariance(every$time, rows$time[rows$g == k], 1, 39) * tcrossprod(every$g == k)
    }))
  }),
  membership = structure_case("(1 | mm(g, h, weights = cbind(w, 1)))", function(p) {
    tcrossprod(memberships)
  }),
  precision = structure_case(
    "(1 | area)", function(p) solve(relatives)[every$area, every$area],
    precisions = list(area = Matrix::Matrix(relatives, sparse = TRUE))
  )
)

fit_structure <- function(case, ..., response = "y") {
  do.call(quick, c(case$arguments, list(
    reformulate(c("x", case$term), response), rows, prior = prior_normal(0, 2),
    prior_intercept = prior_normal(0, 2), seed = 1, ...
  )))
}

# The covariance of the linear predictor, with the coefficients integrated out.
predictor_covariance <- function(case, sd, p) {
  4 * tcrossprod(cbind(1, every$x, case$trend)) + sd^2 * case$covariance(p)
}

for (name in names(cases)) {
  case <- cases[[name]]

  test_that(paste(name, "has the marginal likelihood of its dense covariance, and its gradient"), {
    model <- sampled_model(fit_structure(case, m = 8))
    model$layout$terms[[1]]$priors["kind", ] <- 0
    model$layout$responses[[1]]$parameters$priors["kind", ] <- 0
    points <- cbind(c(-0.5, 0.2, -1), c(0.3, -1, 0.6), c(-1.5, -1, -2))[, seq_len(model$dim)]
    expected <- apply(points, 1, function(u) {
      is_fraction <- !is.null(case$fixed$rho)
      covariance <- predictor_covariance(
        case, exp(u[2]), if (is_fraction) plogis(u[3]) else exp(u[3])
      )
      dense_log_normal(rows$y, covariance[fitted, fitted] + diag(exp(2 * u[1]), 40)) +
        if (is_fraction) sum(u[1:2], dlogis(u[3], log = TRUE)) else sum(u)
    })
    # The bound allows for the jitter of a process, and for the softness of a constraint.
    for_each_path(
      function() expect_near(diff(model_potential(model, points)), -diff(expected), 1e-3)
    )
    # A constraint's precision of 1e6 leaves a rounding error of about 1e-4 in finite differences.
    expect_lt(max(check_slopes(model, points[1, ])), 1e-3)
    counts <- reopen_fit_model(fit_structure(case, family = poisson, response = "g", m = 8))
    expect_lt(max(check_slopes(counts, counts$mode$point + sin(seq_len(counts$dim)) / 5)), 1e-3)
  })

  test_that(paste(name, "has the predictions and cross-validation of its dense covariance"), {
    fit <- fit_structure(
      case, prior_sigma = prior_constant(0.7), prior_sd = prior_constant(0.8), m = 8,
      prior_aux = lapply(case$fixed, prior_constant)
    )
    covariance <- predictor_covariance(case, 0.8, unlist(case$fixed))
    joint <- rbind(cbind(covariance + diag(0.49, 46), covariance), cbind(covariance, covariance))
    new <- c(3, 41:46)
    exact <- dense_conditional(joint, every$y, 46 + new, fitted)
    draws <- posterior_epred(fit, every[new, ])
    sds <- sqrt(diag(exact$covariance))
    error <- 1 / sqrt(nrow(draws))
    expect_near(predict(fit, every[new, ]), exact$mean, 4.5 * sds * error)
    expect_near(colMeans(draws), exact$mean, 4.5 * sds * error)
    expect_near(cov(draws), exact$covariance, 4.5 * sqrt(2) * error * tcrossprod(sds))

    # In the other cases, a block's effects are nearly fixed by the rest, so Pareto k is high.
    integrates_blocks <- name %in% c("matern32", "matern52", "exponential", "rw1", "precision")
    for (unit in list(fitted, rows$block)[c(TRUE, integrates_blocks)]) {
      found <- suppressWarnings(loo::loo(fit, group = if (anyDuplicated(unit)) unit))
      expected <- vapply(split(fitted, unit), function(out) {
        given <- dense_conditional(joint, every$y, out, fitted[-out])
        dense_log_normal(every$y[out] - given$mean, given$covariance)
      }, 0)
      trusted <- found$diagnostics$pareto_k < 0.7
      expect_gt(mean(trusted), 0.5)
      expect_near(
        found$pointwise[trusted, "elpd_loo"], expected[trusted],
        5 * found$pointwise[trusted, "mcse_elpd_loo"] + 0.02
      )
    }
  })

  test_that(paste(name, "draws new effects from its prior, and its fit can be saved and updated"), {
    fit <- fit_structure(case, m = 8)
    values <- replace(0 * fit$estimates$mean, fit$model$terms[[1]]$hyperparameters,
                      c(1, unlist(case$fixed)))
    drawn <- withr::with_seed(1, t(replicate(150, redraw_random_effects(fit$model, values))))
    added <- predict_rows(fit, prediction_rows(fit, 1, NULL), drawn, "link")
    # Whitened by the leading eigenvectors of their covariance, the contributions are standard
    # normal.
    spectrum <- eigen(case$covariance(unlist(case$fixed))[fitted, fitted], symmetric = TRUE)
    kept <- spectrum$values > 1e-3
    scores <- added %*% spectrum$vectors[, kept] / rep(sqrt(spectrum$values[kept]), each = 150)
    expect_near(
      c(mean(scores^2), colMeans(scores^2)), 1, 4.5 * sqrt(2 / 150 / c(sum(kept), kept[kept]))
    )

    saved <- unserialize(serialize(fit, NULL))
    saved$call$data <- quote(gone)
    expect_false(holds_environment(saved))
    expect_equal(summary(suppressWarnings(update(saved))), summary(fit), tolerance = 1e-6)
    expect_match(methods_text(fit)[1], "process|CAR|BYM2|walk|membership|precision matrix")
  })
}

test_that("the marginal likelihood includes every constant of a structured prior", {
  skip_if_not_installed("bridgesampling")
  for (case in cases[c("matern32", "bym2", "rw2", "precision")]) {
    fit <- fit_structure(
      case, prior_sigma = prior_constant(0.7), prior_sd = prior_exponential(), m = 10,
      prior_aux = lapply(case$fixed, prior_constant)
    )
    density <- Vectorize(function(sd) {
      covariance <- predictor_covariance(case, sd, unlist(case$fixed))[fitted, fitted]
      exp(60 + dense_log_normal(rows$y, covariance + diag(0.49, 40))) * dexp(sd)
    })
    found <- withr::with_seed(1, bridgesampling::bridge_sampler(fit, silent = TRUE))
    expect_near(found$logml, log(integrate(density, 0, 20, abs.tol = 0)$value) - 60, 0.02)
  }
})

test_that("a walk of a new group has the spread that its sd gives over the fitted span", {
  for (order in 1:2) {
    case <- structure_case(sprintf("rw%d(time | g)", order), NULL)
    fit <- fit_structure(case, prior_sd = prior_constant(2), m = 8)
    new <- data.frame(x = 0, g = "new", time = c(1, 12, 40, 45))
    effects <- posterior_epred(fit, new) - posterior_epred(fit, new, re.form = NA)
    expected <- 4 * dense_walk_covariance(new$time, seq(1, 40, length.out = 101), order)
    expect_near(cov(effects), expected, 4.5 * sqrt(2 * tcrossprod(diag(expected)) / nrow(effects)))
  }
})

test_that("a process through knots refines itself until it is near the exact one", {
  data <- withr::with_seed(2, {
    x <- sort(runif(400, 0, 10))
    data.frame(x = x, y = sin(3 * x) + rnorm(400, 0, 0.1))
  })
  fit <- lqmc(y ~ gp(x), data, seed = 1)
  term <- fit_response(fit, 1)$terms[[1]]
  expect_gt(length(term$keys), knot_counts[["first"]])
  expect_lt(term$spec$omitted_ratio, omitted_variance_limits[["target"]])
  expect_output(print(fit), "400 locations through \\d+ knots")
  values <- fit$estimates$mean
  x <- c(data$x, 5.01, 10.4)
  covariance <- 25 + values[3]^2 * matern_correlation(as.matrix(dist(x)), values[4], 1.5)
  exact <- dense_conditional(
    covariance + diag(values[2]^2 * (1:402 <= 400)), data$y, 401:402, 1:400
  )
  expect_near(
    predict(fit, data.frame(x = x[401:402])), exact$mean, 0.3 * sqrt(diag(exact$covariance))
  )
  expect_equal(predict(fit, data[1:3, ]), predict(fit)[1:3])
  expect_warning(
    lqmc(y ~ gp(x, k = 12), data, m = 8, seed = 1), class = "lqmc_warning_approximation"
  )
})

test_that("a range with a long upper tail has the mean and sd that quadrature gives", {
  fit <- fit_structure(
    cases$exponential, prior_aux = list(range = prior_lognormal(-1, 1)),
    prior_sigma = prior_constant(1), prior_sd = prior_constant(1)
  )
  ranges <- exp(seq(-7, 7, 0.05))
  weights <- proportions(dnorm(log(ranges), -1) * vapply(ranges, function(range) {
    root <- chol(predictor_covariance(cases$exponential, 1, range)[fitted, fitted] + diag(40))
    exp(-sum(backsolve(root, rows$y, transpose = TRUE)^2) / 2) / prod(diag(root))
  }, 0))
  mean <- sum(weights * ranges)
  found <- summary(fit, errors = TRUE)[startsWith(summary(fit)$variable, "range"), ]
  expect_lt(abs(found$mean - mean), 4 * found$error)
  expect_lt(abs(found$sd - sqrt(sum(weights * ranges^2) - mean^2)), 4 * found$sd_error)
})

test_that("a factor in `by` gives each level a process of its own", {
  data <- transform(rows, f = factor(g > 2))
  both <- lqmc(y ~ 0 + gp(east, by = f), data, prior_sigma = prior_constant(1),
               prior_sd = prior_exponential(), prior_aux = list(
                 range = prior_lognormal(-1)
               ), seed = 1)
  alone <- update(both, y ~ 0 + gp(east), data = data[data$g > 2, ])
  a <- summary(both, c("sd_gpeastfTRUE", "range_gpeastfTRUE"))
  b <- summary(alone, c("sd_gpeast", "range_gpeast"))
  expect_near(a$mean, b$mean, 5 * sqrt(a$error^2 + b$error^2))
})

test_that("every form of a map gives the same model", {
  squares <- lapply(asplit(expand.grid(1:3, 1:2), 1), function(at) {
    cbind(at[1] + c(0, 1, 1, 0), at[2] + c(0, 0, 1, 1))
  })
  names(squares) <- letters[1:6]
  touching <- `dimnames<-`(
    as.matrix(dist(expand.grid(1:3, 1:2))) < 1.5, list(letters[1:6], letters[1:6])
  )
  diag(touching) <- FALSE
  as_sf <- structure(
    list(place = letters[1:6], shape = lapply(unname(squares), list)), sf_column = "shape",
    class = c("sf", "data.frame"), row.names = 1:6
  )
  maps <- list(
    touching + 0, touching[, 6:1], as.data.frame(touching + 0), touching / rowSums(touching),
    Matrix::Matrix(touching, sparse = TRUE),
    lapply(asplit(touching, 1), function(x) names(which(x))),
    structure(unname(lapply(asplit(touching, 1), which)), region.id = letters[1:6], class = "nb"),
    squares, as_sf
  )
  data <- transform(rows, place = letters[1 + area %% 6])
  fits <- lapply(maps, function(map) quick(y ~ x + car(map, gr = place), data, m = 8, seed = 1))
  for (fit in fits[-1]) expect_equal(summary(fit), summary(fits[[1]]), tolerance = 1e-6)

  drawn <- ggplot2::layer_data(plot(fits[[8]], "effects", variables = "place"), 1)
  expected <- fitted(fits[[8]], data.frame(x = mean(data$x), place = letters[1:6]))
  expect_equal(length(unique(drawn$group)), 6)
  colours <- t(col2rgb(drawn$fill[!duplicated(drawn$group)]))
  expect_equal(order(colours[, "green"]), order(expected))
})

test_that("a structured term that cannot be read is refused with its cause", {
  refused <- function(term, kind, pattern, ...) {
    expect_refused(lqmc(reformulate(term, "y"), rows, ...), kind, pattern)
  }
  lopsided <- replace(adjacency, 3, 1)
  refused("car(unname(adjacency), gr = area)", "data", "names")
  refused("car(lopsided, gr = area)", "data", "not symmetric")
  refused("car(-adjacency, gr = area)", "data", "negative")
  refused("car(connected, gr = area)", "data", "lacks \"37\"")
  refused("car(list(a = 2, b = 5), gr = area)", "data", "not one of its areas")
  refused("car(absent, gr = area)", "formula", "absent")
  refused("car(adjacency)", "formula", "^`car\\(W, gr = area")
  refused("car(adjacency, gr = area, type = 'escar')", "formula", "bym2")
  refused("gp(east, c = 5 / 4)", "formula", "^`gp\\(x, y(.|\n)*no `c`")
  refused("gp(east, north, x, w)", "formula", "one to three")
  refused("gp(east, cov = 'matern')", "argument", "matern32")
  refused("gp(factor(g))", "data", "by = ")
  refused("gp(as.numeric(g > 2))", "data", "fewer than three")
  refused("rw2(factor(time))", "data", "numbers or dates")
  refused("rw1(time, g)", "formula", "^`rw1\\(time \\| g\\)`")
  refused("(1 | mm(g))", "formula", "two or more")
  refused("(1 | mm(g, h, weights = w))", "data", "2 columns")
  refused("(1 | mm(g, h, weights = cbind(x, 1)))", "data", "0 or more")
  refused("(1 | area)", "covariance", "not positive definite", precisions = list(area = -relatives))
  refused("(1 | area)", "data", "lacks", precisions = list(area = relatives[-1, -1]))
  refused("f(area, model = 'bym2', graph = g)", "formula", "^`car\\(W, gr = area\\)`")
  refused("f(time, model = 'rw2')", "formula", "^`rw2\\(time\\)`")
  refused("exp(0 + east | g)", "formula", "^`gp\\(x, y, cov = \"exponential\"\\)`")
  expect_refused(
    predict(fit_structure(cases$icar, m = 8), data.frame(x = 0, area = 99)), "newdata", "99"
  )
})

test_that("a function of the user's own under one of these names is an ordinary transformation", {
  gp <- function(x) x^2
  expect_named(coef(lqmc(y ~ gp(x), rows, m = 8, seed = 1)), c("(Intercept)", "gp(x)"))
})
