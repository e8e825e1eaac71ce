skip_if_not_installed("survival")

level_data <- function(groups = 12) {
  withr::with_seed(1, {
    g <- rep(seq_len(groups), rep_len(c(1, 2, 3, 9), groups))
    x <- rnorm(length(g))
    eta <- 0.4 * x + rnorm(groups, 0, 1.2)[g]
    data.frame(
      g, x, site = g %% 3, w = rep_len(c(1, 2, 0), length(g)),
      yes = rbinom(length(g), 1, plogis(eta)),
      count = rpois(length(g), exp(eta)), hits = rbinom(length(g), 5, plogis(eta)),
      time = rgamma(length(g), 3, 3 / exp(eta)), y = eta + rt(length(g), 3) / 2,
      grade = ordered(findInterval(eta + rlogis(length(g)), c(-1, 0, 1)))
    )
  })
}

# The whole model, and the same with its first term integrated out whether or not that would win.
both_forms <- function(...) {
  outline <- suppressWarnings(lqmc(..., m = 8, chains = 3, seed = 1))$model
  built <- build_model_near(regression_problem(outline, precondition = TRUE))
  whole <- built$model
  whole$layout$quadrature <-
    quadrature_layout(whole, built$problem, integrable_term(whole, built$problem))
  list(whole = whole, integrated = marginalise_by_quadrature(whole),
       effects = integrated_effects(whole))
}

# The whole model's density along each effect's coordinate in turn, by brute force on a fine grid.
effect_laws <- function(forms, point) {
  grid <- seq(-25, 25, by = 0.025)
  centre <- replace(numeric(forms$whole$dim), -forms$effects, point)
  base <- evaluate_model(forms$whole, centre)$potential
  dists <- lapply(forms$effects, function(j) {
    points <- matrix(centre, length(centre), length(grid))
    points[j, ] <- grid
    at <- evaluate_model(forms$whole, points, variables = TRUE)
    density <- finite_or_zero(exp(base - at$potential))
    list(values = at$variables[j, ], weights = proportions(density), mass = 0.025 * sum(density))
  })
  each <- function(f) vapply(dists, f, 0)
  mean <- function(dist) sum(dist$weights * dist$values)
  list(
    dists = dists, potential = base - sum(log(each(function(dist) dist$mass) / sqrt(2 * pi))),
    mean = each(mean),
    sd = each(function(dist) sqrt(sum(dist$weights * (dist$values - mean(dist))^2)))
  )
}

quadrature_cases <- function() {
  data <- level_data()
  list(
    binary = list(yes ~ x + (1 | g), data, "binomial"),
    nested = list(yes ~ x + (1 | site) + (1 | g), data, "binomial"),
    slopes = list(yes ~ x + (0 + x | g), data, "binomial"),
    trials = list(cbind(hits, 5 - hits) ~ x + (1 | g), data, "binomial"),
    probit = list(yes ~ x + (1 | g), data, binomial("probit")),
    counts = list(count ~ x + (1 | g), data, "poisson", weights = quote(w),
                  weight_type = "frequency"),
    overdispersed = list(count ~ x + (1 | g), data, "neg_binomial"),
    zeros = list(
      count ~ x + (1 | g), data, "zero_inflated_poisson", auxiliary = list(zi = ~ x)
    ),
    grades = list(grade ~ x + (1 | g), data, "cumulative"),
    gamma = list(time ~ x + (1 | g), data, Gamma("log")),
    outliers = list(y ~ x + (1 | g), data, "student"),
    spread = list(y ~ x, data, auxiliary = list(sigma = ~ (1 | g))),
    stages = list(grade ~ x + (1 | g), data, "sratio"),
    truncated = list(count ~ x + (1 | g), data, "poisson", truncated = list(upper = 30)),
    frailties = list(survival::Surv(time, yes) ~ x + strata(x > 0) + (1 | g), data, "cox",
                     weights = quote(w), weight_type = "frequency"),
    hazard_slopes = list(survival::Surv(time / 2, time, yes) ~ (0 + x | g), data, "cox")
  )
}

test_that("quadrature gives the whole model's integral, gradient and conditional moments", {
  for (case in quadrature_cases()) {
    forms <- do.call(both_forms, case)
    model <- forms$integrated
    point <- model$mode$point + 0.3 * cos(seq_len(model$dim))
    exact <- effect_laws(forms, point)
    shifts <- cbind(0, diag(1e-3, model$dim), diag(-1e-3, model$dim))
    for_each_path(function() {
      found <- evaluate_states(model, t(point + shifts), NULL, length(model$variables), TRUE)
      # These are the errors that minus_log_quadrature_tolerance() allows 12 levels.
      expect_near(found$potential[1], exact$potential, 1e-4)
      expect_near(found$variables[1, forms$effects], exact$mean, 5e-4 * exact$sd)
      expect_near(sqrt(found$variances[1, forms$effects]), exact$sd, 5e-4 * exact$sd)
      expect_near(found$gradient[1, ], matrix(found$potential[-1], ncol = 2) %*% c(500, -500), 5e-3)
    })
  }
})

test_that("a draw of an integrated effect inverts its distribution function", {
  shares <- c(0.001, 0.025, 0.3, 0.5, 0.8, 0.975, 0.999)
  for (case in quadrature_cases()[c("binary", "counts", "grades", "outliers")]) {
    forms <- do.call(both_forms, case)
    model <- forms$integrated
    exact <- effect_laws(forms, model$mode$point)
    # The chains stand still, and every effect is handed the same uniform.
    still <- matrix(0.5, length(shares), model$dim + 1)
    uniforms <- cbind(still, matrix(shares, length(shares), length(forms$effects)))
    sampler <- new_sampler(model, kernel_mala(1e-14), length(shares), 1)
    sampler$driven <- ncol(uniforms)
    run <- run_chains(
      sampler, new_period(driver_matrix(uniforms), length(shares), 1, 0),
      list(state = matrix(model$mode$point, model$dim, 3)), seq_along(shares), wants = "conditional"
    )
    quantiles <- vapply(exact$dists, function(dist) {
      approx(cumsum(dist$weights) - dist$weights / 2, dist$values, shares, ties = "ordered")$y
    }, shares)
    allowed <- outer(ifelse(abs(shares - 0.5) > 0.49, 0.02, 0.005), exact$sd)
    expect_near(run$draws[, 1, forms$effects], quantiles, allowed)
  }
})

test_that("a fit by quadrature has the exact posterior and marginal likelihood", {
  data <- level_data(40)
  fit <- expect_silent(lqmc(
    yes ~ (1 | g), data, binomial, prior_intercept = prior_normal(0, 2),
    prior_sd = prior_normal(0, 2), seed = 1
  ))
  expect_equal(nrow(fit$position$state), 2)
  grid <- expand.grid(intercept = seq(-3, 3, by = 0.1), sd = seq(0.025, 8, by = 0.05))
  nodes <- seq(-6, 6, by = 0.1)
  probs <- plogis(grid$intercept + outer(grid$sd, nodes))
  by_node <- function(level) {
    yes <- data$yes[data$g == level]
    probs^sum(yes) * (1 - probs)^sum(1 - yes) * rep(0.1 * dnorm(nodes), each = nrow(grid))
  }
  density <- Reduce(
    function(product, level) product * rowSums(by_node(level)), unique(data$g),
    dnorm(grid$intercept, 0, 2) * 2 * dnorm(grid$sd, 0, 2)
  )
  weights <- proportions(density)
  effect <- list(values = outer(grid$sd, nodes), weights = weights * proportions(by_node(4), 1))
  moment <- function(k) c(colSums(weights * grid^k), sum(effect$weights * effect$values^k))
  expect_quadrature(fit, moment(1), sqrt(moment(2) - moment(1)^2), c(1, 2, 6))
  table <- summary(fit, "r_g[4,Intercept]", errors = TRUE)
  ends <- c(table$q2.5, table$q97.5)
  errors <- c(table$q2.5_error, table$q97.5_error)
  below <- function(x) vapply(x, function(end) sum(effect$weights[effect$values < end]), 0)
  expect_true(all(below(ends - 4 * errors) < c(0.025, 0.975)))
  expect_true(all(below(ends + 4 * errors) > c(0.025, 0.975)))
  skip_if_not_installed("bridgesampling")
  bridge <- bridgesampling::bridge_sampler(fit, seed = 1)
  expect_near(bridge$logml, log(sum(density) * 0.1 * 0.05), 4 * bridge$error + 1e-3)
})

test_that("its draws do not depend on the threads, and a saved fit goes on", {
  run <- function(...) lqmc(count ~ x + (1 | g), level_data(200), poisson, m = 9, seed = 1, ...)
  fit <- run(threads = 1, max_draws = 64)
  expect_equal(nrow(fit$position$state), 3)
  expect_identical(run(threads = 2, max_draws = 64)$draws, fit$draws)
  saved <- unserialize(serialize(fit, NULL))
  expect_identical(summary(extend(saved, 8)), summary(extend(fit, 8)))
  every <- as.matrix(run())[, "r_g[3,Intercept]"]
  expect_equal(expectation(saved, function(draws) draws[, 6], TRUE)$estimate, mean(every))
})

test_that("a term is not integrated where its sd may be too large for the nodes", {
  # Every group's rows agree, so nothing but the prior bounds the sd.
  data <- data.frame(g = rep(1:20, each = 4), yes = rep(0:1, each = 40))
  fit <- suppressWarnings(
    lqmc(yes ~ (1 | g), data, binomial, prior_sd = prior_normal(0, 300), m = 8, seed = 1)
  )
  expect_false(fit$sampler$integrates)
})
