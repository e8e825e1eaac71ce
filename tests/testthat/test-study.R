standard <- gaussian_model(c(1, 1))

test_that("the MSE of LMC on a Gaussian is that of its autoregression", {
  h <- 0.5
  study <- mse_study(standard, 10:12, kernel = kernel_ula(h), replicates = 200, seed = 1)
  table <- as.data.frame(study)
  expect_named(table, c("method", "m", "n", "integrand", "mse", "se"))
  lmc <- table[table$method == "LMC" & table$integrand == "mean", ]
  expect_near(lmc$mse, 2 / (h * lmc$n), 4 * lmc$se)
  result <- summary(study)
  slopes <- result$slopes[result$slopes$integrand == "mean", ]
  expect_near(slopes$slope[1], -1, 4 * slopes$se[1])
  expect_lt(slopes$slope[2], -1.5)
  squares <- subset(result$errors, integrand == "square" & method == "LMC")
  expect_near(sqrt(squares$squared_bias), 1 / (1 - h / 2) - 1, 4 * sqrt(squares$variance / 400))
  expect_equal(
    result$reduction$reduction, table$mse[table$method == "LMC"] / table$mse[table$method == "LQMC"]
  )
})

test_that("a study's errors are those of the same runs made by hand", {
  fit <- paper_fit(standard, kernel_ula(0.1), chains = 5)
  draws <- as.array(fit)
  run <- function(...) {
    as.data.frame(mse_study(
      standard, 10, list(mean = 0:1, positive = c(0.5, 0.5), total = 0), kernel = kernel_ula(0.1),
      driver = driver_cud("chen", "rotation"), integrands = list("mean", "positive", total = sum),
      replicates = 5, init = 0.1, seed = 7, ...
    ))
  }
  by_hand <- function(n) {
    means <- colMeans(draws[seq_len(n), , ])
    c(
      mean((t(means) - 0:1)^2), mean((colMeans(draws[seq_len(n), , ] > 0) - 0.5)^2),
      mean(rowSums(means)^2)
    )
  }
  expect_equal(run()$mse, by_hand(1023))
  within <- run(curve = "within")
  expect_equal(within$mse[within$n == 127], by_hand(127))
  expect_equal(within$mse[within$n == 1023], by_hand(1023))
})

test_that("a study compares several kernels, tuned ones too", {
  study <- mse_study(
    standard, 10, c(0, 0), kernel = list(slow = kernel_ula(0.001), kernel_mala()), seed = 1
  )
  table <- as.data.frame(study)
  expect_equal(unique(table$kernel), c("slow", "MALA with a tuned step"))
  expect_near(table$mse[3], 1 / 1023, 4 * table$se[3])
  expect_output(print(study), "LMC/LQMC")
  expect_output(print(summary(study)), "Squared bias and variance")
})

test_that("the four kinds of ground truth agree with known values and each other", {
  well <- as.data.frame(ground_truth(model_double_well()))
  expect_near(well$value, c(0, 3.12028215521, 0.5), 1e-9)
  pairs <- model_pairs()
  exact <- as.data.frame(ground_truth(pairs$linear$model))
  expect_near(pairs$linear$gradient(exact$value[1:3]), 0, 1e-10)
  for (method in c("importance", "mala")) {
    rough <- as.data.frame(ground_truth(pairs$linear$model, method = method, m = 13, seed = 1))
    expect_near(rough$value, exact$value, 4.5 * rough$se + 1e-4)
  }
  sobol <- as.data.frame(ground_truth(pairs$logistic$model, m = 13, seed = 1))
  mala <- as.data.frame(ground_truth(pairs$logistic$model, method = "mala", m = 14, seed = 1))
  expect_near(sobol$value, mala$value, 4.5 * sqrt(sobol$se^2 + mala$se^2) + 1e-5)
  expect_near(
    ground_truth(standard, list(size = abs), vectorised = TRUE, m = 12, seed = 1)$table$value,
    sqrt(2 / pi), 1e-3
  )
})

test_that("a truth that is too rough gives a warning", {
  rough <- ground_truth(standard, "mean", "mala", m = 6, seed = 1)
  expect_warning(
    mse_study(standard, 14, rough, kernel = kernel_ula(0.5), seed = 1), class = "lqmc_warning_truth"
  )
  expect_refused(mse_study(standard, 10, 1:3), "argument", "2 values")
  expect_refused(
    mse_study(standard, 10, driver = driver_cud(shift = "none")), "argument", "randomised"
  )
})

test_that("the plot has a panel for each integrand, on log axes, with guides", {
  study <- mse_study(standard, 10:12, kernel = kernel_ula(0.5), seed = 1)
  figure <- plot(study)
  points <- ggplot2::layer_data(figure, 4)
  expect_equal(nlevels(points$PANEL), 3)
  expect_equal(points$y, log10(as.data.frame(study)$mse))
  guides <- ggplot2::layer_data(figure, 1)
  expect_equal((guides$yend - guides$y) / (guides$xend - guides$x) / log10(2), rep(-(1:2), 3))
})

test_that("importance sampling in several blocks still gives the closed form", {
  model <- gaussian_model(seq_len(130))
  expect_equal(sobol_block_size(model), 2^11)
  truth <- as.data.frame(ground_truth(model, "square", "importance", m = 12, seed = 1))
  expect_near(mean((truth$value - 1:130) / truth$se), 0, 4.5 / sqrt(130))
  expect_lt(max(truth$se / truth$value), 0.01)
})

test_that("a tuned fit is studied through its own sampler, where CUD noise gains", {
  fits <- list(
    lqmc(am ~ wt, mtcars, binomial(), seed = 1),
    lqmc(am ~ wt, mtcars, binomial(), kernel = kernel_underdamped(leapfrogs = 2), seed = 1),
    lqmc(weight ~ 1 + (1 | feed), chickwts, seed = 1)
  )
  for (fit in fits) {
    study <- expect_silent(mse_study(fit, 9:11, replicates = 200, seed = 1))
    expect_equal(unique(study$table$kernel), format(fit$kernel))
    expect_gt(min(subset(summary(study)$reduction, m == 11)$lower), 1)
    truth <- subset(as.data.frame(study$truth), integrand == "mean")
    expect_near(truth$value, summary(fit)$mean, 4 * sqrt(truth$se^2 + summary(fit)$error^2))
  }
  signs <- mse_study(fit, 10, integrands = "positive", seed = 1)$truth$table
  drawn <- expectation(extend(fit, 12), function(x) x > 0, vectorised = TRUE)
  expect_near(signs$value, drawn$estimate, 4 * drawn$se + 1e-4)
  given <- mse_study(fits[[1]], 10, coef(fits[[1]]), kernel = kernel_ula(0.01), seed = 1)
  expect_equal(unique(given$table$kernel), "ULA with step 0.01")
})

test_that("the plot of a fit's own sampler calls it Langevin's only if it is", {
  legend <- function(...) {
    fit <- lqmc(mpg ~ wt + (1 | cyl), mtcars, m = 8, seed = 1, ...)
    study <- mse_study(fit, m = 8, replicates = 4, seed = 1)
    expect_setequal(as.data.frame(study)$method, c("LMC", "LQMC"))
    levels(plot(study)$data$method)
  }
  expect_equal(legend(), paste("Importance sampling,", c("pseudo-random", "CUD")))
  expect_equal(legend(kernel = kernel_mala()), c("LMC", "LQMC"))
})
