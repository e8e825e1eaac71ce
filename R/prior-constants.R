# The log of what makes a model's priors, as C has them, integrate to 1.
log_prior_constant <- function(model) {
  table <- prior_columns(model)
  kinds <- prior_kinds[table["kind", ] + 1]
  bounds <- variable_bounds(model)[seq_along(kinds)]
  improper <- kinds == "flat" & bounds != bounds_of[["probability"]]
  if (any(improper)) {
    abort(
      "improper",
      "There is no marginal likelihood under the flat prior on
       {.field {model$variables[which(improper)]}}.",
      proper_prior_hint
    )
  }
  laws <- Map(prior_law, kinds, table["location", ], table["scale", ], table["df", ])
  each <- vapply(seq_along(laws), function(j) {
    above <- laws[[j]]$log_above(c(lowest_values[bounds[j] + 1], highest_values[bounds[j] + 1]))
    laws[[j]]$constant - above[1] - log(-expm1(above[2] - above[1]))
  }, 0)
  thresholds <- length(model$centres) - 1 + seq_along(model$parameters$links)
  ordering <- if (length(threshold_origin(model)) > 0) log_chance_of_order(laws[thresholds]) else 0
  sum(each, -ordering, vapply(model$terms, log_term_constant, 0))
}

# `constant` is the log density plus C's potential.
prior_law <- function(kind, location, scale, df) {
  above <- function(p, ...) function(x) p(x, ..., lower.tail = FALSE, log.p = TRUE)
  normal <- -log(2 * pi) / 2 - log(scale)
  switch(kind,
    flat = list(constant = 0, log_above = above(stats::punif)),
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

# That independent variables with these laws come out in order: a recursion over a fine grid.
log_chance_of_order <- function(laws) {
  shares <- stats::pnorm(seq(-7, 7, length.out = 400 + 40000 %/% length(laws)))
  grid <- sort(c(-Inf, unlist(lapply(laws, function(law) law$quantile(shares))), Inf))
  below <- rep(1, length(grid))
  total <- 0
  for (law in laws) {
    below <- c(0, cumsum(-diff(exp(law$log_above(grid))) * (below[-1] + below[-length(below)]) / 2))
    total <- total + log(max(below))
    below <- below / max(below)
  }
  total
}

# The effects are normal, and each partial correlation is a Beta variable on its atanh scale.
log_term_constant <- function(term) {
  shapes <- term$lkj_shape + (term$size - 1 - sequence(seq_len(term$size - 1))) / 2
  -term$size * term$levels * log(2 * pi) / 2 - sum(lbeta(shapes, 0.5))
}
