# Formulas and nonlinear expressions are grown at random from a grammar that has both sense and
# nonsense in it. Each must give a fit or one of the package's own errors, and soon.
rows <- withr::with_seed(1, data.frame(
  y = rexp(24), x = rnorm(24), z = runif(24), k = rep(1:3, 8), f = gl(2, 12), g = gl(4, 1, 24),
  o = gl(3, 2, 24, ordered = TRUE), t = rep(1:6, each = 4), text = letters[1:2],
  flag = c(TRUE, FALSE)
))

pick <- function(choices) choices[[sample.int(length(choices), 1)]]

# A template has `.a`, `.b` and `.c` where smaller expressions go.
grow <- function(depth, leaves, templates) {
  if (depth == 0 || runif(1) < 0.25) {
    return(pick(leaves))
  }
  parts <- replicate(3, grow(depth - 1, leaves, templates), simplify = FALSE)
  do.call(substitute, list(pick(templates), setNames(parts, c(".a", ".b", ".c"))))
}

term_leaves <- c(
  rep(alist(x, z, k, f, g, o, t), 3), alist(y, text, flag, 1, 0, -1, ., absent, 2.5, "x", NULL, NA)
)
term_templates <- c(rep(alist(.a + .b, (.a | .b), .a + (1 | .b)), 4), alist(
  .a * .b, .a:.b, .a / .b, .a - .b, .a %in% .b, (.a)^2, (.a), -.a, (.a || .b), (.a | .c | .b),
  .a | .b, diag(.a | .b), ar1(.a | .b), ar1(.a), ar1(), mo(.a), mo(), s(.a, k = 3), s(.a, by = .b),
  t2(.a, .b, k = 3), s(), offset(.a), offset(), I(.a), log(.a), poly(.a, 2), factor(.a), scale(.a),
  strata(.a), cbind(.a, .b), .a ~ .b, .a[.b], .a$x, (function(x) x)(.a), diag()
))

curve_leaves <- c(
  rep(alist(a, b, x, z), 3), alist(k, f, flag, y, 0, 1, -2, 1e300, pi, absent, "a", NA)
)
curve_templates <- c(rep(alist(.a + .b, .a * .b), 3), alist(
  .a - .b, .a / .b, .a^.b, -.a, (.a), exp(.a), log(.a), log(.a, .b), sqrt(.a), abs(.a), tanh(.a),
  plogis(.a), pmax(.a, .b), pmin(.a), ifelse(.a > .b, .b, .c), .a > .b, SSlogis(.a, .b, .c, b),
  SSmicmen(.a), exp(), exp(.a, .b), gamma(.a), sum(.a), .a[1], .a %% .b, (.a | .b), I(.a), s(.a)
))

# "fit", "refused", or what went wrong.
outcome_of <- function(formula, ...) {
  # A hang in R ends at this limit, which is a hundred times the usual.
  setTimeLimit(cpu = 60, transient = TRUE)
  on.exit(setTimeLimit())
  tryCatch(
    {
      fit <- suppressMessages(suppressWarnings(lqmc(
        eval(formula, globalenv()), rows, ..., m = 8, chains = 4, warmup = 50, seed = 1, threads = 1
      )))
      capture.output(print(fit), suppressWarnings(predict(fit, rows[1:2, ])))
      "fit"
    },
    lqmc_error = function(error) {
      if (grepl("time limit", conditionMessage(error))) deparse1(formula) else "refused"
    },
    error = function(error) {
      paste(deparse1(formula), deparse1(list(...)$auxiliary), conditionMessage(error))
    }
  )
}

tries <- if (Sys.getenv("LQMC_EXHAUSTIVE") == "true") 4000 else 150

test_that("a random formula gives a fit or a classed error", {
  withr::local_seed(1)
  outcomes <- replicate(tries, {
    side <- function() grow(pick(1:3), term_leaves, term_templates)
    auxiliary <- if (runif(1) < 0.15) list(sigma = eval(call("~", side()), globalenv()))
    outcome_of(call("~", if (runif(1) < 0.9) quote(y) else side(), side()), auxiliary = auxiliary)
  })
  expect_equal(sort(unique(outcomes)), c("fit", "refused"))
})

test_that("a random nonlinear expression gives a fit or a classed error", {
  withr::local_seed(1)
  outcomes <- replicate(tries / 2, {
    curve <- grow(pick(1:3), curve_leaves, curve_templates)
    used <- union("a", intersect(all.vars(curve), "b"))
    outcome_of(
      call("~", quote(y), curve), nonlinear = list(a = ~1, b = ~f)[used],
      prior = list(a = prior_normal(1, 0.3), b = prior_normal(1, 0.3))[used]
    )
  })
  expect_equal(sort(unique(outcomes)), c("fit", "refused"))
})

test_that("what the longer runs of these have found is refused, or fitted", {
  refused <- list(
    y ~ s(1, by = o), y ~ s(z, by = 0), y ~ s(o, by = NULL), y ~ ar1(. | o), y ~ cbind("x", o),
    y ~ cbind(flag, flag)
  )
  expect_equal(unique(vapply(refused, outcome_of, "")), "refused")
  expect_match(outcome_of(y ~ (k | z), auxiliary = list(sigma = ~ (1 | z))), "^(fit|refused)$")
})
