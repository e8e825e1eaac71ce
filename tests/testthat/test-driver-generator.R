# The bits of a shift register over `count` steps, from the recurrence itself.
register_bits <- function(m, exponents, count) {
  bits <- c(numeric(m - 1), 1)
  for (i in seq_len(count)) bits[i + m] <- sum(bits[i + exponents]) %% 2
  bits
}

test_that("a generator is accepted exactly when its register has the full period", {
  for (taps in 1:63) {
    exponents <- which(bitwAnd(taps, 2^(0:5)) > 0) - 1
    states <- embed(register_bits(6, exponents, 63), 6) %*% 2^(0:5)
    full <- !anyDuplicated(states[1:63]) && states[64] == states[1]
    made <- tryCatch(cud_generator(6, exponents, 1), lqmc_error_argument = function(error) NULL)
    expect_equal(!is.null(made), full)
  }
  for (table in names(lfsr_tables)) {
    entry <- lfsr_tables[[table]][["32"]]
    generator <- cud_generator(32, c(32, entry[[2]]), entry[[1]])
    expect_identical(cud_sequence(32, generator, 50), cud_sequence(32, table, 50))
  }
  expect_refused(cud_generator(4, c(0, 1, 2, 3), 1), "argument", "x\\^4 \\+ x\\^3.*not primitive")
  expect_refused(cud_generator(10, c(0, 3), 33), "argument", "multiples of 33")
  expect_refused(cud_generator(10, c(0, 3, 3), 1), "argument", "different")
  expect_output(print(cud_generator(10, c(0, 3), 115)), "x^10 + x^3 + 1, offset 115", fixed = TRUE)
})

test_that("generators of one's own drive a fit and a study as the same built-in ones do", {
  own <- list(cud_generator(11, c(0, 2), 291), cud_generator(10, c(0, 3), 115))
  study <- function(table, m = NULL) {
    driver <- driver_cud(table, "rotation")
    mse_study(model_double_well(), m, driver = driver, replicates = 4, seed = 1)$table
  }
  expect_identical(study(own), study("chen", 10:11))
  run <- function(table, ...) {
    quick(model_double_well(), driver = driver_cud(table), chains = 4, seed = 1, ...)
  }
  expect_identical(as.array(extend(run(own[[2]]))), as.array(extend(run("chen", m = 10))))
  expect_refused(run(own), "argument", "`m` must be given")
  expect_refused(run(own, m = 12), "argument", "only for m = 10 and 11")
  expect_refused(driver_cud(own[c(1, 1)]), "argument", "two generators")
})

test_that("a t-value is the least for which the pairs fill every dyadic rectangle evenly", {
  counted_t <- function(pairs, m) {
    even <- function(k, t) {
      cell <- floor(2^k * pairs[, 1]) + 2^k * floor(2^(m - t - k) * pairs[, 2])
      all(tabulate(cell + 1, 2^(m - t)) == 2^t)
    }
    Find(function(t) all(vapply(0:(m - t), even, NA, t)), 0:m)
  }
  for (stride in list(NULL, 13, "auto")) {
    u <- cud_matrix(10, 3, "harase", stride = stride)[, 2]
    lags <- c(1:25, 1023)
    counted <- vapply(lags, function(lag) {
      counted_t(rbind(0, cbind(u, u[(0:1022 + lag) %% 1023 + 1])), 10)
    }, 0)
    expect_equal(cud_quality(10, 3, "harase", stride, lags)$t, counted)
  }
  # Harase (2021) chose generators whose successive pairs have a t-value of 0.
  expect_equal(cud_quality(32, 1, "harase", lags = 1)$t, 0)
  quality <- cud_quality(15, 5, "harase", 5)
  expect_equal(ggplot2::layer_data(plot(quality), 2)$y, quality$t)
  expect_refused(cud_quality(10, 2, lags = 0.5), "argument", "`lags`")
})

test_that("a sequence of one's own is laid out and shifted as the paper's is", {
  driver <- driver_sequence(function(m) cud_sequence(m))
  for_each_path(function() {
    fit <- quick(gaussian_model(1:3), 10, 9, kernel_ula(0.5), driver, 0.1, 0, seed = 7)
    expect_identical(as.array(fit), as.array(paper_fit(gaussian_model(1:3), kernel_ula(0.5), 9)))
  })
  rows <- function(shift, stride = NULL) {
    driver <- driver_at_m(driver_sequence(function(m) ppoints(10), shift, stride), 3)
    period_uniforms(new_period(driver, 10, 1, 0), 2)
  }
  expect_equal(rows("none"), matrix(ppoints(10)[outer(3 * 0:9, 0:1, "+") %% 10 + 1], 10))
  cells <- function(u) floor(u[, 1] * 2^30)
  expect_length(unique(bitwXor(cells(rows("digital", 7)), cells(rows("none", 7)))), 1)
})

test_that("a sequence of any length serves a tuned fit and a study, and is saved as its values", {
  modulus <- c(1021, 2039)
  lcg <- function(m) lcg_sequence(c(65, 995)[m - 9], modulus[m - 9]) / modulus[m - 9]
  fit <- lqmc(gaussian_model(1:2), m = 10, driver = driver_sequence(lcg), max_draws = 9, seed = 1)
  expect_false(holds_environment(fit))
  longer <- extend(fit)
  expect_equal(longer$steps, 2040)
  squares <- expectation(longer, function(x) x^2, TRUE)
  expect_near(squares$estimate, 1:2, 4 * squares$se)
  expect_refused(extend(fit, 11), "argument", "only for m = 10")

  study <- mse_study(
    gaussian_model(1:2), 10:11, c(0, 0), kernel = kernel_ula(0.5), seed = 1,
    driver = list(iid = driver_iid(), lcg = driver_sequence(lcg))
  )
  expect_equal(summary(study)$reduction$n, modulus - 1)
  expect_gt(min(summary(study)$reduction$lower), 10)
  expect_output(print(summary(study)), "lcg +mean +11 +2038")

  run <- function(f, m = 10) lqmc(model_double_well(), m = m, driver = driver_sequence(f))
  expect_refused(run(lcg, NULL), "argument", "`m` must be given")
  expect_refused(run(function(m) 0:1023 / 1024), "argument", "value number 1 is 0")
  expect_refused(run(function(m) 0.5), "argument", "about 2\\^m")
  expect_refused(run(function(m) stop("no table")), "argument", "no table")
})
