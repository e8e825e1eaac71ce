# Builds the layout of a regression: the list that src/entry-regression.c reads. The layout is not
# saved with a fit.

# Returns `model` with its layout (the list that C reads), but with no normal approximation yet. The
# coefficients are `basis %*% w`, where w holds their coordinates.
#
# `restrictions` is the change of variables that keeps the coefficients within their priors' bounds.
# By default, it is tuned to a posterior in which w is normal with mean `centre` and identity
# covariance.
with_layout <- function(model, problem, basis = NULL, centre = numeric(column_count(problem)),
                        restrictions = NULL) {
  restrictions <- restrictions %||%
    coefficient_restrictions(problem, basis, centre, diag(length(centre)))
  layout <- regression_layout(problem, basis, restrictions)
  positions <- hyperparameter_positions(model)
  each <- function(items, name) unlist(lapply(items, `[[`, name))
  links <- unlist(lapply(problem$responses, function(response) free_links(response$parameters)))
  bounds <- replace(
    integer(model$global),
    c(each(problem$responses, "coordinates"), each(problem$terms, "hyperparameters")),
    c(link_bound_codes(links), each(layout$terms, "bounds"))
  )
  # `bounds` has a code from `bound_codes` for the range of each hyperparameter. The code "scale"
  # tells the sampler to expect the density to level off as the hyperparameter approaches 0. That
  # cannot happen if its prior has a lower bound, so the code is then "none".
  bounds[is.finite(problem$priors["lower", ])] <- bound_codes[["none"]]
  model$hyperparameters <- new_hyperparameters(
    positions, bounds[positions], sum(positions <= model$before_effects)
  )
  model$table$coordinate[problem$order] <- seq_along(problem$order) +
    0L * model$table$coordinate[problem$order]
  layout$cost <- likelihood_cost(problem, layout) + 10 * model$dim + sum(
    vapply(layout$terms, `[[`, 0, "cost"),
    vapply(
      c(layout$predictors$effects, layout$predictors$monotonic), function(x) 6 * length(x$z), 0
    ),
    vapply(layout$predictors$effects, function(set) 2 * set$size * length(set$loadings), 0),
    (1 + problem$least_squares) * column_count(model) * length(nonhierarchical_columns(problem))
  )
  replace(model, c("layout", "cost"), list(layout, layout$cost))
}

likelihood_cost <- function(problem, layout) {
  of_rows <- vapply(problem$responses, function(response) {
    program <- response$data$expression$program
    response$family$cost + program_cost(program) * mu_predictor_count(response$family)
  }, 0)
  correlations <- 6 * length(of_rows)^2 * (layout$residual_term > 0)
  nrow(problem$data$x) * (2 * ncol(problem$data$x) + sum(of_rows) + correlations) +
    120 * length(unlist(lapply(layout$responses, `[[`, "distinct_y")))
}

# Returns the list that C reads. The observations must already be ordered by
# sort_by_observation_type().
regression_layout <- function(problem, basis = NULL, restrictions = NULL) {
  columns <- coefficient_columns(problem)
  effects <- unlist(lapply(problem$terms, `[[`, "effects"), use.names = FALSE)
  list(
    kind = "regression", variables = max(ncol(problem$priors), effects),
    hyperparameters = ncol(problem$priors) - length(columns),
    predictors = predictors_layout(problem, basis),
    coefficients = c(centring_layout(problem$centring), list(
      priors = priors_layout(problem$priors[, columns, drop = FALSE]), basis = basis,
      mixed_rows = nonhierarchical_columns(problem) - 1L
    )),
    responses = responses_layout(problem), residual_term = resid_cor_index(problem),
    order = problem$order[seq_len(max(0, which(problem$order != seq_along(problem$order))))] - 1L,
    regular = problem$model$abilities$regular %||% TRUE,
    terms = map_term_method(problem, "precision", function(precision, term, rows) {
      common <- list(positions = term$hyperparameters - 1L, priors = priors_layout(term$priors))
      c(precision(term, rows), common)
    }),
    of_hyperparameters = hyperparameter_restrictions(problem),
    of_coefficients = restrictions,
    approximation = NULL, # set later, from fit_approximation()
    marginal = NULL, # set later, from marginal_sufficient_statistics()
    quadrature = NULL, # set later, from quadrature_layout()
    cost = NULL # the cost of one gradient, excluding the approximation; set by with_layout()
  )
}

# Pads `values` to a length that is a multiple of `panel_rows`.
padded <- function(values, with = 0) c(values, rep(with, -length(values) %% panel_rows))

predictors_layout <- function(problem, basis) {
  data <- problem$data
  # Frees the temporaries left from preparing a large model matrix before another copy is made.
  if (length(data$x) > 2^22) gc()
  predictors <- seq_len(ncol(data$offsets))
  sets <- Map(term_layout, data$terms, problem$terms[seq_along(data$terms)], seq_along(data$terms))
  derived <- vapply(data$terms, is_derived, NA)
  list(
    rows = nrow(data$x), columns = ncol(data$x), widths = tabulate(data$predictor, max(predictors)),
    firsts = match(predictors, data$predictor, 1L) - 1L, x = pack_matrix_panels(data$x, basis),
    offset = c(apply(data$offsets, 2, padded)), effects = sets[!derived], monotonic = sets[derived]
  )
}

# Returns the layout of one term's effects: the fields of lq_effects in src/predictor/predictor.h,
# and those of lq_monotonic for a monotonic term.
term_layout <- function(rows, term, number) {
  if (!is_grouped(rows) && !is_derived(rows)) rows <- with_loadings(rows, term_basis_matrix(rows))
  specific <- if (is_derived(rows)) {
    list(cells = rows$levels, term = number - 1, coefficient = term$coefficient - 1)
  } else {
    list(
      size = ncol(rows$z), levels = rows$levels, first = term$effects[1] - 1,
      loadings = if (!is.null(rows$loadings)) pack_matrix_panels(rows$loadings),
      reports_cells = is_grouped(rows), uncentring = inverse_centring_for_c(term$centring)
    )
  }
  z <- lapply(split_memberships(rows), function(one) as.numeric(one$z))
  c(specific, list(
    predictors = rows$predictor - 1L, memberships = length(z), level = rows$level - 1L,
    z = unlist(z)
  ))
}

responses_layout <- function(problem) {
  rows <- lapply(problem$responses, `[[`, "data")
  encoded <- Map(encode_rows, rows, lapply(problem$responses, `[[`, "family"))
  keys <- observation_type_keys(encoded, rows)
  panels <- rle(keys[seq.int(1, length(keys), by = panel_rows)])$lengths
  Map(response_layout, problem$responses, encoded, list(panels), list(problem))
}

# Returns the layout of one response. `rows` is from encode_rows(). The observations are sorted into
# blocks of one type, such as uncensored or right-censored: see lq_part in C. `panels` gives the
# length of each block in panels, which are groups of `panel_rows` observations.
response_layout <- function(response, rows, panels, problem) {
  family <- response$family
  count <- length(rows$y)
  factors <- precision_weight_log_offsets(response$data, family)
  tallied <- rows$tally[rows$case == 0]
  weights <- if (!is.null(tallied)) rowsum(rows$weight[rows$case == 0], tallied, reorder = FALSE)
  of_parts <- function(values) {
    as.integer(values[pmin(1 + panel_rows * (cumsum(panels) - panels), length(values))])
  }
  c(family_layout(family), list(
    program = program_layout(response$data, family),
    row_columns = flatten_row_major(rows$columns, length(padded(rows$y))),
    parameters = c(response$parameters, list(
      linear_simplex = problem$precondition,
      priors = priors_layout(problem$priors[, response$coordinates, drop = FALSE]),
      first = c(response$coordinates - 1, column_count(problem))[1],
      origin = max(response$columns, 1) - 1
    )),
    y = padded(rows$y), extra = if (!is.null(rows$extra)) padded(rows$extra, rows$extra[count]),
    weight = padded(rows$weight), unit_weights = all(rows$weight == 1),
    tallied = if (length(family$varying) > 0 && !is.null(rows$tally)) padded(rows$tally),
    log_factors = if (!is.null(factors)) padded(factors, factors[count]),
    total_weight = response$observed_weight,
    distinct_y = as.numeric(unique(tallied)), distinct_weight = as.numeric(weights),
    parts = list(
      panels = panels, cases = of_parts(rows$case), first_parameters = of_parts(rows$first),
      absent = of_parts(response$data[["absent"]] %||% FALSE)
    ),
    anchor = NULL # the control variate for minibatch gradients; see with_minibatch_anchor()
  ))
}

# Adds the control variate for minibatch gradients: an anchor `point`, and the likelihood's gradient
# at that point.
with_minibatch_anchor <- function(model, point) {
  if (!is.null(point)) {
    bare <- model
    bare$layout$coefficients$priors["kind", ] <- 0
    model$layout$responses[[1]]$anchor <- c(point, evaluate_model(bare, point)$gradient)
  }
  model
}
