# A family's C code, for every draw and row: see src/entry-predict.c. `kind` is "link", "mean",
# "variance", "draw", "log_density" or "curvature". `rows` is as design_predictors() gives it, with
# the trials or the transformed response that `kind` needs. `parameters` has a row for each draw.
# The result is a plain vector. The link is that of the means, or with `every_link` that of every
# predictor; for a nonlinear parameter it is then the derivative of the mean in that parameter.
# `inverse`, from parameter_link(), names a link whose inverse is applied to a link's draws.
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
  # No link depends on the bounds of a truncated response, so its rows need not have them.
  if (kind == "link") family$truncated <- FALSE
  call <- c(effects, family_layout(family), row_fields(rows, family, kind), list(
    kind = kind, categories = length(family$categories), counts = has_counts(family),
    links = if (every_link) length(table$formula) else mean_count(family),
    inverse_link = inverse$link %||% "identity", inverse_ceiling = inverse$ceiling %||% 1,
    program = program_layout(rows, family), first_coefficient = rows$first_coefficient %||% 0,
    count = nrow(draws), draws = draws, values = as.numeric(unlist(values)),
    linked = as.numeric(unlist(linked)), normalised = length(parameter_names(family)) > 0,
    columns = ncol(rows$x), x = rows$x, offset = predictor_offsets(rows, family),
    owners = predictor_copies(rows$formula, table) - 1L,
    trials = rep_len(as.numeric(rows$trials %||% 1), count),
    unit_power = unit_power(family), log_factors = log_factors(rows, family),
    probabilities = probabilities, moments = moments, path = path_index()
  ))
  values <- .Call(c_predict, c(call, integers = kind == "draw" && family$discrete)) %||%
    .Call(c_predict, c(call, integers = FALSE))
  if (kind == "draw") family$from_draws(values, rows) else values
}

no_effects <- list(
  z = numeric(), effects = integer(), slot_predictors = integer(), fresh = numeric()
)

# What that kind of prediction reads of each row.
row_fields <- function(rows, family, kind) {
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
    row_columns = columns_by_row(encoded$columns, count)
  )
}

# Each row's values in turn, for `count` rows. Any past the matrix are 0.
columns_by_row <- function(columns, count) {
  if (is.null(columns)) {
    numeric()
  } else {
    c(t(columns), numeric((count - nrow(columns)) * ncol(columns)))
  }
}

# A family's C code at given linear predictors, for one copy of each row. `eta` has the rows of each
# predictor in turn, and then the same for each further draw.
family_at <- function(family, kind, data, eta, parameters, ...) {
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

# The first parameter to this power is the change in the mean's predictor that matters to one row.
unit_power <- function(family) {
  scaling <- (family$plain %||% family)$scaling
  if (abs(scaling) == 2) -scaling / 2 else 0
}

# As lq_case in src/family/rows.h.
row_cases <- c(observed = 0L, zero = 1L, below = 2L, between = 3L, above = 4L)

# Each row's data for C, with its case and its `first` parameter. `tally` is a count, whose distinct
# values the density needs, and `columns` a matrix of any further data.
encode_rows <- function(data, family) {
  rows <- list(
    y = data$y, extra = NULL, weight = data$frequency, case = 0L, first = 0L, tally = NULL,
    columns = NULL
  )
  own <- family$encode(data)
  replace(rows, names(own), own)
}

# The geometric mean of the precision weights, or 1. The dispersion is reported at a weight of 1,
# which may be far from those of the data.
typical_precision <- function(data) {
  if (is.null(data[["precision"]])) {
    return(1)
  }
  exp(stats::weighted.mean(log(data$precision), data$frequency))
}

# What C adds to the log of the family's first parameter in each row, or NULL.
log_factors <- function(data, family) {
  scaling <- (family$plain %||% family)$scaling
  if (!is.null(data[["precision"]]) && scaling != 0) log(data$precision) / scaling
}
