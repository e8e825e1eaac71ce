arms <- function(n) data.frame(group = gl(2, n))

# Under these priors the posterior interval is the t interval.
t_test <- lqmc(
  extra ~ group, sleep, prior = prior_flat(), prior_intercept = prior_flat(),
  prior_sigma = prior_lognormal(0, 100), seed = 1
)

test_that("power, coverage and bias are those of the t test", {
  skip_on_cran()
  study <- simulation_study(
    t_test, list(arms(5), arms(15)), c(group2 = 2, sigma = 2), 250, seed = 1
  )
  found <- summary(study)
  found <- found[found$variable == "group2", ]
  expect_equal(found$rows, c(10, 30))
  expect_near(found$power, power.t.test(c(5, 15), 2, 2, strict = TRUE)$power, 3 * found$power_error)
  expect_near(found$coverage, 0.95, 3 * found$coverage_error)
  expect_near(found$bias, 0, 3 * found$bias_error)
  expect_near(found$bias_error / (2 * sqrt(2 / c(5, 15) / 250)), 1, 0.15)
  expect_equal(plot(study)$data$y, found$power)
  expect_output(print(study), "Design 2: 30 rows; 0 replicates warned")
  for (type in c("coverage", "bias", "calibration")) {
    expect_no_warning(ggplot2::ggplot_build(plot(study, type)))
  }
})

test_that("the prior is calibrated, and a prior that is not the truth's is found out", {
  skip_on_cran()
  fit <- quick(breaks ~ wool + (1 | tension), warpbreaks[1:27 * 2, ], prior = prior_normal(0, 2),
               m = 8, seed = 1)
  found <- summary(simulation_study(fit, truth = "prior", replicates = 150, seed = 1, level = 0.5))
  expect_gt(min(found$calibration), 0.001)
  expect_near(found$coverage, 0.5, 3.5 * found$coverage_error)
  far <- summary(
    simulation_study(fit, truth = c(woolB = 30, sigma = 20), replicates = 10, seed = 1)
  )
  expect_equal(far$coverage[far$variable == "woolB"], 0)
})

test_that("new effects have the true covariance, within and between levels", {
  rows <- expand.grid(time = c(1, 2, 4), g = 1:2, h = 1:2)
  rows <- transform(rows, y = cos(1:12), x = sin(1:12))
  kin <- matrix(c(1, 0.6, 0.6, 2), 2, dimnames = list(1:2, 1:2))
  fit <- quick(y ~ ar1(time | g) + (x | h), rows, covariances = list(h = kin), prior_only = TRUE,
               m = 8, seed = 1)
  values <- given_true_values(fit, c(
    sd_g__ar1 = 2, ar1_g = -0.5, sd_h__Intercept = 1, sd_h__x = 3, cor_h__Intercept__x = 0.5
  ))
  effects <- withr::with_seed(1, t(replicate(2000, redraw_random_effects(fit$model, values))))
  wanted <- list(
    diag(2) %x% (4 * (-0.5)^abs(outer(c(1, 2, 4), c(1, 2, 4), "-"))),
    matrix(c(1, 1.5, 1.5, 9), 2) %x% unname(kin)
  )
  for (t in 1:2) {
    errors <- sqrt((tcrossprod(diag(wanted[[t]])) + wanted[[t]]^2) / 2000)
    expect_near(cov(effects[, fit$model$terms[[t]]$effects]), wanted[[t]], 4 * errors)
  }
})

test_that("a simulated response has the form and the distribution of the fit's", {
  drawn <- function(fit, data = NULL, truth = coef(fit)) {
    plan <- plan_replicates(data, fit, 0.95)
    design <- withr::with_seed(
      1, design_with_simulated_responses(plan, given_true_values(fit, truth))
    )
    observed_response(design$responses[[1]])
  }
  small <- function(...) quick(..., m = 8, seed = 1)
  near <- function(x, mean) expect_near(mean(x), mean, 4 * sd(x) / sqrt(length(x)))
  counted <- small(cbind(ncases, ncontrols) ~ 1, esoph, binomial)
  found <- drawn(counted, data.frame(ncases = rep(0, 500), ncontrols = 20), c(`(Intercept)` = 1))
  expect_true(all(found$trials == 20))
  near(found$y, 20 * plogis(1))
  expect_refused(drawn(counted, data.frame(x = 1)), "data", "trials")
  labelled <- small(wool ~ 1, warpbreaks, binomial)
  near(drawn(labelled, data.frame(x = 1:900), c(`(Intercept)` = 1))$y, plogis(1))
  skip_if_not_installed("MASS")
  rated <- small(Sat ~ 1, MASS::housing, "cumulative", weights = Freq)
  found <- drawn(rated, truth = c(`threshold[1]` = -1))
  expect_length(found$y, 1681)
  near(found$y == 1, plogis(-1))
  skip_if_not_installed("survival")
  timed <- small(survival::Surv(time, status) ~ 1, survival::veteran, "weibull")
  truth <- c(`(Intercept)` = log(100), shape = 1)
  near(is_uncensored(drawn(timed, data.frame(time = rep(50, 900), status = 0), truth)), pexp(0.5))
  censoring <- survival::survfit(survival::Surv(time + 0.1 * (1 - status), 1 - status) ~ 1,
                                 survival::veteran)
  dist <- censoring_distribution(fit_response(timed, 1), fit_response(timed, 1))
  expect_equal(dist$passing[dist$times == 100], summary(censoring, 100.5)$surv)
})

test_that("a replicate keeps the fit's priors and bases, and takes the design's groups", {
  fit <- quick(mpg ~ scale(wt) + (1 | cyl), mtcars, m = 8, seed = 1)
  model <- plan_replicates(data.frame(wt = 1:6 * 10, cyl = letters[1:6]), fit, 0.95)$model
  expect_identical(model[c("priors", "centring")], fit$model[c("priors", "centring")])
  response <- model$design$responses[[1]]
  expect_equal(c(response$frame[[2]]), (1:6 * 10 - mean(mtcars$wt)) / sd(mtcars$wt))
  expect_equal(model$design$responses[[1]]$terms[[1]]$levels, letters[1:6])
})

test_that("the result depends on the seed alone, and leaves R's random numbers as they were", {
  study <- function(...) simulation_study(t_test, replicates = 9, seed = 3, ...)
  local_mock_namespace("min_parallel_seconds", 0)
  withr::local_seed(1)
  before <- .Random.seed
  alone <- study(threads = 1)
  expect_false(holds_environment(alone))
  skip_on_cran()
  skip_unless_installed()
  start <- start_cluster
  started <- NULL
  local_mock_namespace("start_cluster", function(workers) started <<- start(workers))
  expect_identical(study(threads = 2), alone)
  expect_length(started, 2)
  expect_identical(.Random.seed, before)
  skip_if_not_installed("future")
  previous <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(study(), alone)
})

test_that("a study goes on alone if no process starts, and says so if one dies", {
  skip_on_cran()
  skip_unless_installed()
  study <- function(threads) simulation_study(t_test, replicates = 9, seed = 3, threads = threads)
  local_mock_namespace("min_parallel_seconds", 0)
  alone <- study(1)
  start <- start_cluster
  local_mock_namespace("start_cluster", function(workers) NULL)
  expect_identical(study(2), alone)
  local_mock_namespace("start_cluster", function(workers) {
    cluster <- start(workers)
    try(parallel::clusterCall(cluster[1], quit), silent = TRUE)
    cluster
  })
  expect_refused(study(2), "worker", "threads = 1")
})

test_that("replicates that fail are counted, with their reasons", {
  separable <- quick(am ~ wt, mtcars, binomial, prior_flat(), prior_flat(), m = 8, seed = 1)
  expect_warning(
    study <- simulation_study(separable, mtcars[1:14, ], replicates = 12, seed = 1, threads = 1),
    "replicates failed", class = "lqmc_warning_simulation"
  )
  found <- summary(study)
  expect_equal(found$replicates + found$failed, c(12, 12))
  expect_match(study$problems$message[study$problems$failed], "separation")
})

test_that("a truth or a design that makes no sense is refused", {
  study <- function(...) simulation_study(t_test, ..., replicates = 2)
  expect_refused(study(truth = c(slope = 1)), "argument", "group2")
  expect_refused(study(truth = c(sigma = -1)), "argument", "sigma outside")
  expect_refused(study(truth = "prior"), "improper", "flat")
  expect_refused(study(data.frame(x = 1)), "newdata", "lacks group")
  expect_refused(study(list(arms(2), 3)), "argument", "data frame")
})

test_that("a simulated mediator is passed on, whatever its type or the order of the formulas", {
  d <- withr::with_seed(1, {
    d <- data.frame(x = rnorm(200), e = rnorm(200))
    transform(d, m = x + rnorm(200), high = x + rlogis(200) > 0, y = rnorm(200))
  })
  width <- function(fit, truth, variable, data = d["x"]) {
    study <- summary(simulation_study(fit, data, truth, 8, seed = 1, threads = 1))
    study$width[study$variable == variable]
  }
  # The slope's standard error is sigma over the root of n times the mediator's residual variance.
  # Each width varies by 7%, and so their mean by 2.5%.
  right <- 3.92 / sqrt(200 * 3^2)
  truth <- c(m_sigma = 3, y_m = 0.2, y_sigma = 1)
  fit <- lqmc(list(y ~ m + x, m ~ x), d, seed = 1)
  expect_near(c(width(fit, truth, "y_m"), width(fit, truth, "y_m", NULL)) / right, 1, 0.1)
  logged <- lqmc(list(m = log(m) ~ x, y ~ log(m) + x), transform(d, m = exp(m)), seed = 1)
  expect_near(width(logged, truth[-2], "y_log(m)") / right, 1, 0.1)
  binary <- lqmc(list(high ~ x, y ~ high), d, list(binomial, gaussian), seed = 1)
  truth <- c(`high_(Intercept)` = qlogis(0.8), high_x = 0, y_sigma = 1)
  expect_near(width(binary, truth, "y_highTRUE") / (3.92 / sqrt(200 * 0.16)), 1, 0.1)
  rooted <- lqmc(list(sqrt(abs(m)) ~ x, y ~ m), d, seed = 1)
  expect_refused(simulation_study(rooted), "argument", "plain column")
})
