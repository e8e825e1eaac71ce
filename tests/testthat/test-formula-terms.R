d <- twelve_groups()
outline <- function(formula, data = d, ...) {
  quick(formula, data, ..., m = 8, chains = 1, kernel = kernel_mala(1e-9), warmup = 0, seed = 1)
}
variables <- function(formula) outline(formula)$model$variables

test_that("the fixed part is glm()'s, wherever the bars stand in a random formula", {
  skip_on_cran()
  withr::local_seed(1)
  data <- transform(d, w = runif(120), on = x > 7)
  pieces <- c(
    "x", "w", "f", "t", "on", "x:f", "f:t", "w * t", "f / x", "(x + w + f)^2", "0", "1", ".",
    "offset(w)", "poly(w, 2)", "I(f == 'a' | x > 15)", "ifelse(on | w > 0.5, x, 0)", "w %in% t",
    "(w - 1)", "(t - x)", "as.numeric(!on | f == 'b')", "xor(on, w > 0.5 | x < 3)"
  )
  bars <- c("(1 | g)", "(0 + x | t)", "(w || f)", "diag(0 + x + w | g)", "((1 | t:f))")
  for (i in 1:80) {
    count <- sample(5, 1)
    fixed <- paste(sample(c("+", "-"), count, TRUE, 2:1), sample(pieces, count))
    chosen <- sample(bars, sample(0:2, 1))
    place <- order(c(seq_len(count), runif(length(chosen), 0, count + 1)))
    written <- paste("y ~", paste(c(fixed, sprintf("+ %s", chosen))[place], collapse = " "))
    peer <- glm(paste("y ~", paste(fixed, collapse = " ")), data = data)
    fit <- outline(sub("~ +", "~", written, fixed = TRUE), data)
    expect_equal(model.matrix(fit), model.matrix(peer), ignore_attr = "contrasts", label = written)
    offset <- predict(fit, re.form = NA) - drop(model.matrix(fit) %*% coef(fit))
    expect_near(offset, peer$offset %||% 0, 1e-9)
    sds <- sum(c(1, 1, 2, 2, 1)[bars %in% chosen])
    expect_length(grep("^sd_", fit$model$variables), sds)
  }
})

test_that("a bar inside a function is R's own, and gives lm()'s coefficient", {
  formula <- y ~ x + I(f == "a" | f == "b")
  expect_near(coef(lqmc(formula, d, seed = 1)), coef(lm(formula, d)), 0.01)
  twice <- function(x) 2 * x
  expect_named(
    coef(outline(y ~ twice(x > 9 | f == "a"))), c("(Intercept)", "twice(x > 9 | f == \"a\")")
  )
})

test_that("a minus sign removes a term, a group term too, from inside parentheses too", {
  expect_named(coef(outline(y ~ (1 | g) - 1 + x)), "x")
  expect_named(coef(outline(y ~ (1 | g) - x)), "(Intercept)")
  expect_named(coef(outline(y ~ x + ((1 | g) - 1))), "x")
  expect_equal(variables(y ~ x + (1 | g) - (1 | g)), variables(y ~ x))
  expect_equal(variables(y ~ x - (1 | g)), variables(y ~ x))
})

test_that("diag() makes every effect independent, those of a factor too", {
  expect_identical(
    as.array(outline(y ~ x + diag(1 + x | g))), as.array(outline(y ~ x + (x || g)))
  )
  fit <- lqmc(y ~ x + diag(f | g), d, seed = 1, tolerance = 0.05)
  by_hand <- lqmc(
    y ~ x + (1 | g) + (0 + I(0 + (f == "b")) | g) + (0 + I(0 + (f == "c")) | g), d, seed = 1,
    tolerance = 0.05
  )
  expect_equal(summary(fit)[-1], summary(by_hand)[-1])
  expect_equal(summary(fit)$variable[4:6], paste0("sd_g__", c("Intercept", "fb", "fc")))
  expect_equal(predict(fit, d[3, ]), fitted(by_hand)[3])
  expect_named(ranef(fit)$g, c("(Intercept)", "fb", "fc"))
})

test_that("grouping factors expand as in lme4, under the names of the first release", {
  groups <- function(right) {
    term_group_names(read_terms(str2lang(right), y ~ 1, d, globalenv())$bars)
  }
  expect_equal(groups("(1 | g / t / f)"), c("g:t:f", "g:t", "g"))
  expect_equal(groups("(x || g / t)"), c("g:t", "g", "g:t", "g"))
  expect_equal(groups("(1 | g * t)"), c("g", "t", "t:g"))
  expect_equal(groups("(1 | g / (t + f))"), c("g:f", "g:t", "g"))
})

test_that("any other wrapper or misplaced bar is an error that names it", {
  wrappers <- c(
    "ou(0 + t | g)", "cs(t | g)", "us(1 | g)", "exp(x | g)", "toep((t + 0 | g))", "scale(x | g)",
    "I(1 | g)", "glmmTMB::rr(t | g, d = 2)", "madeup(x > 1 | g > 1)"
  )
  for (wrapper in wrappers) {
    name <- sub("[(].*", "", sub(".*::", "", wrapper))
    expect_refused(outline(reformulate(c("x", wrapper), "y")), "formula", paste0(name, "\\(\\)"))
  }
  expect_refused(outline(y ~ x + (x | 1)), "formula", "must name a column")
  expect_refused(outline(y ~ x * (1 | g)), "formula", "interaction")
  expect_refused(outline(y ~ (1 | p | id | g)), "formula", "one label")
  expect_refused(outline(y ~ x + y:f), "formula", "also among the predictors")
  expect_warning(
    read_terms(quote(x + f | g), y ~ 1, d, globalenv()), class = "lqmc_warning_formula"
  )
})

test_that("a formula may be a string or a call, and sees the caller's variables", {
  shift <- 3
  expected <- coef(lqmc(y ~ I(x - shift), d, seed = 1))
  expect_identical(coef(lqmc("y ~ I(x - shift)", d, seed = 1)), expected)
  expect_identical(coef(lqmc(quote(y ~ I(x - shift)), d, seed = 1)), expected)
  expect_near(expected[[2]], 0.317, 0.001)
  expect_refused(lqmc("y ~ x +", d), "formula", "cannot be read")
})
