# The marginal prior of each leading variable, as a distribution function; NULL where it is flat.
# That of a centred intercept or threshold is for its value at the means of the predictors.
prior_marginals <- function(model) {
  table <- prior_columns(model)
  laws <- table_laws(table)
  bounds <- variable_bounds(model)
  marginals <- Map(truncated_law, laws, bounds[seq_along(laws)])
  flat <- table["kind", ] == 0 & bounds[seq_along(laws)] != bounds_of[["probability"]]
  thresholds <- threshold_positions(model)
  if (length(thresholds) > 0 && !any(flat[thresholds])) {
    marginals[thresholds] <- ordered_marginals(laws[thresholds])
  }
  marginals[flat] <- list(NULL)
  correlations <- lapply(model$terms, function(term) {
    shape <- term$lkj_shape - 1 + term$size / 2
    rep(list(function(x) stats::pbeta((1 + x) / 2, shape, shape)), choose(term$size, 2))
  })
  marginals <- c(marginals, do.call(c, correlations))
  if (is.null(model[["horseshoe"]])) marginals else with_horseshoe_marginals(marginals, model)
}

truncated_law <- function(law, bounds) {
  ends <- c(lowest_values[bounds + 1], highest_values[bounds + 1])
  above <- function(x) exp(law$log_above(pmin(pmax(x, ends[1]), ends[2])) - law$log_above(ends[1]))
  function(x) (1 - above(x)) / (1 - above(ends[2]))
}

# Each law, times the chances that those before and after it come out in order.
ordered_marginals <- function(laws) {
  cells <- law_cells(laws)
  before <- chances_in_order(cells$masses)
  flipped <- cells$masses[rev(seq_len(nrow(cells$masses))), rev(seq_along(laws))]
  after <- chances_in_order(flipped)[rev(seq_len(nrow(flipped))), rev(seq_along(laws))]
  edges <- cells$edges[is.finite(cells$edges)]
  lapply(seq_along(laws), function(k) {
    shares <- cumsum(cells$masses[, k] * before[, k] * after[, k])
    stats::approxfun(edges, shares[seq_along(edges)] / max(shares), rule = 2, ties = "ordered")
  })
}

# A slope's prior is a mixture of normals, over evenly spread values of the three scales.
with_horseshoe_marginals <- function(marginals, model) {
  table <- model$horseshoe$priors
  shares <- outer(seq_len(4096), sqrt(c(2, 3, 5))) %% 1
  half_t <- function(k) table["scale", k] * stats::qt((1 + shares[, k]) / 2, table["df", k])
  slab <- stats::qgamma(shares[, 2], table["df", 2], scale = table["scale", 2])
  roots <- sqrt((half_t(1) * half_t(3))^-2 + slab)
  shrunk <- shrunk_columns(model)
  marginals[shrunk] <- lapply(model$priors["scale", shrunk], function(unit) {
    function(x) colMeans(stats::pnorm(outer(roots, x / unit)))
  })
  scales <- lapply(table_laws(table), truncated_law, bounds_of[["scale"]])
  c(
    marginals, function(x) scales[[1]](exp(x)), function(x) 1 - scales[[2]](exp(-2 * x)),
    rep(list(function(x) scales[[3]](exp(x))), length(shrunk))
  )
}
