# 70 rows fill one chunk and part of another.
rows <- withr::with_seed(
  1, data.frame(x = runif(70, 0.2, 0.8), y = rnorm(70), high = c(TRUE, FALSE))
)

# With a and b near 0.5, every one of these is defined.
inner <- function(names) sprintf("%s(a * x + b / 4)", names)
expressions <- c(
  inner(c(
    "exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "abs", "sin", "cos", "tan", "asin",
    "acos", "atan", "sinh", "cosh", "tanh", "asinh", "atanh", "gamma", "lgamma", "plogis", "qlogis",
    "pnorm", "dnorm", "I"
  )),
  "acosh(1 + a * x + b)", "abs(a - x) * b", "log(a, base = b + x + 1)", "beta(a, b + x)",
  "lbeta(b = a, a = b + x)", "plogis(x, a, b)", "qlogis(x, scale = a, location = b)",
  "pnorm(x, a, b)", "dnorm(x, sd = a, mean = b)", "pmax(x - a, 0) + pmin(b, x)",
  "ifelse(high, a, b * x)", "ifelse(x > 0.5, a * log(abs(x)), -b)", "a^b + x^a + b^2 + (-b)^3",
  "(x - a)^2 / b^-1.5", "-a / (+b + pi * x)", "a * (x > 0.5) + b * rank(x) / 70",
  "SSasymp(x, a, b, a)", "SSasympOff(x, a, b, a)", "SSasympOrig(x, a, b)",
  "SSbiexp(x, a, b, b, -a)", "SSfol(2, x, a, -b, b)", "SSfpl(x, a, 2, b, a)",
  "SSgompertz(x, a, b, a)", "SSlogis(x, 2, a, b)", "SSmicmen(x, K = a, Vm = b)",
  "SSweibull(x, a, b, a, b)"
)

test_that("every function has the value and the slope of R's own, on every path", {
  used <- unlist(lapply(expressions, function(text) all.names(str2lang(text))))
  expect_setequal(setdiff(program_functions, used), character())
  for (text in expressions) {
    model <- plain_model(
      reformulate(text, "y"), rows, nonlinear = a + b ~ 1, init = 0.5,
      prior = normal_priors(a = c(0.5, 0.1), b = c(0.5, 0.1)), prior_sigma = prior_exponential(1)
    )
    expect_density(model, function(point) {
      mean <- c(eval(str2lang(text), c(rows, a = point[1], b = point[2])))
      sum(dnorm(rows$y, mean, exp(point[3]), log = TRUE), dnorm(point[1:2], 0.5, 0.1, log = TRUE)) +
        log_of_exponential(point[3])
    }, points_about(c(0.5, 0.5, 0), 0.05))
  }
})

test_that("a power of zero, and the branch that is not taken, have no slope", {
  doses <- data.frame(x = c(0, 0, 1, 2, 4), y = c(0.1, -0.2, 1, 1.5, 2))
  for (text in c("a * x^b", "ifelse(x > 0, a * exp(b * log(x + 0 * a)), 0)")) {
    model <- plain_model(
      reformulate(text, "y"), doses, nonlinear = a + b ~ 1, init = 0.5, se = 1 + 0 * x,
      prior = normal_priors(a = c(1, 1), b = c(1, 1))
    )
    expect_density(model, function(point) {
      -sum((doses$y - point[1] * doses$x^point[2])^2, (point - 1)^2) / 2
    }, points_about(c(1, 0.6), 0.1))
  }
})

test_that("a part that recurs is computed once", {
  count <- function(expression) length(compile_program(expression, "a", "x")$operations)
  expect_equal(count(quote(exp(a * x) / exp(a * x))), count(quote(exp(a * x))) + 1)
})
