# The rows of a regression as C reads them: see lq_likelihood in src/model/model.h. They must be
# sorted into their parts.
new_likelihood <- function(data, family, basis = NULL, total_weight = sum(data$frequency)) {
  x <- data$x
  rows <- encode_rows(data, family)
  pad <- function(values, with = 0) {
    if (nrow(x) %% 8 == 0) values else c(values, rep(with, -nrow(x) %% 8))
  }
  # R would otherwise hold the garbage of preparing a large design beside this copy of it.
  if (length(x) > 2^22) gc()
  tallied <- rows$tally[rows$case == 0]
  counts <- if (!is.null(tallied)) rowsum(rows$weight[rows$case == 0], tallied, reorder = FALSE)
  parts <- rle(rep_len(part_keys(rows), nrow(x))[seq.int(1, nrow(x), by = 8)])
  list(
    family = family$density, zeros = family$zeros, row_cost = family$cost, rows = nrow(x),
    columns = ncol(x), widths = tabulate(data$owner, predictor_count(family)),
    varying = varying_predictors(family),
    tallied = if (length(family$varying) > 0 && !is.null(rows$tally)) pad(rows$tally),
    x = pack_design(x, basis),
    y = pad(rows$y), extra = if (!is.null(rows$extra)) pad(rows$extra, rows$extra[nrow(x)]),
    weight = pad(rows$weight), offset = c(apply(predictor_offsets(data, family), 2, pad)),
    unit_weights = all(rows$weight == 1), total_weight = total_weight,
    distinct_y = as.numeric(unique(tallied)), distinct_weight = as.numeric(counts),
    parts = new_parts(parts$lengths, parts$values),
    anchor = NULL # see minibatch_anchor()
  )
}

pack_design <- function(x, basis = NULL) {
  .Call(c_pack_design, list(x = x, rows = nrow(x), columns = ncol(x), basis = basis))
}

new_parts <- function(panels, keys) {
  list(
    panels = as.integer(panels), cases = as.integer(keys %% length(row_cases)),
    first_parameters = as.integer(keys %/% length(row_cases))
  )
}

# Unweighted rows, of one trial each and with no offset.
plain_rows <- function(x, y) {
  ones <- rep(1, length(y))
  list(
    x = x, y = y, trials = ones, frequency = ones, offset = 0 * ones, terms = list(),
    owner = rep(1L, ncol(x))
  )
}

# The upper triangular R with R'R = [x, y]' W [x, y].
design_triangle <- function(x, y, weight = rep(1, length(y))) {
  .Call(c_triangle, list(x = x, rows = nrow(x), columns = ncol(x), y = y, weight = weight))
}

likelihood_design <- function(likelihood) {
  rows <- length(likelihood$y)
  check_intact(c(x = is_filled(likelihood$x, c(8, likelihood$columns, rows / 8))))
  padded <- matrix(aperm(likelihood$x, c(1, 3, 2)), rows, likelihood$columns)
  padded[seq_len(likelihood$rows), , drop = FALSE]
}

likelihood_cost <- function(likelihood) {
  likelihood$rows * (2 * likelihood$columns + likelihood$row_cost) +
    120 * length(likelihood$distinct_y)
}

# A minibatch needs the rows as they were before compression.
with_all_rows <- function(model, anchor = NULL) {
  model$likelihood <- model$all_rows %||% model$likelihood
  model$likelihood$anchor <- anchor
  model
}

# A point and the likelihood's gradient there: the control variate of a minibatch.
minibatch_anchor <- function(model, point) {
  model$priors["kind", ] <- 0
  c(point, evaluate_model(model, point, potential = FALSE)$gradient)
}

# The paper's regressions, with independent N(0, prior_sd^2) priors.
new_matrix_model <- function(name, x, likelihood, prior_sd, ...) {
  prior_sd <- check_positive(prior_sd, "prior_sd", single = FALSE)
  if (!length(prior_sd) %in% c(1, ncol(x))) {
    abort_argument("prior_sd", prior_sd, sprintf("one number, or %d", ncol(x)))
  }
  variables <- indexed_names("beta", ncol(x))
  named <- !is.na(colnames(x)) & nzchar(colnames(x))
  variables[which(named)] <- colnames(x)[named]
  new_regression(
    name, sprintf("%s regression on %s rows", name, format_count(nrow(x))), variables, likelihood,
    prior_table(prior_normal(0, unname(prior_sd)), ncol(x)), ...
  )
}

check_response_length <- function(y, x) {
  if (length(y) != nrow(x)) {
    abort_argument("y", y, sprintf("a vector with a value for each of the %d rows of `x`", nrow(x)))
  }
}
