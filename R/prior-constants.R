# The log of what makes a model's priors, as C has them, integrate to 1.
log_prior_constant <- function(model) {
  refuse_flat_priors(model, "There is no marginal likelihood")
  table <- prior_columns(model)
  logs <- length(horseshoe_positions(model))
  bounds <- c(variable_bounds(model)[seq_len(ncol(table))], rep(bounds_of[["scale"]], logs))
  laws <- table_laws(cbind(table, horseshoe_columns(model)))
  each <- vapply(seq_along(laws), function(j) {
    above <- laws[[j]]$log_above(c(lowest_values[bounds[j] + 1], highest_values[bounds[j] + 1]))
    laws[[j]]$constant - above[1] - log(-expm1(above[2] - above[1]))
  }, 0)
  thresholds <- threshold_positions(model)
  ordering <- if (length(thresholds) > 0) log_chance_of_order(laws[thresholds]) else 0
  # The slab's coordinate is half the log of what has the prior.
  sum(each, -ordering, vapply(model$terms, log_term_constant, 0), log(2) * (logs > 0))
}

table_laws <- function(table) {
  kinds <- prior_kinds[table["kind", ] + 1]
  Map(prior_law, kinds, table["location", ], table["scale", ], table["df", ], USE.NAMES = FALSE)
}

# `constant` is the log density plus C's potential.
prior_law <- function(kind, location, scale, df) {
  above <- function(p, ...) function(x) p(x, ..., lower.tail = FALSE, log.p = TRUE)
  normal <- -log(2 * pi) / 2 - log(scale)
  switch(kind,
    horseshoe = list(constant = -log(2 * pi) / 2, log_above = above(stats::pnorm)),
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

# A fine grid, and the mass of each law in each of its cells.
law_cells <- function(laws) {
  shares <- stats::pnorm(seq(-7, 7, length.out = 400 + 40000 %/% length(laws)))
  edges <- sort(c(-Inf, unlist(lapply(laws, function(law) law$quantile(shares))), Inf))
  list(edges = edges, masses = sapply(laws, function(law) -diff(exp(law$log_above(edges)))))
}

# For each cell and law, the chance that the laws before it come out in order and below that cell,
# over its largest value. The logs of those divisors add up to that of all being in order.
chances_in_order <- function(masses) {
  chances <- 0 * masses
  below <- rep(1, nrow(masses) + 1)
  total <- 0
  for (k in seq_len(ncol(masses))) {
    chances[, k] <- (below[-1] + below[-length(below)]) / 2
    below <- c(0, cumsum(masses[, k] * chances[, k]))
    total <- total + log(max(below))
    below <- below / max(below)
  }
  structure(chances, log_total = total)
}

log_chance_of_order <- function(laws) attr(chances_in_order(law_cells(laws)$masses), "log_total")

# The effects are normal, and each partial correlation is a Beta variable on its atanh scale.
log_term_constant <- function(term) {
  shapes <- term$lkj_shape + (term$size - 1 - sequence(seq_len(term$size - 1))) / 2
  -term$size * term$levels * log(2 * pi) / 2 - sum(lbeta(shapes, 0.5))
}
