for (package in c("generics", "parameters", "glmmTMB", "survival")) skip_if_not_installed(package)

rows <- withr::with_seed(1, {
  rows <- data.frame(x = rnorm(600), f = gl(2, 1, 600, c("a", "b")), z = rnorm(600), g = gl(30, 20))
  transform(rows, y = (runif(600) > plogis(z - 1)) *
              rnbinom(600, 3, mu = exp(1 + x / 2 + (f == "b") / 2 + rnorm(30)[g] / 2)))
})
zeros <- lqmc(
  y ~ x + f + (1 | g), rows, "zero_inflated_neg_binomial", auxiliary = list(zi = ~z), seed = 1
)
peer <- suppressWarnings(glmmTMB::glmmTMB(y ~ x + f + (1 | g), rows, glmmTMB::nbinom2(), ~z))
peer_table <- do.call(rbind, coef(summary(peer))[c("cond", "zi")])
cox <- lqmc(survival::Surv(time, status) ~ age + sex, survival::lung, "cox", seed = 1)
ratings <- lqmc(Sat ~ Infl, MASS::housing, "cumulative", weights = Freq, seed = 1)

expect_like_peer <- function(estimates) {
  expect_near(estimates, peer_table[, 1], 0.25 * peer_table[, 2])
}

test_that("tidy() has broom.mixed's columns, and no internal variable", {
  table <- generics::tidy(zeros)
  expect_equal(table$component, c("cond", "cond", "cond", "zi", "zi", "cond", "cond"))
  expect_equal(table$group, c(rep(NA, 6), "g"))
  expect_like_peer(table$estimate[1:5])
  expect_equal(generics::tidy(zeros, component = "zi")$term, c("zi_(Intercept)", "zi_z"))
  effects <- generics::tidy(zeros, "ran_vals")
  expect_equal(
    effects[c("level", "estimate")],
    data.frame(level = levels(rows$g), estimate = ranef(zeros)$g[[1]])
  )
  expect_equal(generics::tidy(cox, c("fixed", "ran_pars", "ran_vals"))$term, c("age", "sex"))
})

test_that("insight gives each component's coefficients, covariances and priors", {
  expect_equal(insight::find_parameters(zeros)$zero_inflated, c("zi_(Intercept)", "zi_z"))
  expect_equal(insight::get_varcov(zeros, "zi"), vcov(zeros)[4:5, 4:5])
  expect_near(sqrt(diag(insight::get_varcov(zeros))) / peer_table[1:3, 2], 1, 0.15)
  priors <- insight::get_priors(update(cox, prior = prior_student_t(3, 1, 2), m = 8))
  expect_equal(
    priors,
    data.frame(
      Parameter = c("age", "sex"), Distribution = "student_t", df = 3, Location = 1, Scale = 2
    )
  )
})

test_that("model_parameters() lays a fit out as it does glmmTMB's", {
  table <- parameters::model_parameters(zeros, effects = "all")
  expect_equal(
    table$Component,
    rep(c("conditional", "zero_inflated", "dispersion", "conditional"), c(3, 2, 1, 1))
  )
  expect_equal(table$Parameter[7], "SD (Intercept)")
  expect_like_peer(table$Median[1:5])
  expect_equal(table$SE, summary(zeros)$sd[1:7])
  expect_equal(
    nrow(parameters::model_parameters(zeros, effects = "random", group_level = TRUE)), 30
  )
  constant <- update(zeros, auxiliary = NULL, tolerance = 0.05)
  logit <- parameters::model_parameters(constant, component = "zero_inflated")
  expect_equal(logit$Median, qlogis(median(as.matrix(constant)[, "zi"])), tolerance = 1e-6)
  expect_refused(parameters::model_parameters(zeros, p_adjust = "holm"), "argument", "p-values")
})

test_that("mice pools fits as it pools lm()", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(airquality, m = 3, seed = 1, printFlag = FALSE)
  found <- summary(mice::pool(with(imputed, lqmc(Ozone ~ Wind, seed = 1))))
  expected <- summary(mice::pool(with(imputed, lm(Ozone ~ Wind))))
  expect_near(found$estimate, expected$estimate, 0.03 * expected$std.error)
  expect_near(found$std.error / expected$std.error, 1, 0.03)
})

test_that("modelsummary exponentiates the coefficients, and nothing else", {
  skip_if_not_installed("modelsummary")
  table <- modelsummary::modelsummary(
    list(zeros, cox), "data.frame", fmt = 6, statistic = NULL, exponentiate = TRUE, gof_map = NA
  )
  expect_setequal(table$term, c(names(coef(zeros)), "shape", "SD (Intercept g)", "age", "sex"))
  value <- function(terms, column) as.numeric(table[match(terms, table$term), column])
  expect_like_peer(log(value(names(coef(zeros)), "(1)")))
  expect_near(value(c("shape", "SD (Intercept g)"), "(1)"), summary(zeros)$q50[6:7], 1e-6)
  expect_near(value("sex", "(2)"), 0.599, 0.01)
})

test_that("sjPlot's table has each estimate under its own title", {
  skip_if_not_installed("sjPlot")
  cells <- function(...) {
    text <- strsplit(gsub("<[^>]*>", "", sjPlot::tab_model(...)$page.content), "\n")[[1]]
    Filter(nzchar, trimws(text))
  }
  after <- function(text, label, by = 1) as.numeric(text[which(text == label) + by])
  text <- cells(zeros, digits = 5)
  expect_like_peer(
    log(
      c(after(text, "(Intercept)"), after(text, "x"), after(text, "f [b]"), after(text, "z"))
    )[c(1, 3, 4, 2, 5)]
  )
  expect_near(after(cells(ratings), "Infl [High]"), 3.48, 0.05)
  expect_false(any(grepl("baseline|Intercept", cells(cox))))
  choices <- update(ratings, family = "categorical")
  text <- cells(choices)
  expect_near(
    after(text, "Infl [High]", c(1, 3)),
    exp(coef(choices)[paste0(sub("Sat: ", "", grep("^Sat", text, value = TRUE)), "_InflHigh")]),
    0.03
  )
  withr::local_options(lifecycle_verbosity = "quiet")
  expect_equal(sjPlot::plot_model(cox)$data$estimate, exp(summary(cox)$q50[2:3]))
})

test_that("gtsummary finds each coefficient's variable, and names the ratio", {
  skip_if_not_installed("gtsummary")
  table <- function(fit) {
    suppressMessages(gtsummary::tbl_regression(fit, exponentiate = TRUE))$table_body
  }
  found <- table(zeros)
  found <- found[!is.na(found$estimate), ]
  expect_equal(paste(found$component, found$label), c("cond x", "cond b", "zi z"))
  expect_equal(found$estimate, unname(exp(coef(zeros)[c(2, 3, 5)])))
  expect_equal(table(cox)$coefficients_label, c("HR", "HR"))
  expect_equal(unname(table(ratings)$label), c("Infl", "Low", "Medium", "High"))
})
