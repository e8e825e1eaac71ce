# Whatever is thrown at an export, the outcome is a result or one of the package's own errors.

odd_values <- list(
  NULL, NA, NA_real_, NA_character_, NaN, Inf, -1, 0, 1, 2L, 0.5, 1e-320, 1e300, 2^31, TRUE, "",
  "a",
  c(1, 2), c(a = 1), numeric(), character(), list(), list(1), list(a = NULL), matrix(1),
  matrix(1:4, 2),
  matrix(0, 0, 2), array(1, c(1, 1, 1)), factor("a"), as.Date("2020-01-01"), 1i, as.raw(1),
  data.frame(), data.frame(a = 1:2), quote(x), y ~ x, emptyenv(), prior_flat(), kernel_mala(),
  driver_iid()
)

unclassed_error <- function(f, arguments) {
  tryCatch(
    {
      suppressWarnings(capture.output(suppressMessages(do.call(f, arguments, quote = TRUE))))
      NULL
    },
    lqmc_error = function(error) NULL,
    error = conditionMessage
  )
}

toy <- toy_regression(12, 2)
logistic <- model_logistic(toy$x, toy$binary)
brief <- list(m = 8, chains = 3, seed = 1, max_draws = 20)
plain <- do.call(quick, c(list(logistic, kernel = kernel_ula(0.1, 4)), brief))
times <- structure(cbind(time = mtcars$mpg, status = mtcars$vs), type = "right", class = "Surv")
hazards <- do.call(quick, c(list(times ~ wt, mtcars, "cox"), brief))
mixed <- do.call(quick, c(list(carb ~ wt + (wt | cyl), mtcars, neg_binomial()), brief))
ordinal <- do.call(quick, c(list(carb ~ wt + (1 | cyl), mtcars, "cumulative"), brief))
nominal <- do.call(quick, c(list(gear ~ wt + (1 | cyl), mtcars, "categorical"), brief))
kin <- decaying_covariance(c(4, 6, 8, 12), 3, c(4, 6, 8, 12))
structured <- do.call(quick, c(brief, list(
  mpg ~ s(wt, k = 4) + hp + (1 | cyl), mtcars, prior = prior_horseshoe(),
  auxiliary = list(sigma = ~am), covariances = list(cyl = kin)
)))
study <- mse_study(model_double_well(), 10:11, 0, replicates = 2, seed = 1)
planned <- list(fit = quick(mpg ~ wt, mtcars, m = 8, seed = 1), replicates = 2, threads = 1)
simulation <- do.call(simulation_study, c(planned, seed = 1))

valid_calls <- list(
  cud_sequence = list(m = 10), cud_matrix = list(m = 10, d = 2, shift = "digital"),
  cud_generator = list(m = 4, exponents = 0:1, offset = 2), cud_quality = list(m = 10, d = 2),
  plot.lqmc_quality = list(x = cud_quality(10, 2)), driver_sequence = list(f = cud_sequence),
  driver_cud = list(), driver_iid = list(), driver_matrix = list(u = 0.5),
  kernel_ula = list(), kernel_mala = list(), kernel_leimkuhler = list(),
  kernel_underdamped = list(),
  step_decay = list(from = 1, to = 0.1), neg_binomial = list(), lqmc_capabilities = list(),
  prior_cauchy = list(),
  prior_normal = list(), prior_student_t = list(), prior_exponential = list(), prior_flat = list(),
  prior_gamma = list(), prior_lognormal = list(), prior_beta = list(),
  prior_horseshoe = list(), prior_inverse_gamma = list(shape = 2, scale = 1),
  prior_uniform = list(lower = 0, upper = 1), prior_constant = list(value = 1),
  lqmc_family = list(name = "beta"),
  prior_lkj = list(), model_double_well = list(), model_crossed = list(y = toy$x),
  model_linear = list(x = toy$x, y = toy$y, sigma = 1),
  model_logistic = list(x = toy$x, y = toy$binary),
  model_custom = list(gradient = identity, dim = 1),
  model_potential = list(model = logistic, theta = 1:2),
  model_gradient = list(model = logistic, theta = 1:2),
  check_gradient = list(model = logistic),
  lqmc_theory = list(model = logistic, step_size = 0.1, m = 10),
  lqmc.lqmc_model = c(list(model = logistic, max_m = 8), brief),
  lqmc.formula = c(list(formula = mpg ~ wt + (1 | am), data = mtcars, max_m = 8), brief),
  extend = list(fit = plain, m = 8), expectation = list(fit = plain, f = abs),
  variance_reduction = list(fit = plain, baseline = plain), methods_text = list(fit = mixed),
  proportional_hazards = list(fit = hazards),
  ground_truth = list(model = logistic, m = 6),
  mse_study = list(model = model_double_well(), m = 10, replicates = 2),
  lqmc_experiment = list(name = "double_well", m = 10, replicates = 2),
  summary.lqmc_fit = list(object = mixed), print.lqmc_fit = list(x = mixed),
  plot.lqmc_fit = list(x = plain),
  confint.lqmc_fit = list(object = mixed), vcov.lqmc_fit = list(object = mixed),
  predict.lqmc_regression = list(object = mixed, newdata = mtcars[1:2, ], interval = "prediction"),
  residuals.lqmc_regression = list(object = mixed), simulate.lqmc_regression = list(object = mixed),
  posterior_predict.lqmc_regression = list(object = mixed),
  log_lik.lqmc_regression = list(object = mixed),
  posterior_epred.lqmc_regression = list(object = mixed),
  posterior_linpred.lqmc_regression = list(object = mixed),
  prior_summary.lqmc_regression = list(object = mixed),
  fixef.lqmc_regression = list(object = mixed),
  ranef.lqmc_regression = list(object = mixed), VarCorr.lqmc_regression = list(x = mixed),
  coef.lqmc_fit = list(object = mixed), terms.lqmc_regression = list(x = mixed),
  posterior_interval.lqmc_fit = list(object = mixed),
  predictive_interval.lqmc_regression = list(object = mixed),
  bayes_R2.lqmc_regression = list(object = mixed),
  kfold.lqmc_regression = list(x = ordinal, K = 2),
  summary.lqmc_study = list(object = study), plot.lqmc_study = list(x = study),
  derive = list(fit = mixed, ratio = quote(exp(wt))), simulation_study = planned,
  summary.lqmc_simulation = list(object = simulation), plot.lqmc_simulation = list(x = simulation),
  print.lqmc_simulation = list(x = simulation)
)

compiled <- tryCatch(
  list(model_stan = list(stanfit = flat_stan()), model_tmb = list(object = sleep_tmb())),
  skip = function(condition) NULL
)
valid_calls <- c(valid_calls, compiled)

# Everything with LQMC_EXHAUSTIVE=true; otherwise a seeded sample.
some_of <- function(x, count) {
  if (Sys.getenv("LQMC_EXHAUSTIVE") == "true" || length(x) <= count) x else sample(x, count)
}

test_that("the table of calls covers every export", {
  covered <- sub("[.].*", "", c(names(valid_calls), "model_stan", "model_tmb"))
  exports <- parseNamespaceFile(
    basename(system.file(package = "lqmc")), dirname(system.file(package = "lqmc"))
  )$exports
  skip_if(length(exports) == 0, "lqmc is loaded from source")
  expect_equal(setdiff(exports, covered), character())
})

test_that("odd arguments give a result or a classed error", {
  skip_on_cran()
  withr::local_seed(1)
  faults <- character()
  for (name in names(valid_calls)) {
    f <- get(name)
    expect_error(capture.output(suppressWarnings(do.call(f, valid_calls[[name]]))), NA)
    # Through its generic, a formula method sees only formulas.
    for (argument in setdiff(names(formals(f)), c("...", "formula"))) {
      for (value in some_of(odd_values, 4)) {
        arguments <- valid_calls[[name]]
        arguments[argument] <- list(value)
        if (identical(value, 2^31) && argument == "warmup") next
        fault <- unclassed_error(f, arguments)
        faults <- c(faults, sprintf("%s(%s = %s): %s", name, argument, describe(value), fault))
      }
    }
  }
  expect_equal(faults, character())
})

test_that("odd formulas and columns give a result or a classed error", {
  skip_on_cran()
  data <- data.frame(
    y = c(0, 1, 1, 0, 1, 0), x = c(1, 3, 2, 5, 4, 4), g = c("a", "b"), none = NA, zero = 0,
    huge = 1e90 * (1:6), complex = 1i, listed = I(as.list(1:6)), raw = as.raw(1:6)
  )
  rights <- c(
    "0", "x | g", "(0 | g)", "(1 | x + g)", "(1 | 1)", "(1 | none)", "(zero | g)", "(1 | zero)",
    "(y | y)",
    "(1 | g):x", "(. | g)", "(1 | cbind(x, x))", "((1 | g) | g)", "(offset(x) | g)", "(g || g)",
    "y", "x^g",
    "none", "zero", "0 + zero", "huge", "complex", "listed", "raw", "(1 | listed)", "offset(g)",
    "offset(huge)",
    "log(zero)", "poly(x, 9)", "I(1)", "x:g - 1", "huge:I(huge)", "(huge | g)", "(1 | g) + (1 | g)",
    "mean", "s(x)", "s(x, k = 3)", "s(g)", "s(zero, k = 3)", "s(none)", "s(huge, k = 4)", "s()",
    "s(listed)", "s(x, k = 'a')", "s(x, k = 3, by = g)", "s(x, bs = 'none')", "t2(x, huge)", "s(y)",
    "s(x, k = 3):g", "(s(x) | g)", "s(g, bs = 're')", "s(x, k = 3, fx = TRUE)"
  )
  faults <- character()
  for (family in c("gaussian", "binomial", "neg_binomial")) {
    formulas <- c(paste("y ~", rights), paste(c(names(data), "1", "cbind(y, y, y)"), "~ x"))
    for (formula in formulas) {
      fault <- unclassed_error(lqmc, c(list(as.formula(formula), data, family), brief))
      faults <- c(faults, sprintf("%s, %s: %s", formula, family, fault))
    }
  }
  expect_equal(faults, character())
})

paths_in <- function(x, path = integer()) {
  below <- if (is.list(x)) lapply(seq_along(x), function(i) paths_in(x[[i]], c(path, i)))
  c(if (length(path) > 0) list(path), unlist(below, recursive = FALSE))
}

edits_of <- function(value) {
  numeric <- if (is.numeric(value) && length(value) > 0) {
    list(
      value[-1], c(value, value), value + 7L, -value, value * NA, rev(value),
      as.integer(pmax(pmin(value, 9), -1e9))
    )
  }
  c(list(NULL, "a", 1, list()), numeric)
}

test_that("C refuses a hand-edited model or fit that it could not read safely", {
  skip_on_cran()
  withr::local_seed(1)
  sample_it <- function(model) do.call(lqmc, c(list(model, kernel = kernel_ula(1e-3)), brief))
  use_fit <- function(fit) list(print(fit), expectation(fit, abs, TRUE), extend(fit, 8))
  subjects <- list(
    list(mixed$model, sample_it), list(model_crossed(toy$x), sample_it),
    list(model_linear(toy$x, toy$y, 1), sample_it),
    list(model_custom(identity, dim = 2), sample_it),
    list(mixed$model, function(model) do.call(lqmc, c(list(model), brief))),
    list(plain, use_fit),
    list(mixed, function(fit) list(predict(fit, mtcars, "response"), VarCorr(fit), use_fit(fit))),
    list(ordinal, function(fit) list(fitted(fit), prior_summary(fit), use_fit(fit))),
    list(nominal, function(fit) list(predict(fit, mtcars, "response"), use_fit(fit))),
    list(structured, function(fit) list(predict(fit, transform(mtcars, cyl = 12)), use_fit(fit)))
  )
  half_square <- function(x) rowSums(rbind(x)^2) / 2
  bounded <- model_custom(identity, half_square, 2, lower = 0, vectorised = TRUE)
  fit_it <- function(model) {
    do.call(quick, c(list(model, kernel = kernel_mala(), warmup = 60), brief))
  }
  models <- c(list(bounded), Map(do.call, names(compiled), compiled))
  subjects <- c(
    subjects, lapply(models, list, fit_it), lapply(lapply(models, fit_it), list, use_fit)
  )
  # R may fail in any way. A read out of bounds would end the process, at least in a build with
  # sanitizers.
  refusals <- 0
  for (subject in subjects) {
    for (path in some_of(paths_in(subject[[1]]), 10)) {
      for (edit in some_of(edits_of(subject[[1]][[path]]), 2)) {
        tryCatch(
          suppressWarnings(capture.output(subject[[2]](`[[<-`(subject[[1]], path, edit)))),
          lqmc_error_malformed = function(error) refusals <<- refusals + 1, error = identity
        )
      }
    }
  }
  expect_gt(refusals, 0)
})
