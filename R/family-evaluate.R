# A family's C code, for every draw and row: see src/entry-predict.c. `kind` is "link", "mean",
# "variance", "draw" or "log_density". `rows` is as design_predictors() gives it, with the trials or
# the transformed response that `kind` needs. `parameters` has a row for each draw.
# The result is a plain vector.
evaluate_family <- function(family, kind, rows, draws, parameters, effects = no_effects,
                            probabilities = numeric(), moments = FALSE) {
  values <- lapply(unname(parameters), matrix, nrow(draws))
  linked <- Map(function(value, parameter) {
    switch(parameter$link, logit = stats::qlogis(value), ordered = value, log(value))
  }, values, family$parameters)
  count <- length(rows$offset)
  call <- c(effects, list(
    kind = kind, family = family$density, zeros = family$zeros,
    varying = varying_predictors(family),
    predictors = predictor_count(family), categories = length(family$categories),
    count = nrow(draws), draws = draws, values = as.numeric(unlist(values)),
    linked = as.numeric(unlist(linked)), normalised = length(parameter_names(family)) > 0,
    columns = ncol(rows$x), x = rows$x, offset = predictor_offsets(rows, family),
    owners = column_owners(rows$part, family) - 1L,
    trials = rep_len(as.numeric(rows$trials %||% 1), count),
    response = if (kind == "log_density") response_columns(rows, family),
    probabilities = probabilities, moments = moments, path = path_index()
  ))
  .Call(c_predict, c(call, integers = kind == "draw" && family$discrete)) %||%
    .Call(c_predict, c(call, integers = FALSE))
}

no_effects <- list(
  z = numeric(), effects = integer(), slot_predictors = integer(), fresh = numeric()
)

response_columns <- function(rows, family) {
  frequency <- rows$frequency
  rows$frequency <- rep(1, length(frequency))
  encoded <- encode_rows(rows, family)
  columns <- list(
    encoded$y, encoded$extra %||% 0, encoded$weight, encoded$tally %||% 0, family$constant(rows),
    frequency, encoded$case, encoded$first
  )
  as.numeric(unlist(lapply(columns, rep_len, length(frequency)), use.names = FALSE))
}

# The same at one value of the parameters, for one copy of each row: a row for each of the `shifts`,
# in some `unit`, to one linear predictor.
family_at <- function(family, kind, data, eta, parameters, shifts = 0, predictor = 1L, unit = 1) {
  eta <- cbind(eta)
  ones <- rep(1, nrow(eta))
  data[c("x", "part", "offset", "auxiliary_offset", "frequency")] <-
    list(cbind(unit * ones), predictor, eta[, 1], eta[, -1, drop = FALSE], ones)
  parameters <- lapply(parameters, rep, each = length(shifts))
  matrix(evaluate_family(family, kind, data, cbind(shifts), parameters), length(shifts))
}
