# What follows a fit, on one thread. `steps` times each against rnorm() or loo for as many values,
# `memory` takes loo() to 100,000 rows, and `whole` times an analysis beside lme4 and rstanarm.
source("bench/measure.R")
source("tests/testthat/helper-families.R")
source("bench/more-families.R")
wanted <- function(part) length(commandArgs(TRUE)) == 0 || part %in% commandArgs(TRUE)
quietly <- function(code) suppressMessages(suppressWarnings(code))

step_ratios <- function(case) {
  fit <- do.call(lqmc, c(case, seed = 1))
  values <- 4000 * nrow(model.frame(fit))
  pointwise <- log_lik(fit, ndraws = min(4000, nrow(as.matrix(fit))))
  interval <- if (is.matrix(fitted(fit))) "credible" else "prediction"
  steps <- list(
    rnorm = function() rnorm(values), predict = function() posterior_predict(fit),
    log_lik = function() log_lik(fit),
    credible = function() predict(fit, type = "response", interval = "credible"),
    prediction = function() predict(fit, type = "response", interval = interval),
    loo = function() quietly(loo::loo(fit)),
    own = function() quietly(loo::loo(pointwise, r_eff = rep(1, ncol(pointwise))))
  )
  # They take turns, so that each meets the same load.
  times <- apply(replicate(3, vapply(steps, function(f) seconds(f()), 0)), 1, median)
  file <- tempfile()
  saveRDS(fit, file)
  c(
    list(rows = values / 4000), as.list(times[2:5] / times[["rnorm"]]),
    list(loo = times[["loo"]] / times[["own"]], saved_mb = file.size(file) / 1e6)
  )
}

if (wanted("steps")) {
  families <- family_cases(more_family_models())
  cases <- c(
    lapply(textbook_models[c("exam", "contraception", "grouseticks", "owls")], mixed_case),
    families[endsWith(names(families), "_groups")]
  )
  loadNamespace("loo")
  report("Time over rnorm()'s, and loo() over loo's own", lapply(cases, step_ratios))
}

if (wanted("memory")) {
  report("loo() on 100,000 rows", list(in_fresh_r(function() {
    set.seed(1)
    data <- data.frame(x = rnorm(1e5), g = sample(200, 1e5, TRUE))
    data$y <- rbinom(1e5, 1, plogis(data$x + rnorm(200)[data$g]))
    lqmc(y ~ x + (1 | g), data, binomial(), seed = 1)
  }, function(fit) list(p_loo = loo::loo(fit)$estimates["p_loo", "Estimate"]))))
}

# A fit, a drawn predictive check, loo, and a prediction interval for every row.
analyse <- function(fit, check, intervals) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fitting <- seconds(quietly(force(fit)))
  c(fitting, fitting + seconds(quietly({
    print(check(fit))
    loo::loo(fit)
    intervals(fit)
  })))
}

whole <- function(case) {
  gaussian <- case$family == "gaussian"
  ours <- apply(vapply(1:3, function(seed) {
    analyse(
      do.call(lqmc, c(case, seed = seed)), function(fit) plot(fit, "predictive"),
      function(fit) predict(fit, interval = "prediction")
    )
  }, numeric(2)), 1, median)
  stan <- analyse(
    rstanarm::stan_glmer(case$formula, case$data, case$family, seed = 1, refresh = 0),
    bayesplot::pp_check, rstantools::predictive_interval
  )
  point <- median_seconds(function() {
    with(case, quietly({
      if (gaussian) lme4::lmer(formula, data) else lme4::glmer(formula, data, family)
    }))
  })
  list(lme4 = point, fit = ours[1], whole = ours[2], stan_fit = stan[1], stan_whole = stan[2])
}

if (wanted("whole")) {
  invisible(lapply(c("lme4", "loo", "rstanarm", "bayesplot"), loadNamespace))
  cases <- lapply(textbook_models[c("sleepstudy", "contraception", "exam")], mixed_case)
  report("Seconds", lapply(cases, whole))
}
