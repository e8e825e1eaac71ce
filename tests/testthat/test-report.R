paragraph <- function(...) methods_text(quick(..., seed = 1))[1]

expect_says <- function(text, ...) for (phrase in c(...)) expect_match(text, phrase, fixed = TRUE)

test_that("the paragraph has the model, the data, every prior and the diagnostics", {
  rows <- transform(ChickWeight, weight = replace(weight, 1:3, NA))
  fit <- lqmc(
    weight ~ Time + Diet + (Time | Chick), rows, prior_sigma = prior_gamma(2, 0.1), seed = 1
  )
  text <- methods_text(fit)
  table <- summary(fit)
  expect_says(
    text[1], "weight, had a Gaussian likelihood with the identity link",
    "fixed effects were an intercept, Time and Diet.",
    "correlated intercepts and slopes of Time for the 50 levels of Chick",
    "575 observations; 3 rows were dropped", "gamma(shape 2, rate 0.1) for sigma", "LKJ(1)",
    paste("version", packageVersion("lqmc")), "16 chains",
    sprintf("R-hat was %.3f", max(table$rhat)),
    format(signif(min(table$sd / table$error)^2, 2), big.mark = ",")
  )
  priors <- prior_summary(fit)$prior
  expect_says(text[1], unlist(regmatches(priors, gregexpr("[0-9][0-9.]*", priors))))
  expect_equal(sub(",.*", "", text[-1]), c("Harase", "Liu"))
  expect_output(print(text), "^We fitted")
})

test_that("it describes each kind of response and term", {
  skip_if_not_installed("survival")
  expect_says(
    paragraph(
      survival::Surv(time, status) ~ age + survival::strata(sex), survival::lung, "cox", m = 8
    ),
    "Cox proportional hazards", "each of 2 strata", "of which 63 were censored", "Dirichlet"
  )
  expect_says(
    paragraph(breaks * (breaks > 20) ~ wool + offset(log(x)), transform(warpbreaks, x = 2),
              "hurdle_neg_binomial", auxiliary = list(hu = ~tension), m = 8),
    "a hurdle negative binomial likelihood", "the offset log(x)",
    "of the parameter hu, with the logit link, were an intercept and tension"
  )
  expect_says(
    paragraph(Sat ~ Infl, MASS::housing, "cumulative", weights = Freq, m = 8),
    "in order, Low, Medium and High", "1,681 observations in 72 rows"
  )
  expect_says(
    paragraph(cbind(mpg, hp) ~ wt + (1 | p | cyl), mtcars, m = 8),
    "The response, hp,", "residuals were correlated", "cyl were correlated across formulas"
  )
  expect_says(
    paragraph(weight ~ ar1(Time | Chick), ChickWeight[1:60, ], m = 8, truncated = list(lower = 0)),
    "autoregressive process over Time within Chick", "truncation below at 0"
  )
})

test_that("it does not hide a fit that is unreliable, or a sampler that the user chose", {
  text <- methods_text(quick(
    mpg ~ wt, mtcars, m = 8, kernel = kernel_ula(1e-7), driver = driver_iid(), seed = 1
  ))
  expect_length(text, 1)
  expect_says(text, "unadjusted Langevin algorithm with the step size 1e-07", "was not reliable")
})

test_that("column names stay plain text", {
  rows <- stats::setNames(mtcars[c("mpg", "wt", "cyl")], c("miles %s", "{stop()} *a*", "g\\1"))
  expect_says(
    paragraph(`miles %s` ~ `{stop()} *a*` + (1 | `g\\1`), rows, m = 8),
    "The response, miles %s, had", "an intercept and {stop()} *a*.", "3 levels of g\\1."
  )
})
