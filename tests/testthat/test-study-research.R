standard <- gaussian_model(c(1, 1))

test_that("a sampler of one's own gives the study of the same built-in sampler", {
  ula <- function(u) {
    draws <- replay_ula(identity, c(0, 0), 0.5, u)
    list(colMeans(draws), colMeans(draws^2))
  }
  truth <- list(mean = c(0, 0), square = c(1, 1))
  drivers <- list(LMC = driver_iid(), LQMC = driver_cud())
  own <- mse_study(ula, 8:9, truth, dim = 2, replicates = 3, seed = 1)
  builtin <- mse_study(
    standard, 8:9, truth, kernel = kernel_ula(0.5), driver = drivers, replicates = 3, seed = 1
  )
  expect_equal(as.data.frame(own), as.data.frame(builtin))
  expect_equal(levels(plot(own)$data$method), c("pseudo-random", "CUD"))
  expect_refused(plot(own, x = "gradients"), "argument", "did not record")

  run <- function(f, truth = c(a = 1, b = 2), ...) mse_study(f, 8, truth, dim = 1, seed = 1, ...)
  expect_equal(run(function(u) c(b = 2, a = 1))$table$mse, c(0, 0))
  expect_identical(run(function(u) rnorm(2))$table, run(function(u) rnorm(2))$table)
  expect_refused(run(mean), "integrand", "2 numbers")
  expect_refused(run(function(u) c(1, NaN)), "integrand", "NaN")
  expect_refused(run(mean, NULL), "argument", "`truth`")
  expect_refused(run(mean, 0, kernel = kernel_mala()), "argument", "`kernel`")
  expect_refused(mse_study(mean, 28, 0, dim = 4), "limit", "2\\^29")
  expect_refused(mse_study(standard, dim = 2), "argument", "`dim`")
})

test_that("cross moments are the products of adjacent variables, with their closed form", {
  model <- model_pairs()$linear$model
  precision <- crossprod(model$x) / model$sigma^2 + diag(model$prior_sd^-2)
  mean <- solve(precision, crossprod(model$x, model$y) / model$sigma^2)
  exact <- (solve(precision) + tcrossprod(mean))[cbind(1:2, 2:3)]
  expect_equal(ground_truth(model, "cross")$table$value, exact)
  products <- function(x) x[, 1:2] * x[, 2:3]
  for_each_path(function() {
    table <- mse_study(
      model, 10, list(cross = exact, by_hand = exact), vectorised = TRUE, replicates = 9, seed = 1,
      integrands = list("cross", by_hand = products), kernel = kernel_ula(0.001)
    )$table
    expect_equal(table$mse[table$integrand == "cross"], table$mse[table$integrand == "by_hand"])
  })
  expect_refused(ground_truth(model_double_well(), "cross"), "argument", "two variables")

  # Effects that are integrated out are correlated given the rest, so they must be drawn.
  fit <- lqmc(weight ~ 1 + (1 | feed), chickwts, seed = 1)
  truth <- mse_study(fit, 8, integrands = "cross", seed = 1)$truth$table
  drawn <- expectation(extend(fit, 12), function(x) x[, -ncol(x)] * x[, -1], vectorised = TRUE)
  expect_near(truth$value, drawn$estimate, 4 * sqrt(truth$se^2 + drawn$se^2))
})

test_that("a fit with a given step size is studied through its own sampler", {
  fit <- quick(standard, 10, kernel = kernel_ula(0.5), seed = 1)
  study <- mse_study(fit, 10, c(0, 0), replicates = 200, seed = 1)
  expect_equal(unique(study$table$kernel), "ULA with step 0.5")
  expect_near(study$table$mse[1], 2 / (0.5 * 1023), 4 * study$table$se[1])
  restarted <- mse_study(fit, 8, c(0, 0), init = 1, seed = 1)
  expect_equal(unique(restarted$table$kernel), "ULA with step 0.5")

  # The variance of an average is about the sum of 2 / h over the run, divided by n^2.
  decaying <- quick(standard, 14, kernel = kernel_ula(step_decay(0.8, 0.1)), seed = 1)
  table <- mse_study(decaying, 11, c(0, 0), replicates = 200, seed = 1)$table
  steps <- 0.8 * (1 + 511 * (0:2046) / 2046)^(-1 / 3)
  expect_near(table$mse[1], sum(2 / steps) / 2047^2, 4 * table$se[1])
})

test_that("a preconditioned study has the errors of a standard normal, in its own units", {
  table <- mse_study(
    gaussian_model(c(1e-6, 1e4)), 10, list(scaled = c(0, 0)), kernel = kernel_ula(0.5),
    integrands = list(scaled = function(x) x %*% diag(c(1e3, 1e-2))), vectorised = TRUE,
    precondition = TRUE, replicates = 200, seed = 1
  )$table
  expect_near(table$mse[1], 2 / (0.5 * 1023), 4 * table$se[1])
})

test_that("a list of models gives each model's own study, and keeps the models", {
  models <- list(small = standard, large = gaussian_model(1:5))
  run <- function(model, ...) mse_study(model, 10:11, kernel = kernel_ula(0.5), seed = 1, ...)
  sweep <- run(models)
  alone <- run(models$large)
  of_large <- function(table) `row.names<-`(subset(table, model == "large", -model), NULL)
  expect_equal(of_large(as.data.frame(sweep)), as.data.frame(alone))
  expect_equal(of_large(summary(sweep)$reduction), summary(alone)$reduction)
  expect_equal(of_large(summary(sweep)$slopes), summary(alone)$slopes)
  expect_equal(nlevels(ggplot2::layer_data(plot(sweep), 4)$PANEL), 6)
  expect_output(print(sweep), "square: large, ULA")
  expect_equal(run(sweep$model, truth = rev(sweep$truth))$table, sweep$table)
  expect_refused(run(models, truth = alone$truth), "argument", "small")

  expect_equal(lqmc_theory(alone$model, 0.1, 10), lqmc_theory(models$large, 0.1, 10))
  custom <- model_custom(identity, function(x) x^2 / 2, 1)
  kept <- mse_study(custom, 10, 0, replicates = 2, seed = 1)
  expect_false(holds_environment(kept))
  expect_equal(ground_truth(kept$model, method = "quadrature")$table$value, c(0, 1, 0.5))
})

test_that("a study counts gradients, and plots against them", {
  model <- model_pairs()$logistic$model
  kernels <- list(kernel_ula(0.01), kernel_underdamped(0.1, leapfrogs = 4), kernel_ula(0.01, 2))
  study <- mse_study(model, 10:11, numeric(3), kernel = kernels, replicates = 2, seed = 1)
  table <- as.data.frame(study)
  expect_equal(table$gradients, table$n * rep(c(1, 4, 2 / nrow(model$x)), each = 4))
  expect_equal(ggplot2::layer_data(plot(study, x = "gradients"), 4)$x, log2(table$gradients))
  expect_refused(plot(study, x = "seconds"), "argument", "`x`")
  withr::local_pdf(NULL)
  plot(c("1", "9"), c(2, 3), xaxs = "i")
  expect_equal(par("usr")[1:2], c(1, 9))
})

test_that("a slope is fitted where the curve has settled, and its error counts the lack of fit", {
  study <- mse_study(standard, 10:18, c(0, 0), driver = driver_iid(), replicates = 2, seed = 1)
  slope_of <- function(errors, ...) {
    study$table[c("mse", "se")] <- list(errors, 0.02 * errors)
    summary(study, ...)$slopes
  }
  n <- study$table$n
  bent <- slope_of(pmin(1 / n, 2^-13.5))
  expect_equal(unlist(bent[c("slope", "from", "to")]), c(slope = -1, from = 14, to = 18))
  expect_equal(bent$se, 0.02 / sqrt(4 * var(log(n[5:9]))))
  rough <- 2^rep_len(c(1, -1), 9) / n
  peer <- coef(summary(lm(log(rough) ~ log(n))))[2, 1:2]
  expect_near(unlist(slope_of(rough, m = 10:18)[c("slope", "se")]), peer, 1e-10)
  expect_equal(slope_of(rough, m = 12:14)$from, 12)
  expect_refused(summary(study, m = 9:12), "argument", "`m`")
})

test_that("reference lines run beside their curves, with -2/3 for a decreasing step size", {
  kernels <- list(kernel_ula(0.5), kernel_ula(step_decay(0.5, 0.1)))
  figure <- plot(mse_study(standard, 10:13, c(0, 0), kernel = kernels, seed = 1))
  guides <- ggplot2::layer_data(figure, 1)
  slopes <- (guides$yend - guides$y) / (guides$xend - guides$x) / log10(2)
  expect_equal(slopes, -c(1, 2, 2 / 3, 2))
  points <- ggplot2::layer_data(figure, 4)
  for (i in 1:4) {
    curve <- subset(points, PANEL == guides$PANEL[i] & group == 2 - i %% 2 & x >= guides$x[i])
    gaps <- guides$y[i] + slopes[i] * log10(2) * (curve$x - guides$x[i]) - curve$y
    expect_equal(min(gaps * if (i %% 2 == 1) 1 else -1), log10(1.6))
  }
})

test_that("a given sampler gets whole periods, and its estimates are matched by name", {
  sampler <- function(u) c(low = mean(u[, 1]), high = 1 + mean(u[, 2]))
  study <- function(m, truth) mse_study(sampler, m, truth, dim = 2, seed = 1)$table
  expect_error(study(6, c(0.5, 1.5)), class = "lqmc_error_argument")
  expect_error(study(8, c(0.5, NA)), "missing", class = "lqmc_error_argument")
  expect_lt(max(study(8, list(high = 1.5, low = 0.5))$mse), 4 / (12 * 255))
  expect_error(cud_matrix(10, 2, stride = 1024), "overlap", class = "lqmc_error_argument")
})

test_that("kernels have one panel when they are plotted against gradient evaluations", {
  kernels <- lapply(c(a = 0.1, b = 0.2, c = 0.3, d = 0.4), kernel_ula)
  study <- mse_study(model_linear(diag(2), c(0, 0), 1), 10:11, kernel = kernels, seed = 1)
  built <- ggplot2::ggplot_build(plot(study, x = "gradients"))
  expect_equal(nrow(built$layout$layout), 3)
  expect_equal(nlevels(built$plot$data$method), 8)
})

test_that("a study names its driver, points out a dominant bias, and refuses mismatched names", {
  biased <- mse_study(
    model_linear(diag(2), c(0, 0), 1), 12, kernel = kernel_ula(0.3), integrands = "square", seed = 1
  )
  expect_output(print(biased), "Driver: .*chen.*Bias makes up")
  moments <- function(u) c(mean = mean(u), square = mean(u^2))
  expect_refused(
    mse_study(moments, 8, list(square = 1 / 3, mu = 0.5), dim = 1), "integrand", "same names"
  )
  own <- mse_study(moments, 8, list(square = 1 / 3, mean = 0.5), dim = 1, seed = 1)
  expect_output(print(summary(own)), "MSE of pseudo-random divided")
})
