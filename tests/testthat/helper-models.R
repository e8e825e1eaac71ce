# 77 rows fill one chunk, one more panel, and part of another.
toy_regression <- function(rows = 77, columns = 3) {
  withr::with_seed(1, {
    x <- matrix(rnorm(rows * columns), rows)
    eta <- drop(x %*% seq(-1, 1, length.out = columns))
    list(x = x, y = eta + rnorm(rows), binary = rbinom(rows, 1, plogis(eta)))
  })
}

# Each built-in model beside its potential and gradient, written afresh in R.
model_pairs <- function() {
  toy <- toy_regression()
  x <- toy$x
  table <- matrix(toy$y[1:15], 3)
  cells <- function(p) p[1] + outer(p[2:4], p[5:9], "+")
  list(
    linear = list(
      model = model_linear(x, toy$y, sigma = 2, prior_sd = 3),
      potential = function(p) sum((toy$y - x %*% p)^2) / 8 + sum(p^2) / 18,
      gradient = function(p) drop(crossprod(x, x %*% p - toy$y)) / 4 + p / 9
    ),
    logistic = list(
      model = model_logistic(x, toy$binary),
      potential = function(p) {
        sum(p^2) / 2 - sum(dbinom(toy$binary, 1, plogis(x %*% p), log = TRUE))
      },
      gradient = function(p) drop(crossprod(x, plogis(x %*% p) - toy$binary)) + p
    ),
    crossed = list(
      model = model_crossed(table),
      potential = function(p) {
        sds <- c(1, rep(exp(p[10:11] / 2), c(3, 5)), 1, 1)
        -sum(dnorm(table, cells(p), log = TRUE), dnorm(p, 0, sds, log = TRUE))
      },
      gradient = function(p) {
        residual <- cells(p) - table
        shrunk <- p[2:9] * rep(exp(-p[10:11]), c(3, 5))
        c(
          sum(residual) + p[1], c(rowSums(residual), colSums(residual)) + shrunk,
          p[10:11] + (c(3, 5) - c(sum((shrunk * p[2:9])[1:3]), sum((shrunk * p[2:9])[4:8]))) / 2
        )
      }
    ),
    double_well = list(
      model = model_double_well(),
      potential = function(p) p^2 / 4 - log(1 + p^2) / 2,
      gradient = function(p) p / 2 - p / (1 + p^2)
    )
  )
}

# Independent normals with the given variances, on the C path.
gaussian_model <- function(variances) {
  model_linear(matrix(0, 1, length(variances)), 0, sigma = 1, prior_sd = sqrt(variances))
}

# Runs that are short on purpose need not have converged.
quick <- function(...) suppressWarnings(lqmc(...), classes = "lqmc_warning")

for_each_path <- function(check) {
  for (path in lqmc_capabilities()$paths) withr::with_options(list(lqmc.path = path), check())
}

# `expected` and `bound` must each recycle evenly, so that one which is missing cannot pass.
expect_near <- function(actual, expected, bound) {
  sizes <- lengths(lapply(list(actual, expected, bound), unlist))
  fits <- all(sizes > 0) && all(max(sizes) %% sizes == 0) && all(is.finite(unlist(bound)))
  excess <- if (fits) max(unlist(abs(actual - expected) - bound)) else NA
  expect(isTRUE(excess <= 0), sprintf(
    "%s is not near its expected value: the lengths are %s, and the worst is %g past its bound.",
    deparse1(substitute(actual)), toString(sizes), excess
  ))
}

# Puts another function in place of one of the package's own, until the test ends.
local_mock_namespace <- function(name, replacement, frame = parent.frame()) {
  original <- get(name, asNamespace("lqmc"))
  withr::defer(utils::assignInNamespace(name, original, "lqmc"), frame)
  utils::assignInNamespace(name, replacement, "lqmc")
}

expect_refused <- function(code, kind, pattern = NULL) {
  expect_error(code, pattern, class = paste0("lqmc_error_", kind))
}

# The same posterior, within five of the two fits' standard errors.
expect_same_posterior <- function(fit, other) {
  a <- summary(fit, errors = TRUE)
  b <- summary(other, errors = TRUE)
  expect_near(a$mean, b$mean, 5 * sqrt(a$error^2 + b$error^2))
  expect_near(a$sd, b$sd, 5 * sqrt(a$sd_error^2 + b$sd_error^2))
}

# For code that runs in another R process, which must find this very build of the package.
skip_unless_installed <- function() {
  skip_if_not(dir.exists(system.file("Meta", package = "lqmc")), "lqmc is loaded from source")
}

# A slope of 0.3, a step of 2 from "c" to the other levels of f, and twelve groups.
twelve_groups <- function() {
  withr::with_seed(1, {
    d <- data.frame(
      x = rep(1:20, 6), g = rep(1:12, each = 10), t = gl(4, 1, 120), f = rep(c("a", "b", "c"), 40)
    )
    d$y <- 0.3 * d$x + 2 * (d$f != "c") + rnorm(12, 0, 2)[d$g] + rnorm(120)
    d
  })
}

# The package's warnings from some code, as messages.
warnings_from <- function(code) {
  found <- character()
  withCallingHandlers(code, lqmc_warning = function(warning) {
    found <<- c(found, conditionMessage(warning))
    invokeRestart("muffleWarning")
  })
  found
}

# By central differences, with a column for each coordinate.
jacobian <- function(f, x) {
  vapply(seq_along(x), function(j) {
    shift <- replace(0 * x, j, 1e-5)
    (f(x + shift) - f(x - shift)) / 2e-5
  }, f(x))
}

# How far the gradient is from differences of the potential, along each axis.
check_slopes <- function(model, point, metric = NULL) {
  apply(diag(length(point)), 2, function(axis) {
    compare_gradient(model, point, axis, metric)[["difference"]]
  })
}

# The generics that a fit refuses, since they need a maximised likelihood.
likelihood_generics <- c("AIC", "BIC", "extractAIC", "logLik", "anova", "drop1")
