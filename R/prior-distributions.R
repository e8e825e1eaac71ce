# Densities, distribution functions and normalising constants for the priors in a prior table.

# Returns a prior_distribution() for each column of `table`. A flat prior is treated as uniform from
# 0 to `upper`. If `upper` is infinite the prior is improper, and uniform(0, 1) is a placeholder.
prior_distributions <- function(table, upper = 1) {
  kinds <- table_kinds(table)
  scales <- ifelse(kinds == "flat", ifelse(is.finite(upper), upper, 1), table["scale", ])
  Map(prior_distribution, kinds, table["location", ], scales, table["df", ], USE.NAMES = FALSE)
}

# Returns a prior's log survival function (`log_above`) and, for some kinds, its log density and
# quantile function. Also returns the log normalising `constant`, which C leaves out of the log
# density.
prior_distribution <- function(kind, location, scale, df) {
  above <- function(p, ...) function(x) p(x, ..., lower.tail = FALSE, log.p = TRUE)
  prior <- function(constant, p, d, ...) {
    list(
      constant = constant, log_above = above(p, ...),
      log_density = function(x) d(x, ..., log = TRUE)
    )
  }
  normal <- -log(2 * pi) / 2 - log(scale)
  switch(kind,
    horseshoe = , lkj = list(constant = 0, log_above = above(stats::punif)),
    constant = list(constant = 0, log_above = function(x) log(x < location)),
    uniform = prior(
      -log(2 * scale), stats::punif, stats::dunif, location - scale, location + scale
    ),
    flat = list(constant = -log(scale), log_above = above(stats::punif, 0, scale)),
    normal = c(
      prior(normal, stats::pnorm, stats::dnorm, location, scale),
      quantile = function(p) stats::qnorm(p, location, scale)
    ),
    student_t = list(
      constant = stats::dt(0, df, log = TRUE) - log(scale),
      log_above = function(x) above(stats::pt, df)((x - location) / scale),
      log_density = function(x) stats::dt((x - location) / scale, df, log = TRUE) - log(scale),
      quantile = function(p) location + scale * stats::qt(p, df)
    ),
    exponential = prior(-log(scale), stats::pexp, stats::dexp, 1 / scale),
    gamma = prior(-lgamma(df) - df * log(scale), stats::pgamma, stats::dgamma, df, 1 / scale),
    inverse_gamma = list(
      constant = df * log(scale) - lgamma(df),
      log_above = function(x) stats::pgamma(1 / x, df, scale, log.p = TRUE),
      log_density = function(x) stats::dgamma(1 / x, df, scale, log = TRUE) - 2 * log(x)
    ),
    lognormal = prior(normal, stats::plnorm, stats::dlnorm, location, scale),
    beta = prior(-lbeta(df, scale), stats::pbeta, stats::dbeta, df, scale)
  )
}

# Returns the limits of each prior's support, before any truncation. Horseshoe and LKJ priors are
# joint priors that are handled elsewhere. They get an empty range, so that no bound is ever taken
# to truncate them.
prior_support <- function(table) {
  kinds <- table_kinds(table)
  half <- table["scale", ] * (kinds == "uniform") * (1 - 1e-12)
  lower <- ifelse(kinds %in% c("flat", "normal", "student_t"), -Inf, 0)
  upper <- ifelse(kinds == "beta", 1, Inf)
  given <- kinds %in% c("uniform", "constant")
  whole <- kinds %in% c("horseshoe", "lkj")
  list(
    lower = replace(ifelse(given, table["location", ] - half, lower), whole, Inf),
    upper = replace(ifelse(given, table["location", ] + half, upper), whole, -Inf)
  )
}

# Returns the distribution function of `prior` truncated to the interval from ends[1] to ends[2].
truncated_cdf <- function(prior, ends) {
  if (ends[1] == ends[2]) {
    return(function(x) as.numeric(x >= ends[1]))
  }
  within <- function(x) pmin(pmax(x, ends[1]), ends[2])
  below <- function(x) expm1(prior$log_above(within(x)) - prior$log_above(ends[1]))
  function(x) below(x) / below(Inf)
}

# Returns the log probability that each prior gives to the intersection of its truncation bounds and
# the parameter's range, `lower` to `upper`. It is 0 for a parameter fixed at a constant.
log_prior_masses <- function(table, lower, upper) {
  priors <- prior_distributions(table, upper)
  as.numeric(Map(function(prior, lower, upper) {
    above <- prior$log_above(c(lower, upper))
    if (lower == upper) 0 else above[1] + log(-expm1(above[2] - above[1]))
  }, priors, pmax(lower, table["lower", ]), pmin(upper, table["upper", ])))
}

# Returns the sum of the priors' log normalising constants, when each prior is truncated to the
# range from `lower` to `upper`.
log_prior_normaliser <- function(table, lower, upper) {
  constants <- vapply(prior_distributions(table, upper), `[[`, 0, "constant")
  sum(constants, -log_prior_masses(table, lower, upper))
}

log_scale_prior_normaliser <- function(table) log_prior_normaliser(table, 0, Inf)

# Doubles the positive `value` until the prior in `table`, truncated to positive numbers, has
# probability at most 1e-6 of exceeding it.
prior_tail_bound <- function(table, value) {
  log_above <- prior_distributions(table)[[1]]$log_above
  while (value <= table["upper", ] && isTRUE(log_above(value) - log_above(0) > log(1e-6))) {
    value <- 2 * value
  }
  value
}
