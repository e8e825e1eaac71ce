# Computes a prediction in C for every draw and observation, and returns a plain vector. The C
# code is in src/entry-predict.c.
#   kind        "link", "mean", "variance", "draw", "log_density" or "curvature"
#   rows        the result of design_matrices(), plus the trials or transformed response if needed
#   parameters  the distributional parameters, with a row for each draw
#
# The kind "link" gives the linear predictors of the mean. If `every_link` is TRUE, it gives a value
# for every predictor of the response. For a parameter of a nonlinear formula, that value is the
# derivative of the mean with respect to the parameter.
#
# `inverse` may be a result of parameter_link_spec(). Its inverse link is then applied to the
# values.
evaluate_family <- function(family, kind, rows, draws, parameters, effects = no_effects,
                            probabilities = numeric(), moments = FALSE, every_link = FALSE,
                            inverse = NULL) {
  values <- lapply(unname(parameters), matrix, nrow(draws))
  linked <- Map(function(value, parameter) {
    switch(parameter$link,
      log = , log_over_one = log(value), logit = link_of(parameter)$apply(value), value
    )
  }, values, family$parameters)
  count <- length(rows$offset)
  table <- predictor_table(rows, family)
  # Linear predictors (the kind "link") do not depend on truncation bounds, so `rows` need not have
  # those bounds.
  if (kind == "link") family$truncated <- FALSE
  offset <- predictor_offsets(rows, family)
  shifted <- rows[["replaced"]]$predictors
  offset[, shifted] <- offset[, shifted] + rep(rows[["replaced"]]$shifts, each = count)
  call <- c(effects, family_layout(family), prediction_row_data(rows, family, kind), list(
    kind = kind, categories = length(family$categories), counts = has_category_counts(family),
    links = if (every_link) length(table$formula) else mu_predictor_count(family),
    inverse_link = inverse$link %||% "identity", inverse_ceiling = inverse$ceiling %||% 1,
    program = program_layout(rows, family), first_coefficient = rows$first_coefficient %||% 0,
    count = nrow(draws), draws = draws, values = as.numeric(unlist(values)),
    linked = as.numeric(unlist(linked)), normalised = length(parameter_names(family)) > 0,
    columns = ncol(rows$x), x = rows$x, offset = offset,
    owners = formula_predictor_indices(rows$formula, table) - 1L,
    trials = rep_len(as.numeric(rows$trials %||% 1), count),
    unit_power = residual_scale_power(family),
    log_factors = precision_weight_log_offsets(rows, family),
    probabilities = probabilities, moments = moments, path = simd_index()
  ))
  values <- .Call(c_predict, c(call, integers = kind == "draw" && family$discrete)) %||%
    .Call(c_predict, c(call, integers = FALSE))
  if (kind == "draw") family$from_draws(values, rows) else values
}

no_effects <- list(
  z = numeric(), effects = integer(), slot_predictors = integer(), fresh = numeric()
)

# Returns the data on each observation that C needs for this `kind` of prediction.
prediction_row_data <- function(rows, family, kind) {
  count <- length(rows$offset)
  observed <- kind %in% c("log_density", "curvature")
  encoded <- if (observed) {
    encode_rows(replace(rows, "frequency", list(rep(1, count))), family)
  } else if (kind == "draw" || family$truncated) {
    family$encode_for_draws(rows)
  }
  response <- if (observed) {
    list(
      encoded$y, encoded$extra %||% 0, encoded$weight, encoded$tally %||% 0,
      if (kind == "log_density") family$constant(rows) else 0, rows$frequency, encoded$case
    )
  }
  list(
    response = as.numeric(unlist(lapply(response, rep_len, count), use.names = FALSE)),
    firsts = if (!is.null(encoded$first)) rep_len(as.integer(encoded$first), count),
    row_columns = flatten_row_major(encoded$columns, count)
  )
}

# Flattens a matrix in row-major order, padded with zeros to `count` rows.
flatten_row_major <- function(columns, count) {
  if (is.null(columns)) {
    numeric()
  } else {
    c(t(columns), numeric((count - nrow(columns)) * ncol(columns)))
  }
}

# Evaluates a family in C at the linear predictors `eta`, ignoring frequency weights. `eta` is
# ordered as an observation x predictor x draw array.
evaluate_at_eta <- function(family, kind, data, eta, parameters, ...) {
  ones <- rep(1, length(data$offset))
  formulas <- predictor_table(data, family)$formula
  count <- length(formulas)
  zeros <- function(columns) matrix(0, length(ones), columns)
  data[c("x", "formula", "offset", "auxiliary_offset", "frequency")] <-
    list(zeros(0), integer(), 0 * ones, zeros(max(formulas) - 1), ones)
  slots <- list(
    z = rep(ones, count), effects = seq_len(length(ones) * count) - 1L,
    slot_predictors = seq_len(count) - 1L, fresh = numeric()
  )
  evaluate_family(family, kind, data, t(matrix(eta, length(slots$z))), parameters, slots, ...)
}

# Returns the power k for which theta^k is the scale of the residuals about the linear predictor,
# where theta is the family's first parameter. So k is 1 for a Gaussian's sigma, and -1 for a
# Weibull's shape. It is 0 for a family with no such scale parameter.
residual_scale_power <- function(family) {
  scaling <- (family$plain %||% family)$scaling
  if (abs(scaling) == 2) -scaling / 2 else 0
}

# Codes for what is known about an observation's value, as in the C enum lq_case.
row_cases <- c(observed = 0L, zero = 1L, below = 2L, between = 3L, above = 4L)

# Returns each observation's data in the form that C reads. Any field may be set by the family.
#   y, extra  the response, and a second number if the family's density needs one
#   weight    the frequency weight
#   case      a code from `row_cases`, which says whether the response is exact, zero or censored
#   first     the 0-based index of the first parameter (such as a threshold) in its density
#   tally     a count, such as the number of trials, that C tabulates: see lq_tally
#   columns   a matrix of any further data
encode_rows <- function(data, family) {
  rows <- list(
    y = data$y, extra = NULL, weight = data$frequency, case = 0L, first = 0L, tally = NULL,
    columns = NULL
  )
  encoded <- family$encode(data)
  replace(rows, names(encoded), encoded)
}

# Returns the geometric mean of the precision weights, or 1 if there are none. A dispersion
# parameter such as sigma describes an observation of weight 1. The weights in the data may be far
# from 1, so the parameter's default prior is rescaled by this typical weight.
typical_precision <- function(data) {
  if (is.null(data[["precision"]])) {
    return(1)
  }
  exp(stats::weighted.mean(log(data$precision), data$frequency))
}

# Returns the amount that each observation's precision weight adds to the log of the family's
# dispersion or shape parameter, such as sigma. Returns NULL if there are no precision weights, or
# if the family has no such parameter.
precision_weight_log_offsets <- function(data, family) {
  scaling <- (family$plain %||% family)$scaling
  if (!is.null(data[["precision"]]) && scaling != 0) log(data$precision) / scaling
}
