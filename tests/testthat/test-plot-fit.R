test_that("an effect is the prediction along one predictor, with the others at typical values", {
  fit <- lqmc(mpg ~ log(wt) * factor(cyl) + hp + (1 | gear), mtcars, tolerance = 0.05, seed = 1)
  plot <- plot(fit, "effects")
  expect_equal(levels(plot$data$panel), c("hp", "wt"))
  expected <- function(...) {
    unname(predict(fit, data.frame(...), "response", "credible", re.form = NA))
  }
  columns <- function(rows) unname(as.matrix(rows[c("y", "low", "high")]))
  alone <- subset(plot$data, panel == "hp")
  expect_equal(range(alone$value), range(mtcars$hp))
  expect_equal(columns(alone), expected(hp = alone$value, wt = mean(mtcars$wt), cyl = 8))
  sixes <- subset(plot$data, series == "cyl = 6")
  expect_equal(columns(sixes), expected(hp = mean(mtcars$hp), wt = sixes$value, cyl = 6))
  points <- ggplot2::layer_data(plot(fit, "effects", "hp"), 1)
  expect_equal(points[c("x", "y")], data.frame(x = mtcars$hp, y = mtcars$mpg), ignore_attr = TRUE)
  expect_refused(plot(fit, "effects", "qsec"), "argument", "wt")
  expect_refused(plot(lqmc(mpg ~ 1, mtcars, seed = 1), "effects"), "argument", "no predictor")
})

test_that("effects are drawn for every kind of predictor and response", {
  skip_if_not_installed("survival")
  rows <- transform(
    contract_rows(), day = as.Date("2024-01-01") + 1:150, flag = x > 0, text = letters[g]
  )
  rows$block <- cbind(rows$o, rows$share)
  cases <- list(
    list(real ~ day + flag * text + block, "gaussian"), list(rank ~ x * flag, "cumulative"),
    list(rank ~ g + x:o, "categorical"), list(count ~ poly(x, 2) + offset(o), "hurdle_poisson"),
    list(cbind(wins, trials - wins) ~ I(x > 0.5) + scale(o), "binomial"),
    list(survival::Surv(amount, flag) ~ o * share * real, "weibull")
  )
  for (case in cases) {
    plot <- plot(lqmc(case[[1]], rows, case[[2]], tolerance = 0.05, seed = 1), "effects")
    expect_true(with(plot$data, all(low < y & y < high)))
    expect_silent(ggplot2::ggplot_build(plot))
  }
})

test_that("group effects are sorted within a panel for each effect, under their levels' names", {
  data <- withr::with_seed(
    1, data.frame(g = paste0("site", 1:500), x = rnorm(2000), y = rnorm(500))
  )
  fit <- lqmc(I(y + x * rep(1:2, 1000) + sin(1:2000)) ~ (x || g), data, tolerance = 0.05, seed = 1)
  plot <- plot(fit, "groups")
  expect_equal(levels(plot$data$panel), c("g: (Intercept)", "g: x"))
  built <- ggplot2::ggplot_build(plot)
  for (i in 1:2) {
    own <- plot$data[as.integer(plot$data$panel) == i, ]
    expect_equal(order(own$place), order(own$median))
    expect_equal(own$median, summary(fit, own$variable)$q50)
    axis <- built$layout$panel_params[[i]]$y
    labels <- axis$get_labels()[!is.na(axis$get_breaks())]
    expect_lte(length(labels), 30)
    extremes <- own$level[c(which.min(own$median), which.max(own$median))]
    expect_true(all(extremes %in% labels) && all(labels %in% own$level))
  }
  expect_lt(length(capture.output(summary(fit))), 20)
})

test_that("no coefficient's interval is shrunk to a dot by another's", {
  rows <- plot(lqmc(mpg ~ I(wt / 1e4) + hp + disp + am, mtcars, seed = 1), "intervals")$data
  shares <- vapply(split(rows, rows$panel), function(own) {
    min(own$high - own$low) / diff(range(own$low, own$high))
  }, 0)
  expect_gt(min(shares), 1 / 15)
  expect_equal(rows$panel[rows$variable == "hp"], rows$panel[rows$variable == "disp"])
})

test_that("a binary response is checked with a bar for each label", {
  plot <- plot(
    lqmc(factor(am, labels = c("auto", "manual")) ~ wt, mtcars, binomial(), seed = 1), "predictive"
  )
  expect_s3_class(plot$layers[[1]]$geom, "GeomCol")
  expect_equal(plot$data$y, c(19, 13) / 32)
  expect_true(with(plot$data, all(low < y & y < high)))
  expect_equal(ggplot2::layer_scales(plot)$x$labels, c("auto", "manual"))
})

test_that("the effects plot holds predictors at the conditions, in a panel for each", {
  fit <- quick(mpg ~ wt + hp + am, mtcars, m = 8, seed = 1)
  curves <- plot(fit, "effects", "wt", conditions = list(am = 0:1, hp = 100), level = 0.5)$data
  expect_equal(levels(curves$panel), c("wt, am = 0", "wt, am = 1"))
  new <- data.frame(wt = curves$value, hp = 100, am = rep(0:1, each = 60))
  expect_equal(as.matrix(curves[c("y", "low", "high")]),
               predict(fit, new, interval = "credible", level = 0.5), ignore_attr = TRUE)
  expect_refused(plot(fit, "effects", conditions = list(gear = 4)), "argument", "among wt, hp, am")
  expect_refused(plot(fit, "trace", level = 0.5), "argument", "level")
})

test_that("a smooth of two variables is a surface, and large counts stay at the edge", {
  skip_if_not_installed("mgcv")
  fit <- quick(Ozone ~ s(Temp, Wind, k = 8), airquality, m = 8, seed = 1)
  plot <- plot(fit, "effects")
  cells <- plot$data[!is.na(plot$data$height), ]
  expect_equal(cells$height, unname(predict(fit, data.frame(Temp = cells$value, Wind = cells$y))))
  expect_no_warning(ggplot2::ggplot_build(plot))
  skip_if_not_installed("MASS")
  points <- ggplot2::layer_data(
    plot(quick(y ~ trt, MASS::epil, poisson, m = 8, seed = 1), "effects")
  )
  expect_equal(nrow(points), 236)
  expect_lt(max(points$y), 25)
})

test_that("a factor's effects share a panel with the zero line, and long titles wrap", {
  rows <- data.frame(f = gl(3, 40), y = rep(c(0, 1, 500), each = 40) + cos(1:120))
  plot <- plot(quick(y ~ f, rows, m = 8, seed = 1), "intervals")
  expect_equal(plot$data$panel[2], plot$data$panel[3])
  expect_true(plot$data$panel[2] %in% plot$layers[[1]]$data$panel)
  name <- "cor_Nest__Intercept__FoodTreatmentSatiatedAndThenSomeMoreBesides"
  lines <- strsplit(wrap_labels(name, 28), "\n")[[1]]
  expect_equal(paste(lines, collapse = ""), name)
  expect_lte(max(nchar(lines)), 28)
})

test_that("the effects plot says where it holds the other predictors", {
  cars <- transform(mtcars, am = factor(am, labels = c("automatic", "manual")))
  fit <- quick(mpg ~ wt + hp + am + (1 | cyl), cars, m = 8, seed = 1)
  caption <- function(...) gsub("\n", " ", plot(fit, "effects", ...)$labels$caption)
  expect_equal(
    caption("wt"), "Held fixed when not plotted: hp = 147, am = automatic, random effects at 0."
  )
  expect_match(caption(), "wt = 3.22, hp = 147, am = automatic")
  expect_equal(
    caption("wt", conditions = list(hp = 100, am = levels(cars$am)), marginal = TRUE),
    "Held fixed when not plotted: hp = 100, random effects averaged over."
  )
  expect_null(plot(update(fit, . ~ wt), "effects")$labels$caption)
})
