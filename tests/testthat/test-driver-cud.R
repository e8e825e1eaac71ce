test_that("both tables give the published first words, for every m", {
  words <- read.csv(test_path("fixtures", "lfsr-first-words.csv"))
  generators <- split(words, paste(words$table, words$m))
  expect_length(generators, 48)
  for (g in generators) {
    m <- g$m[1]
    expect_identical(cud_sequence(m, g$table[1], rows = 16), (g$word %/% 2^(32 - m)) / 2^m)
    # A digital shift keeps all 32 bits, so the XOR of two values is that of their words.
    shifted <- floor(cud_matrix(m, 1, g$table[1], "digital", 1, rows = 16, stride = 1) * 2^32)
    xor_low <- function(x) bitwXor(x %% 2^30, x[1] %% 2^30)
    expect_identical(xor_low(drop(shifted)), xor_low(g$word))
  }
})

test_that("a whole period follows the paper's recurrence", {
  bits <- c(rep(0, 9), 1)
  for (i in 11:1023) bits[i] <- (bits[i - 10] + bits[i - 7]) %% 2
  expected <- vapply(0:1022, function(i) sum(bits[(115 * i + 0:9) %% 1023 + 1] * 2^-(1:10)), 0)
  expect_identical(cud_sequence(10), expected)
})

test_that("the variate matrix widens its rows until they are coprime to the period", {
  v <- cud_sequence(12)
  rows_of <- function(stride, d) matrix(rep(v, stride), ncol = stride, byrow = TRUE)[, seq_len(d)]
  expect_identical(cud_matrix(12, 4), rows_of(4, 4))
  # 4095 = 3^2 x 5 x 7 x 13, so 5, 6 and 7 all fail.
  expect_identical(cud_matrix(12, 5), rows_of(8, 5))
})

test_that("every column is stratified, whatever m, d, table and shift", {
  withr::local_seed(1)
  for (i in 1:40) {
    m <- sample(10:14, 1)
    u <- cud_matrix(
      m, sample(40, 1), sample(c("chen", "harase"), 1), sample(c("none", "rotation", "digital"), 1)
    )
    expect_true(all(u > 0 & u < 1))
    expect_equal(max(apply(floor(u * 2^m), 2, anyDuplicated)), 0)
  }
})

test_that("a rotation adds one uniform to each column", {
  shifts <- (cud_matrix(10, 200, shift = "rotation", seed = 1) - cud_matrix(10, 200)) %% 1
  expect_lt(max(apply(shifts, 2, sd)), 1e-15)
  expect_gt(ks.test(shifts[1, ], "punif")$p.value, 0.001)
})

test_that("a seed alone gives the paper's rotation", {
  expect_identical(cud_matrix(10, 2, seed = 7), paper_rows(2))
  expect_false(identical(cud_matrix(10, 2, seed = 8), paper_rows(2)))
})

test_that("an impossible m is refused with an explanation", {
  expect_refused(cud_sequence(33), "argument", "exponent")
  expect_refused(cud_sequence(9), "argument", "harase")
  expect_refused(cud_sequence(32), "limit", "rows")
  expect_refused(cud_matrix(10, 2, shift = "random"), "argument", "`shift`.*\"random\"")
  expect_refused(lqmc(model_double_well(), m = 1000), "argument", "2\\^m - 1 steps")
})

test_that("a run at m = 32 can start from its last rows", {
  period <- new_period(driver_cud("chen", "none"), 2^32 - 1, 1, 0)
  sampler <- new_sampler(gaussian_model(1), kernel_ula(1), period$steps, threads = 1)
  run <- run_chains(sampler, period, list(state = matrix(0)), 1:2, first_row = 2^32 - 3, steps = 2)
  # With h = 1 a draw is its own noise. One step on from the last value is the first again.
  last <- round(pnorm(run$draws[2] / sqrt(2)) * 2^32)
  bits <- rev(last %/% 2^(0:31) %% 2)
  for (i in 32 + seq_len(3632)) bits[i] <- sum(bits[i - 32 + c(0, 2, 6, 7)]) %% 2
  expect_identical(sum(tail(bits, 32) * 2^-(1:32)), cud_sequence(32, rows = 1))
})

test_that("each short generator has a full period, and fills the square evenly", {
  for (m in as.numeric(names(short_generators))) {
    period <- new_period(driver_cud(shift = "none"), 2^m - 1, 1, 0, least_m = m)
    # The point at the origin completes the net.
    u <- rbind(0, period_uniforms(period, 2))
    for (k in 0:m) expect_setequal(floor(2^k * u[, 1]) + 2^k * floor(2^(m - k) * u[, 2]), 1:2^m - 1)
  }
})
