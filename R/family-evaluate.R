# A family's C code, for every draw and row: see src/entry-predict.c. `kind` is "link", "mean",
# "variance", "draw" or "log_density". `rows` has x and an offset, and as `kind` needs, trials or
# the transformed response. `parameters` has a row for each draw. The result is a plain vector.
evaluate_family <- function(family, kind, rows, draws, parameters, effects = no_effects,
                            probabilities = numeric(), moments = FALSE) {
  values <- lapply(unname(parameters), matrix, nrow(draws))
  linked <- Map(function(value, parameter) {
    switch(parameter$link, logit = stats::qlogis(value), ordered = value, log(value))
  }, values, family$parameters)
  count <- length(rows$offset)
  call <- c(effects, list(
    kind = kind, family = family$density, zeros = family$zeros,
    predictors = predictor_count(family), categories = length(family$categories),
    count = nrow(draws), draws = draws, values = as.numeric(unlist(values)),
    linked = as.numeric(unlist(linked)), normalised = length(parameter_names(family)) > 0,
    columns = ncol(rows$x), x = rows$x, offset = rows$offset,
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

# The same at one value of the parameters, for one copy of each row: a row for each of the `shifts`
# to `eta`.
family_at <- function(family, kind, data, eta, parameters, shifts = 0) {
  ones <- rep(1, length(eta))
  data[c("x", "offset", "frequency")] <- list(cbind(ones), as.vector(eta), ones)
  parameters <- lapply(parameters, rep, each = length(shifts))
  matrix(evaluate_family(family, kind, data, cbind(shifts), parameters), length(shifts))
}
