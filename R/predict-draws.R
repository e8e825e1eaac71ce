# Describes what terms such as random effects and smooths add to the linear predictors, in the
# sparse form that src/entry-predict.c reads. For observation i, they add the sum over s of z[i,
# s] * b[effects[i, s]], where b is one draw of all the effects. Each s is called a "slot". For
# example, (1 + x | g) has two slots, with z = 1 and z = x.
#
# A group that was not in the fitted data gets a simulated random effect in each draw. If `simulate`
# is FALSE, it gets the mean of that random effect instead.
sparse_term_contributions <- function(fit, rows, draws, simulate) {
  slots <- no_effects
  fresh <- list()
  used <- ncol(draws)
  positions <- if (length(rows$terms) > 0) piece_positions(fit$model)
  residual <- vapply(rows$terms, is_residual, NA)
  for (term in split_all_memberships(rows$terms[!residual])) {
    piece <- sparse_term_contribution(fit, rows$r, term, positions[[term$index]], draws, simulate)
    effects <- ifelse(piece$effects > 0, piece$effects, used - piece$effects)
    fresh <- c(fresh, list(piece$fresh))
    used <- used + length(piece$fresh) / nrow(draws)
    slots$z <- c(slots$z, piece$z * !is.na(effects))
    slots$effects <- c(slots$effects, as.integer(replace(effects, is.na(effects), 1) - 1))
    slots$slot_predictors <- c(slots$slot_predictors, rep(term$predictor - 1L, ncol(piece$z)))
  }
  slots$fresh <- as.numeric(unlist(fresh))
  for (term in rows$terms[residual]) {
    slots <- add_residual_slots(slots, term, rows, positions[[term$index]], draws)
  }
  slots
}

# Returns one term's matrices `z` and `effects`, which are described at sparse_term_contributions().
# It also returns `fresh`, the draws of any effects that are not variables of the model, such as
# those of new groups. In `effects`, an index k > 0 means column k of `draws`, -k means column k of
# `fresh`, and NA means that the observation has no effect.
sparse_term_contribution <- function(fit, r, term, positions, draws, simulate) {
  if (is_derived(term)) {
    logs <- log(pmax(draws[, positions$share, drop = FALSE], 1e-300))
    fresh <- term_kind(term)$derive(term$written, draws[, positions$coefficient], logs)
    return(list(z = term$z, effects = cbind(-term$level), fresh = fresh))
  }
  new <- is.na(term$level)
  basis <- NULL
  effects <- matrix(NA_integer_, length(new), ncol(term$z))
  if (is_grouped(term)) {
    effects <- positions$effects[term$level, , drop = FALSE]
  } else if (!all(new)) {
    basis <- list(
      z = finite_or_zero(term_basis_matrix(term)),
      effects = matrix(rep(positions$effects, each = length(new)), ncol = term$levels)
    )
    if (!any(new)) {
      return(basis)
    }
  }
  keys <- unique(term$keys[new])
  unseen <- if (any(new)) {
    root <- if (simulate) covariance_roots(draws, positions$whole)
    noise <- if (simulate) function(key) new_effects(root, fit$seed, paste(positions$number, key))
    term_kind(term)$unseen(fit_response(fit, r), term, keys, draws, positions$whole, noise)$effects
  }
  if (length(unseen) > 0) {
    size <- ncol(effects)
    effects[new, ] <- -outer((match(term$keys[new], keys) - 1) * size, seq_len(size), "+")
  }
  fresh <- lapply(unseen, function(whole) matrix(whole, nrow(draws))[, positions$columns])
  list(z = cbind(basis$z, term$z), effects = cbind(basis$effects, effects), fresh = unlist(fresh))
}

# Returns the Cholesky factor of each draw's covariance matrix, as draw x row x column.
covariance_roots <- function(draws, positions) batch_cholesky(covariance_matrices(draws, positions))

# Arranges for added[d, i] to be added to a linear predictor of observation i in draw d. It does so
# by treating column i of `added` as one more effect, with z = 1. Returns `slots`, a result of
# sparse_term_contributions(), with a slot for those effects appended.
add_predictor_shift <- function(slots, added, draws, predictor = 1L) {
  first <- ncol(draws) + length(slots$fresh) / nrow(draws)
  Map(c, slots, list(
    z = rep(1, ncol(added)), effects = as.integer(first + seq_len(ncol(added)) - 1),
    slot_predictors = predictor - 1L, fresh = as.numeric(added)
  ))
}

# Returns `slots` with the `replaced$values` in place of the draws of the `replaced$variables`. This
# avoids copying the draws of all the other variables.
replace_effects <- function(slots, replaced, draws) {
  index <- match(slots$effects + 1L, replaced$variables)
  first <- as.integer(ncol(draws) + length(slots$fresh) / nrow(draws))
  slots$effects[!is.na(index)] <- first + index[!is.na(index)] - 1L
  slots$fresh <- if (length(slots$fresh) > 0) c(slots$fresh, replaced$values) else replaced$values
  slots
}

# Simulates the random effects of a group that was not in the fitted data. The random numbers are
# seeded by a hash of the group's `label`, so the group's effects do not depend on what else is
# being predicted.
new_effects <- function(root, seed, label) {
  hash <- Reduce(
    function(hash, byte) (hash * 65599 + byte) %% 2147483647, as.integer(charToRaw(label)), 0
  )
  shape <- dim(root)
  noise <- random_normals(shape[1], shape[2], hash, streams$new_groups - abs(seed) %% 1e9)
  do.call(cbind, lapply(seq_len(shape[2]), function(i) rowSums(root[, i, ] * noise)))
}

# Returns predictions for the observations `rows`, which come from prediction_rows(). See
# evaluate_family() for the choices of `kind`. The result is an array of draw x observation, with a
# third dimension if there are several linear predictors or categories. If `...` asks for quantiles
# (`probabilities`) or `moments`, these summaries take the place of the draws.
#
# For fitted observations, a matrix `added` (draw x observation) may be added to the linear
# predictor of the mean.
predict_rows <- function(fit, rows, draws, kind, ..., simulate = TRUE, added = NULL) {
  family <- fit_family(fit, rows$r)
  layers <- switch(kind, link = family$predictors, mean = prediction_link(family, rows)$categories,
                   draw = if (has_category_counts(family)) family$categories)
  count <- nrow(rows$x)
  width <- max(1, length(layers))
  if (...length() == 0) check_result_size(nrow(draws), count * width)
  values <- if (needs_several_passes(rows) && count > 0) {
    multipass_values(fit, rows, draws, kind, width, simulate, added, ...)
  } else {
    rows$terms <- Filter(Negate(is_averaged), rows$terms)
    single_pass_predictions(fit, family, rows, draws, kind, width, simulate, added, ...)
  }
  dim(values) <- c(result_row_count(draws, ...), count, if (!is.null(layers)) length(layers))
  dimnames(values) <- c(list(NULL, rows$names), if (!is.null(layers)) list(layers))
  values
}

single_pass_predictions <- function(fit, family, rows, draws, kind, layers, simulate, added, ...) {
  rows <- prepare_rows_for_evaluation(fit, rows, family, kind)
  parameters <- family_parameter_draws(fit, rows$r, draws, family)
  outside <- 0
  has_domain <- kind != "link" && prediction_link(family, rows)$power != 0
  evaluate <- function(block) {
    slots <- sparse_term_contributions(fit, block, draws, simulate)
    if (!is.null(rows[["replaced"]])) slots <- replace_effects(slots, rows$replaced, draws)
    if (!is.null(added)) slots <- add_predictor_shift(slots, added, draws)
    if (has_domain) {
      least <- evaluate_family(family, "link", block, draws, parameters, slots, probabilities = 0)
      outside <<- outside + sum(least <= 0, na.rm = TRUE)
    }
    evaluate_family_or_dpar(family, kind, block, draws, parameters, slots, ...)
  }
  # Observations are processed in blocks to limit the memory for the effects of unseen groups.
  has_new <- simulate && any(vapply(rows$terms, function(term) anyNA(term$level), NA))
  blocks <- if (has_new) row_blocks(nrow(rows$x), nrow(draws))
  values <- if (length(blocks) < 2) {
    evaluate(rows)
  } else {
    do.call(rbind, lapply(blocks, function(chosen) {
      matrix(evaluate(subset_rows(rows, chosen)), ncol = layers)
    }))
  }
  if (outside > 0) warn_of_nonpositive_predictor(family, outside)
  values
}

# Prepares observations from prediction_rows() for evaluation in C. If a distributional parameter
# (`rows$dpar`) is being predicted, its linear predictor is put in place of the mean's. For a log
# density, the response is converted by the family's `transform` to the form that its density reads.
prepare_rows_for_evaluation <- function(fit, rows, family, kind) {
  if (!is.null(rows$dpar)) {
    formula <- needed_predictors(fit_response(fit, rows$r), "link", rows$dpar)
    rows <- with_predictor_as_mean(rows, formula)
  }
  rows$terms <- lapply(rows$terms, with_prediction_kind, kind)
  if (kind == "log_density") family$transform(rows) else rows
}

# Calls evaluate_family(), but can also predict a distributional parameter (`rows$dpar`). For such a
# parameter, `kind` = "mean" asks for the parameter's value, which is the inverse link of its linear
# predictor. `rows` must come from prepare_rows_for_evaluation().
evaluate_family_or_dpar <- function(family, kind, rows, ...) {
  inverse <- if (!is.null(rows$dpar) && kind == "mean") parameter_link_spec(family, rows$dpar)
  evaluate_family(family, if (is.null(inverse)) kind else "link", rows, ..., inverse = inverse)
}

# Returns the link function of the predicted quantity, and some of its properties, such as whether
# the quantity is linear or exponential in its linear predictor. The predicted quantity is the
# distributional parameter `rows$dpar` if there is one, and otherwise the mean response.
prediction_link <- function(family, rows) {
  of_mean <- is.null(rows$dpar)
  link <- if (of_mean) family else parameter_link_spec(family, rows$dpar)
  list(
    link = link_of(link),
    power = if (of_mean) family$power else 0, categories = if (of_mean) family$categories,
    is_linear = if (of_mean) mean_equals_eta(family) else link$link == "identity",
    is_exponential = if (of_mean) is_exponential_in_eta(family) else link$link == "log"
  )
}

warn_of_nonpositive_predictor <- function(family, rows) {
  warn(
    "data", "The linear predictor of {rows} row{?s} is not positive in some draws, where the
             {family$link} link gives no mean.",
    "Those draws are set to the limiting value, {0^family$power}. The log link avoids this."
  )
}

result_row_count <- function(draws, probabilities = NULL, moments = FALSE) {
  if (moments) 4 else if (is.null(probabilities)) nrow(draws) else length(probabilities)
}

check_result_size <- function(draws, columns) {
  if (as.numeric(draws) * columns > limits$stored_values) {
    abort(
      "limit",
      "{format_count(draws)} draws for {format_count(columns)} rows is above the limit of 2^28.",
      "Lower {.arg ndraws}, give fewer rows, or use {.fn predict}, which keeps only summaries."
    )
  }
}

# Splits the indices of `count` observations into blocks, so that the draw x observation matrix of
# each block has at most about 2^19 values. Larger blocks set off more garbage collections. Each
# index may stand for several observations, as `sizes` gives.
row_blocks <- function(count, draws, sizes = rep(1L, count)) {
  unname(split(seq_len(count), (cumsum(sizes) - 1L) %/% as.integer(max(1, 2^19 %/% draws))))
}

# Inserts a column of NA in a result of predict_rows() for each observation that was omitted because
# of missing values.
restore_omitted_columns <- function(values, rows) {
  if (is.null(rows$omitted)) {
    return(values)
  }
  index <- stats::napredict(rows$omitted, stats::setNames(seq_along(rows$names), rows$names))
  whole <- if (is.matrix(values)) values[, index, drop = FALSE] else values[, index, , drop = FALSE]
  colnames(whole) <- names(index)
  whole
}
