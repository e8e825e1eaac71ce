# The distribution behind each column of a table of priors.

# A flat prior is a law only from 0 to a finite `upper` end.
table_laws <- function(table, upper = 1) {
  kinds <- prior_kinds[table["kind", ] + 1]
  scales <- ifelse(kinds == "flat", ifelse(is.finite(upper), upper, 1), table["scale", ])
  Map(prior_law, kinds, table["location", ], scales, table["df", ], USE.NAMES = FALSE)
}

# `constant` is the log density plus C's potential.
prior_law <- function(kind, location, scale, df) {
  above <- function(p, ...) function(x) p(x, ..., lower.tail = FALSE, log.p = TRUE)
  normal <- -log(2 * pi) / 2 - log(scale)
  switch(kind,
    horseshoe = , lkj = list(constant = 0, log_above = above(stats::punif)),
    flat = list(constant = -log(scale), log_above = above(stats::punif, 0, scale)),
    normal = list(
      constant = normal, log_above = above(stats::pnorm, location, scale),
      quantile = function(p) stats::qnorm(p, location, scale)
    ),
    student_t = list(
      constant = stats::dt(0, df, log = TRUE) - log(scale),
      log_above = function(x) above(stats::pt, df)((x - location) / scale),
      quantile = function(p) location + scale * stats::qt(p, df)
    ),
    exponential = list(constant = -log(scale), log_above = above(stats::pexp, 1 / scale)),
    gamma = list(
      constant = -lgamma(df) - df * log(scale), log_above = above(stats::pgamma, df, 1 / scale)
    ),
    lognormal = list(constant = normal, log_above = above(stats::plnorm, location, scale)),
    beta = list(constant = -lbeta(df, scale), log_above = above(stats::pbeta, df, scale))
  )
}

# `ends` are the least and the greatest value.
truncated_law <- function(law, ends) {
  above <- function(x) exp(law$log_above(pmin(pmax(x, ends[1]), ends[2])) - law$log_above(ends[1]))
  function(x) (1 - above(x)) / (1 - above(ends[2]))
}

# The log of what makes each law integrate to 1 within its bounds, in all.
log_constants <- function(table, lower, upper) {
  sum(unlist(Map(function(law, lower, upper) {
    above <- law$log_above(c(lower, upper))
    law$constant - above[1] - log(-expm1(above[2] - above[1]))
  }, table_laws(table, upper), lower, upper)))
}

log_scale_constants <- function(table) log_constants(table, 0, Inf)
