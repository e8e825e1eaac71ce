local_globals <- function(values, frame = parent.frame()) {
  list2env(values, globalenv())
  withr::defer(rm(list = names(values), envir = globalenv()), frame)
}

test_that("a thawed function sees what the original saw, and no global", {
  makers <- list(
    function(mu) {
      function(x) {
        mu <- c(mu)
        x - mu
      }
    },
    function(mu) {
      function(x) {
        if (x > 100) mu <- 0
        x - mu
      }
    },
    function(mu) {
      function(x) {
        mu[2] <- 0
        x - mu[1]
      }
    },
    function(mu) function(x, centre = mu) x - centre,
    function(...) function(x) x - sum(...),
    function(...) function(x) x - ..1,
    function(mu) function(x) x - get("mu"),
    function(mu) splinefun(0:9, 0:9 - mu),
    function(mu) approxfun(0:9, 0:9 - mu),
    function(mu) Vectorize(function(x) x - mu),
    function(sd) function(x) x - sd - sd(c(1, 1)),
    function(mu) {
      shift <- function(x) x - mu
      function(x) do.call("shift", list(x))
    },
    function(mu) {
      box <- list2env(list(value = mu, pull = function(x) x - box$value))
      function(x) box$pull(x)
    },
    function(mu) {
      lower <- function(x, k) if (k == 0) x else lower(x - 1, k - 1)
      helpers <- list(inner = list(f = function(x) lower(x, qnorm(pnorm(0)) + mu)))
      function(x) helpers$inner$f(x)
    },
    function(mu) {
      line <- lm(y ~ I(x - mu), data.frame(x = 1:4, y = 1:4 - mu))
      function(x) unname(predict(line, data.frame(x = x)))
    },
    function(mu) {
      pull <- function(x) UseMethod("pull")
      pull.default <- function(x) x - mu # nolint: object_name_linter.
      function(x) pull(x)
    }
  )
  frozen <- lapply(makers, function(make) freeze(make(3)))
  local_globals(list(mu = 0, z = 0, sd = 0, shift = identity, box = 0, v = 0, y = 0))
  for (kept in frozen) {
    expect_false(holds_environment(kept))
    expect_equal(thaw(kept)(5), 2)
  }
})

test_that("globals are kept as they were, even when named through the global environment", {
  local_globals(list(mu = 3))
  functions <- list(
    function(x) x - mu, function(x) x - .GlobalEnv$mu, function(x) x - globalenv()$mu
  )
  frozen <- freeze(lapply(functions, `environment<-`, globalenv()))
  assign("mu", 0, globalenv())
  for (f in thaw(frozen)) expect_equal(f(5), 2)
})

test_that("a local variable does not drag in an outer one of its name", {
  ballast <- runif(1e6)
  frozen <- freeze(function(x) {
    ballast <- x - 1
    sum(ballast, x$ballast)
  })
  expect_lt(length(frozen$bytes), 1e4)
})

test_that("the gradient and the potential still share what they shared", {
  make <- function(mu) {
    gap <- NULL
    potential <- function(x) {
      gap <<- x - mu
      gap^2 / 2
    }
    model_custom(function(x) gap, potential, dim = 1)
  }
  fit <- lqmc(make(3), m = 10, max_draws = 100, seed = 1)
  local_globals(list(mu = 0, gap = 0))
  result <- expectation(fit, identity)
  expect_near(result$estimate, 3, 5 * result$se)
  expect_near(coef(extend(fit)), 3, 1e-6)
})

test_that("a saved function that lacks something, or has changed, is a classed error", {
  mu <- 3
  run <- function(gradient) lqmc(model_custom(gradient, dim = 1), m = 8, seed = 1)
  computed <- run(function(x) x - get(paste0("m", "u")))
  withr::local_options(test.centre = 3)
  optional <- run(function(x) x - getOption("test.centre"))
  withr::local_options(test.centre = 0)
  local_globals(list(mu = 0))
  expect_refused(extend(computed), "custom", "saved function")
  expect_refused(extend(optional), "custom", "no longer return")
})

test_that("a function of format 1 that lost a variable does not find a global", {
  fit <- readRDS(test_path("fixtures", "format-1.rds"))$fits$custom
  fit$model$gradient$values$centre <- NULL
  local_globals(list(centre = 0))
  expect_refused(extend(fit), "custom", "'centre' not found")
})

test_that("a formula's functions and constants are kept too", {
  options <- list(degree = 2)
  bend <- splinefun(0:6, (0:6)^2)
  fit <- lqmc(mpg ~ poly(hp, options$degree) + bend(wt), mtcars, seed = 1)
  rm(options, bend)
  local_globals(list(z = 0, bend = identity))
  expect_equal(predict(fit, mtcars[2:3, ]), fitted(fit)[2:3])
  expect_equal(coef(lm(formula(fit), mtcars)), coef(fit), tolerance = 0.05)
})
