# The distribution behind each column of a table of priors.

# A flat prior is a distribution only from 0 to a finite `upper` end.
prior_distributions <- function(table, upper = 1) {
  kinds <- table_kinds(table)
  scales <- ifelse(kinds == "flat", ifelse(is.finite(upper), upper, 1), table["scale", ])
  Map(prior_distribution, kinds, table["location", ], scales, table["df", ], USE.NAMES = FALSE)
}

# `constant` is the log density plus C's potential.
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

# The ends of each distribution, whatever its bounds. Those that a term computes are never cut
# short.
table_reach <- function(table) {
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

# `ends` are the least and the greatest value.
truncated_cdf <- function(prior, ends) {
  if (ends[1] == ends[2]) {
    return(function(x) as.numeric(x >= ends[1]))
  }
  within <- function(x) pmin(pmax(x, ends[1]), ends[2])
  below <- function(x) expm1(prior$log_above(within(x)) - prior$log_above(ends[1]))
  function(x) below(x) / below(Inf)
}

# The log of each distribution's mass within its own bounds and its parameter's; 0 for a constant.
log_masses <- function(table, lower, upper) {
  priors <- prior_distributions(table, upper)
  as.numeric(Map(function(prior, lower, upper) {
    above <- prior$log_above(c(lower, upper))
    if (lower == upper) 0 else above[1] + log(-expm1(above[2] - above[1]))
  }, priors, pmax(lower, table["lower", ]), pmin(upper, table["upper", ])))
}

# The log of what makes each distribution integrate to 1 there, in all.
log_constants <- function(table, lower, upper) {
  constants <- vapply(prior_distributions(table, upper), `[[`, 0, "constant")
  sum(constants, -log_masses(table, lower, upper))
}

log_scale_constants <- function(table) log_constants(table, 0, Inf)

# Doubles a positive `value` until one prior, on the positive numbers, has next to no mass above it.
beyond_prior <- function(table, value) {
  log_above <- prior_distributions(table)[[1]]$log_above
  while (value <= table["upper", ] && isTRUE(log_above(value) - log_above(0) > log(1e-6))) {
    value <- 2 * value
  }
  value
}
