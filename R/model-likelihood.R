# The rows of a regression as C reads them: see src/model/model.h.
new_likelihood <- function(family, x, y, weight = rep(1, length(y)), offset = numeric(length(y)),
                           dispersion = 1, basis = NULL, total_weight = sum(weight)) {
  pad <- function(values) if (nrow(x) %% 8 == 0) values else c(values, numeric(-nrow(x) %% 8))
  # R would otherwise hold the garbage of preparing a large design beside this copy of it.
  if (length(x) > 2^22) gc()
  counts <- if (family == "neg_binomial") rowsum(weight, y, reorder = FALSE)
  list(
    family = family, rows = nrow(x), columns = ncol(x),
    x = .Call(c_pack_design, list(x = x, rows = nrow(x), columns = ncol(x), basis = basis)),
    y = pad(y), weight = pad(weight), offset = pad(offset),
    unit_weights = all(weight == 1), total_weight = total_weight, dispersion = dispersion,
    distinct_y = if (is.null(counts)) numeric() else unique(y), distinct_weight = as.numeric(counts)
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
  per_row <- c(gaussian = 6, logit = 35, probit = 100, poisson = 25, neg_binomial = 65)
  likelihood$rows * (2 * likelihood$columns + per_row[[likelihood$family]]) +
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
  new_model(
    name, "glm", sprintf("%s regression on %s rows", name, format_count(nrow(x))), variables,
    cost = likelihood_cost(likelihood), likelihood = likelihood, centres = numeric(ncol(x)),
    priors = prior_table(prior_normal(0, unname(prior_sd)), ncol(x)), ...
  )
}

check_response_length <- function(y, x) {
  if (length(y) != nrow(x)) {
    abort_argument("y", y, sprintf("a vector with a value for each of the %d rows of `x`", nrow(x)))
  }
}
