test_that("levels that factor() has sorted as text are out of order, and others are not", {
  days <- as.Date("2019-12-20") + 9 * 0:5
  quarters <- paste0("Q", 1:4, " ", rep(2019:2020, each = 4))
  ordered_sets <- list(
    paste0("V", 1:12), as.character(1:12), month.abb, month.name, c("Mon", "Tue", "Wed", "Thu"),
    c("Baseline", "Week 2", "Week 4", "Week 12"), format(days, "%d/%m/%Y"),
    format(days, "%m.%d.%Y"), paste0("2020-", 1:12), quarters, c("0.5 h", "2 h", "10 h"),
    c("0-9", "10-19", "20-99", "100-199"), paste(c("Spring", "Fall"), rep(2019:2020, each = 2))
  )
  for (levels in ordered_sets) {
    expect_null(check_level_order(levels, "visit"))
    expect_null(check_level_order(rev(levels), "visit"))
    expect_refused(check_level_order(sort(levels), "visit"), "data", "visit are out of order")
  }
  for (levels in list(
    month.abb[c(9:12, 1:6)], c("Day -7", "Day -1", "Day 3"), c("pre", "post", "follow-up"), letters,
    format(days), c("22:00", "23:00", "0:00", "1:00"), c("Day 1", "Day 7", "Week 2", "Month 1")
  )) {
    expect_null(check_level_order(levels, "visit"))
  }
})

test_that("ar1(), mo() and an ordinal response refuse such levels", {
  d <- withr::with_seed(1, data.frame(k = 1:12, id = gl(6, 12), y = rnorm(72)))
  d$visit <- ordered(paste0("V", d$k))
  expect_refused(lqmc(y ~ ar1(0 + visit | id), d), "data", "out of order")
  expect_refused(lqmc(y ~ mo(visit), d), "data", "out of order")
  expect_refused(lqmc(visit ~ y, d, "cumulative"), "data", "out of order")
  d$code <- ordered(d$k %% 3, c(2, 0, 1))
  expect_s3_class(lqmc(code ~ y, d, "cumulative", seed = 1), "lqmc_fit")
})
