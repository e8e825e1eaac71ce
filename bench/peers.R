# Precision per second, 1 / (MSE x seconds), against rstanarm and MCMCpack; and where it comes from.
# A peer is exact, so its figure is its effective sample size per second (the harmonic mean over the
# variables, as MSE is averaged). Peers get the same priors where they can take them.
source("bench/measure.R")
cases <- chosen(reference_cases())
reference <- read.csv("tests/testthat/fixtures/posteriors.csv")

rstanarm_fit <- function(case, iter = 21000, ...) {
  scale <- case$prior_intercept$scale
  grouped <- "|" %in% all.names(case$formula)
  arguments <- list(
    case$formula, data = case$data, family = case$family, chains = 1, warmup = 1000,
    iter = iter, refresh = 0, seed = 1,
    prior = rstanarm::normal(0, scale), prior_intercept = rstanarm::normal(0, scale),
    prior_aux = rstanarm::normal(0, case$prior_sigma$scale), ...
  )
  if (!grouped) arguments$mean_PPD <- FALSE
  fit <- do.call(if (grouped) rstanarm::stan_glmer else rstanarm::stan_glm, arguments)
  draws <- as.matrix(fit)
  variances <- startsWith(colnames(draws), "Sigma")
  draws[, variances] <- sqrt(draws[, variances])
  draws[, !startsWith(colnames(draws), "b[")]
}

mcmcpack_fit <- function(case) {
  if (is.factor(case$data$type)) case$data$type <- as.numeric(case$data$type == "Yes")
  sampler <- switch(case$family$family,
    binomial = MCMCpack::MCMClogit, poisson = MCMCpack::MCMCpoisson,
    gaussian = MCMCpack::MCMCregress
  )
  precision <- case$prior_intercept$scale^-2
  unclass(sampler(case$formula, case$data, burnin = 1000, mcmc = 2e5, b0 = 0, B0 = precision))
}

harmonic_ess <- function(draws) 1 / mean(1 / apply(draws, 2, posterior::ess_mean))

# An sd from n effective draws of its squares has a squared relative error of
# (kurtosis - 1) / (4 n).
sd_precision <- function(draws) {
  1 / mean(apply(draws, 2, function(x) {
    squares <- (x - mean(x))^2
    var(squares) / mean(squares)^2 / (4 * posterior::ess_mean(squares))
  }))
}

# The gain from the same first-order control variates, on Stan's own gradient, which it logs in a
# second, untimed run. Stan computes the gradient anyway, so no time is charged.
control_variate_gain <- function(case, ...) {
  file <- tempfile(fileext = ".csv")
  draws <- suppressWarnings(rstanarm_fit(case, iter = 5000, diagnostic_file = file, ...))
  log <- tail(read.csv(file, comment.char = "#"), nrow(draws))
  residuals <- lm.fit(cbind(1, as.matrix(log[startsWith(names(log), "g_")])), draws)$residuals
  share <- apply(residuals, 2, var) / apply(draws, 2, var)
  1 / mean(share / apply(residuals, 2, posterior::ess_mean)) / harmonic_ess(draws)
}

peer_rates <- function(case) {
  peers <- list(
    rstanarm = function() rstanarm_fit(case),
    "rstanarm, QR" = if (!identical(case$data, lme4::Penicillin)) {
      function() rstanarm_fit(case, QR = TRUE)
    },
    MCMCpack = if (!"|" %in% all.names(case$formula)) function() mcmcpack_fit(case)
  )
  rates <- vapply(Filter(is.function, peers), function(peer) {
    time <- seconds(draws <- suppressWarnings(peer()))
    c(mean = harmonic_ess(draws), sd = sd_precision(draws)) / time
  }, numeric(2))
  stan <- setNames(rates["mean", ], colnames(rates))[startsWith(colnames(rates), "rstanarm")]
  gain <- control_variate_gain(case, QR = names(which.max(stan)) == "rstanarm, QR")
  structure(rates, controlled = max(stan) * gain)
}

# The errors of one case's fits over 40 seeds, with the mean seconds of summary(lqmc(...)).
errors_over_seeds <- function(name, ...) {
  run <- function(seed) summary(fit_case(cases[[name]], seed = seed, ...))
  run(0)
  time <- seconds(tables <- lapply(1:40, run)) / 40
  errors <- lapply(tables, reference_errors, reference[reference$case == name, ])
  structure(do.call(rbind, errors), seconds = time)
}

precision_per_second <- function(errors, of = "mean") {
  1 / (mean(errors[[of]]^2) * attr(errors, "seconds"))
}

# Ours first: the peers' namespaces make every garbage collection slower.
default <- lapply(setNames(nm = names(cases)), errors_over_seeds)
switched_off <- lapply(setNames(nm = names(cases)), function(name) {
  lapply(list(
    Default = default[[name]], `No CUD` = errors_over_seeds(name, driver = driver_iid()),
    `No control variates` = errors_over_seeds(name, control_variates = FALSE),
    `No preconditioner` = errors_over_seeds(name, precondition = FALSE, m = 12, warmup = 500)
  ), precision_per_second)
})
invisible(lapply(c("rstanarm", "MCMCpack"), loadNamespace))
peers <- lapply(cases, peer_rates)

publish("peers", Map(function(errors, peer) {
  best <- colnames(peer)[which.max(peer["mean", ])]
  list(
    Seconds = attr(errors, "seconds"), `True error, in sds` = rms(errors$mean),
    `Reported / true` = sqrt(mean(errors$error^2 + errors$reference_se^2)) / rms(errors$mean),
    `Best peer` = best,
    `Efficiency ratio: means` = precision_per_second(errors) / peer["mean", best],
    Sds = precision_per_second(errors, "sd") / max(peer["sd", ]),
    `Speed-up to 0.01 sd` = 1e4 / peer["mean", best] / attr(errors, "seconds")
  )
}, default, peers))
publish("gain", Map(function(rates, peer) {
  rates$`rstanarm with control variates` <- attr(peer, "controlled")
  lapply(rates, format, digits = 2, scientific = TRUE)
}, switched_off, peers))
