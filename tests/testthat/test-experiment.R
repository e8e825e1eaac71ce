test_that("the linear experiment cuts the MSE about 130 times at m = 16", {
  reduction <- summary(lqmc_experiment("linear", m = 16, seed = 1), level = 0.999)$reduction[1, ]
  # The figure of 131, from a separate prototype on other data, is itself good to 30%.
  expect_gt(reduction$upper, 131 / 1.3)
  expect_lt(reduction$lower, 131 * 1.3)
})

test_that("LQMC beats LMC on the means of every experiment", {
  skip_on_cran()
  for (name in c("logistic", "logistic_sgld", "crossed", "double_well")) {
    reduction <- summary(lqmc_experiment(name, m = 14, seed = 1))$reduction
    expect_gt(max(reduction$lower[reduction$integrand == "mean"]), 1)
  }
})

test_that("the star discrepancy is exact, and the LCG's is the smaller", {
  expect_equal(star_discrepancy(cbind(0.5, 0.5)), 0.75)
  expect_equal(star_discrepancy(cbind(0.9, 0.2)), 0.9)
  expect_equal(star_discrepancy(as.matrix(expand.grid(1:4 - 0.5, 1:4 - 0.5)) / 4), 1 - (7 / 8)^2)
  points <- lqmc_experiment("points", seed = 1)
  lcg <- as.data.frame(points)[252:502, ]
  expect_equal(sort(lcg$x), (0:250) / 251)
  expect_lt(points$discrepancy[[2]], points$discrepancy[[1]] / 2)
  expect_equal(nrow(ggplot2::layer_data(plot(points))), 502)
})

test_that("prediction gives the test error of the running mean, for any data frame", {
  data <- data.frame(
    `eruption time` = faithful$eruptions, wait = faithful$waiting * 1e6, same = 1,
    check.names = FALSE
  )
  study <- lqmc_experiment("prediction", m = 12, data = data, response = "eruption time", seed = 1)
  place <- withr::with_seed(1, sample.int(272)) / 272
  peer <- lm(eruptions ~ waiting, faithful[place <= 0.7, ])
  # From 0, the expected slope closes a share h x precision of its gap to the posterior mean each
  # step.
  centre <- mean(fitted(peer))
  information <- nobs(peer) / (1 - summary(peer)$r.squared)
  h <- study$tuning$step_size[which.min(study$tuning$validation_error)]
  share <- information / (information + 1) * mean(1 - (1 - h * (information + 1))^(1:4095))
  predicted <- centre + share * (predict(peer, faithful) - centre)
  table <- as.data.frame(study)
  expect_near(table$mse, mean((faithful$eruptions - predicted)[place > 0.8]^2), 4 * table$se)
  binary <- lqmc_experiment(
    "prediction", m = 10, data = droplevels(iris[51:150, ]), response = "Species", seed = 1
  )
  expect_lt(max(as.data.frame(binary)$mse), 0.15)
  expect_refused(
    lqmc_experiment("prediction", data = data, response = "y"), "argument", "`response`"
  )
  expect_refused(lqmc_experiment("linear", replicas = 3), "argument", "replicas")
})

test_that("the linear experiment's slopes are those of the theory, past the transient", {
  skip_on_cran()
  slopes <- summary(lqmc_experiment("linear", m = 11:17, integrands = "mean", seed = 1))$slopes
  # The slowest direction relaxes in 1,000 steps, so a slope still lacks about 1,000 / n.
  expect_near(slopes$slope, -(1:2), 4 * slopes$se + 1000 / 2^slopes$from)
  expect_gt(min(slopes$from), 12)
})

test_that("prediction takes a driver and a kernel, and prints enough digits to compare them", {
  study <- lqmc_experiment(
    "prediction", m = 10, driver = list(iid = driver_iid(), cud = driver_cud()), seed = 1,
    kernel = list(kernel_mala(), kernel_ula(1e-4))
  )
  table <- as.data.frame(study)
  expect_equal(table$method, rep(c("iid", "cud"), 2))
  expect_equal(unique(table$kernel), c("MALA with a tuned step", "ULA with step 1e-04"))
  printed <- scan(text = sub("1,023", "", grep("1,023", capture.output(study), value = TRUE)),
                  quiet = TRUE)
  expect_near(printed[-c(3, 6)], table$mse, table$se / 10)
  expect_refused(
    lqmc_experiment("prediction", kernel = kernel_mala(), batch_size = 8), "argument", "batch_size"
  )
})
