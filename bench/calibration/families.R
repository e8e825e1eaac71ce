# Each family, with correlated group effects. The responses are drawn by R's own functions.

above_zero <- function(q, p, ...) {
  q(runif(48, 0, p(0, ..., lower.tail = FALSE)), ..., lower.tail = FALSE)
}
hurdled <- function(y, p) y * (runif(48) > p$hu)
censored <- function(y, log = TRUE) {
  visits <- cbind(-Inf, rnorm(48, 0, 0.5) + cbind(-0.5, 1)[rep(1, 48), ], Inf)
  if (log) visits <- exp(visits)
  cell <- rowSums(y > visits)
  exact <- seq_len(48) %% 2 == 0
  ends <- function(at) ifelse(exact, y, visits[cbind(1:48, at)])
  survival::Surv(ends(cell), ends(cell + 1), type = "interval2")
}
successes <- function(prob) {
  wins <- rbinom(48, 8, prob)
  cbind(wins, 8 - wins)
}
shares <- function(eta, p) rbeta(48, plogis(eta) * p$phi, plogis(-eta) * p$phi)
ratings <- function(latent, p) ordered(findInterval(latent, p$thresholds), 0:3)

# A prior must not depend on the data, as the time scale and knots of a Cox model do. So here the
# baseline is one cubic in time itself, each of whose four splines has the area 1.
follow_up <- 3
assignInNamespace("cox_data_summaries", function(...) {
  cubic <- list(knots = c(0, follow_up), exposures = rep(follow_up / 4, 4), centre = rep(1 / 4, 4))
  list(baselines = list(cubic), serves = 1L)
}, "lqmc")

responses <- list(
  gaussian = function(eta, p) rnorm(48, eta, p$sigma),
  logit = function(eta, p) rbinom(48, 1, plogis(eta)),
  probit = function(eta, p) rbinom(48, 1, pnorm(eta)),
  cloglog = function(eta, p) rbinom(48, 1, pexp(exp(eta))),
  poisson = function(eta, p) rpois(48, exp(eta)),
  neg_binomial = function(eta, p) rnbinom(48, p$shape, mu = exp(eta)),
  student = function(eta, p) eta + p$sigma * rt(48, p$nu),
  lognormal = function(eta, p) rlnorm(48, eta, p$sigma),
  Gamma = function(eta, p) rgamma(48, p$shape, p$shape / exp(eta)),
  weibull = function(eta, p) rweibull(48, p$shape, exp(eta)),
  beta = shares,
  beta_binomial = function(eta, p) successes(shares(eta, p)),
  cumulative = function(eta, p) ratings(rlogis(48, eta), p),
  cumulative_probit = function(eta, p) ratings(rnorm(48, eta), p),
  categorical = function(eta, p) {
    apply(exp(cbind(0, eta)), 1, function(odds) sample(3, 1, prob = odds))
  },
  zero_inflated_poisson = function(eta, p) rpois(48, exp(eta)) * (runif(48) > p$zi),
  zero_inflated_neg_binomial = function(eta, p) {
    rnbinom(48, p$shape, mu = exp(eta)) * (runif(48) > p$zi)
  },
  hurdle_poisson = function(eta, p) hurdled(above_zero(qpois, ppois, exp(eta)), p),
  hurdle_neg_binomial = function(eta, p) {
    hurdled(above_zero(qnbinom, pnbinom, p$shape, mu = exp(eta)), p)
  },
  hurdle_gamma = function(eta, p) hurdled(responses$Gamma(eta, p), p),
  hurdle_lognormal = function(eta, p) hurdled(responses$lognormal(eta, p), p),
  exgaussian = function(eta, p) rnorm(48, eta, p$sigma) + p$beta * (rexp(48) - 1),
  skew_normal = function(eta, p) {
    mean <- sqrt(2 / pi) * p$alpha / sqrt(1 + p$alpha^2)
    z <- rnorm(48)
    eta + p$sigma * (ifelse(rnorm(48) < p$alpha * z, z, -z) - mean) / sqrt(1 - mean^2)
  },
  shifted_lognormal = function(eta, p) p$ndt + rlnorm(48, eta, p$sigma),
  zero_inflated_beta = function(eta, p) shares(eta, p) * (runif(48) > p$zi),
  zero_one_inflated_beta = function(eta, p) {
    ifelse(runif(48) < p$zoi, rbinom(48, 1, p$coi), shares(eta, p))
  },
  zero_inflated_binomial = function(eta, p) successes(plogis(eta) * (runif(48) > p$zi)),
  sratio = function(eta, p) {
    stops <- cbind(rlogis(144) < outer(-eta, p$thresholds, "+"), TRUE)
    ordered(max.col(stops, "first"), 1:4)
  },
  acat = function(eta, p) {
    ordered(
      vapply(eta, function(x) sample(4, 1, prob = exp(cumsum(c(0, x - p$thresholds)))), 0), 1:4
    )
  },
  cumulative_disc = function(eta, p) ratings(rlogis(48, eta, exp(-p$disc_w * 0:1)), p),
  multinomial = function(eta, p) t(apply(exp(cbind(0, eta)), 1, rmultinom, n = 1, size = 4)),
  cox = function(eta, p) {
    grid <- seq(0, follow_up, length.out = 3000)
    weights <- unlist(p[sprintf("baseline[%d]", 1:4)])
    hazard <- outer(grid / follow_up, 1:4, function(u, k) pbeta(u, k, 5 - k)) %*% weights
    times <- cbind(approx(hazard, grid, rexp(48, exp(eta)), rule = 2)$y, runif(48, 0, follow_up))
    survival::Surv(pmin(times[, 1], times[, 2]), times[, 1] < times[, 2])
  },
  poisson_identity = function(eta, p) rpois(48, eta),
  neg_binomial_sqrt = function(eta, p) rnbinom(48, p$shape, mu = eta^2),
  Gamma_inverse = function(eta, p) rgamma(48, p$shape, p$shape * eta),
  gaussian_bounded = function(eta, p) responses$gaussian(eta, p),
  logit_bounded = function(eta, p) responses$logit(eta, p),
  gaussian_truncated = function(eta, p) above_zero(qnorm, pnorm, eta, p$sigma),
  neg_binomial_truncated = function(eta, p) above_zero(qnbinom, pnbinom, p$shape, mu = exp(eta)),
  Gamma_censored = function(eta, p) censored(responses$Gamma(eta, p)),
  gaussian_censored = function(eta, p) censored(responses$gaussian(eta, p), log = FALSE),
  lognormal_censored = function(eta, p) censored(responses$lognormal(eta, p)),
  weibull_censored = function(eta, p) censored(responses$weibull(eta, p))
)

family_named <- function(name) {
  switch(name,
    logit = , probit = , cloglog = binomial(name), logit_bounded = binomial(),
    poisson_identity = poisson("identity"), neg_binomial_sqrt = neg_binomial("sqrt"),
    Gamma_inverse = Gamma(),
    cumulative_probit = lqmc_family("cumulative", "probit"),
    sub("_(bounded|censored|disc|truncated)", "", name)
  )
}

# One linear predictor, with the true values under their names.
draw_predictor <- function(data, label, intercept, centre) {
  truth <- c(rnorm(2, c(centre, 0), c(0.7, 0.5)), abs(rnorm(2, 0, 0.6)), 2 * rbeta(1, 2, 2) - 1)
  effects <- matrix(rnorm(16), 8) %*% chol(toeplitz(c(1, truth[5]))) %*% diag(truth[3:4])
  names <- c(
    "@(Intercept)", "@x", "sd_g__@Intercept", "sd_g__@x", "cor_g__@Intercept__@x",
    "r_g[1,@Intercept]", "r_g[1,@x]"
  )
  list(
    truth = setNames(c(truth, effects[1, ]), gsub("@", label, names)),
    eta = intercept * truth[1] + effects[data$g, 1] + (truth[2] + effects[data$g, 2]) * data$x
  )
}

# The intercept, the slope and the sds have these where their priors are bounded.
bounds <- list(lower = c(0.3, 0, 0.2, 0.2), upper = c(0.8, Inf, 0.6, 0.6))

# A bounded prior, or a link that needs a positive predictor, is drawn from by rejection.
draw_admissible <- function(label, data, name) {
  positive <- grepl("_(identity|sqrt|inverse)", name)
  repeat {
    part <- draw_predictor(data, label, !grepl("^(cumulative|sratio|acat)", name), centre_of(name))
    within <- all(part$truth[1:4] > bounds$lower & part$truth[1:4] < bounds$upper)
    if ((!positive || all(part$eta > 0)) && (within || !endsWith(name, "bounded"))) {
      return(part)
    }
  }
}

centre_of <- function(name) if (grepl("_(identity|sqrt|inverse)", name)) 3 else 0.5

further_parameters <- function() {
  list(
    beta = rgamma(1, 3, 4), alpha = rnorm(1, 0, 4), ndt = abs(rnorm(1)), zoi = rbeta(1, 2, 5),
    coi = runif(1), disc_w = rnorm(1, 0, 0.5)
  )
}
with_further_parameters <- c(
  "exgaussian", "skew_normal", "shifted_lognormal", "zero_one_inflated_beta", "cumulative_disc"
)

# NULL if the data are refused. That depends on the data alone, so the rest stay calibrated.
shares_below_truth <- function(seed, name) {
  set.seed(seed)
  data <- data.frame(x = rnorm(48), g = gl(8, 6), w = 0:1)
  labels <- if (name %in% c("categorical", "multinomial")) c("2_", "3_") else ""
  parts <- lapply(labels, draw_admissible, data, name)
  p <- list(
    sigma = rgamma(1, 3, 4), shape = rlnorm(1, 1, 0.5), phi = rgamma(1, 5, 0.4),
    nu = qgamma(runif(1, pgamma(1, 2, 0.1), 1), 2, 0.1), zi = rbeta(1, 2, 5), hu = rbeta(1, 2, 5),
    thresholds = rnorm(3, 0.5, 0.7)
  )
  if (startsWith(name, "cumulative")) p$thresholds <- sort(p$thresholds)
  if (name %in% with_further_parameters) p <- c(p, further_parameters())
  if (name == "cox") p[sprintf("baseline[%d]", 1:4)] <- proportions(rexp(4))
  data$y <- responses[[name]](drop(sapply(parts, `[[`, "eta")), p)
  if (name == "categorical" && length(unique(data$y)) < 3) {
    return(NULL)
  }
  disc <- name == "cumulative_disc"
  normal <- function(j, location, scale) {
    ends <- if (endsWith(name, "bounded")) lapply(bounds, `[`, j)
    do.call(prior_normal, c(list(location, scale), ends))
  }
  slope <- normal(2, 0, 0.5)
  fit <- tryCatch(suppressWarnings(lqmc(
    y ~ x + (x | g), data, family_named(name), if (disc) list(x = slope, disc_w = slope) else slope,
    normal(1, centre_of(name), 0.7), prior_gamma(3, 4), normal(3, 0, 0.6), prior_lkj(2),
    prior_shape = prior_lognormal(1, 0.5),
    prior_aux = list(
      phi = prior_gamma(5, 0.4), zi = prior_beta(2, 5), hu = prior_beta(2, 5),
      beta = prior_gamma(3, 4), ndt = prior_normal(0, 1), zoi = prior_beta(2, 5)
    ),
    truncated = if (endsWith(name, "truncated")) list(lower = 1e-9),
    auxiliary = if (disc) list(disc = ~w), tolerance = 0.05, seed = seed
  )), lqmc_error_data = function(error) NULL)
  if (is.null(fit)) {
    return(NULL)
  }
  draws <- as.matrix(fit)
  truth <- c(
    unlist(lapply(parts, `[[`, "truth")), unlist(p),
    setNames(p$thresholds, sprintf("threshold[%d]", 1:3))
  )
  truth <- truth[names(truth) %in% colnames(draws)]
  rowMeans(t(draws[, names(truth)]) < truth)
}

models <- names(responses)
