# For each group term, the positions of its variables: effects as a level x column matrix.
term_positions <- function(fit) {
  terms <- fit$design$terms
  sizes <- vapply(terms, function(term) length(term$columns), 0)
  levels <- vapply(terms, function(term) length(term$keys), 0)
  pairs <- sizes * (sizes - 1) / 2
  runs <- function(before, counts) {
    Map(function(at, n) at + seq_len(n), before + cumsum(counts) - counts, counts)
  }
  global <- fit$model$global
  Map(
    function(sd, cor, effects, count) list(sd = sd, cor = cor, effects = matrix(effects, count)),
    runs(global - sum(pairs + sizes), sizes), runs(global - sum(pairs), pairs),
    runs(global, sizes * levels), levels
  )
}

group_effect_positions <- function(fit) {
  if (!is.null(fit$design)) unlist(lapply(term_positions(check_regression(fit)), `[[`, "effects"))
}

# Stored draws as draw x variable. `count` of them are spread evenly over the chains and the run.
some_draws <- function(fit, count = NULL) {
  draws <- pooled_draws(fit$draws)
  weights <- stored_weights(fit)
  if (!is.null(weights)) {
    # Systematic resampling turns weighted draws into plain ones.
    share <- cumsum(rep(weights, fit$chains)) / (sum(weights) * fit$chains)
    draws <- draws[findInterval(stats::ppoints(nrow(draws), 0.5), share) + 1, , drop = FALSE]
  }
  if (is.null(count)) {
    return(draws)
  }
  count <- check_count(count, "ndraws", high = nrow(draws))
  draws[thinned_steps(nrow(draws), count, fit$seed), , drop = FALSE]
}

parameter_draws <- function(fit, draws, family = design_family(fit$design)) {
  before <- length(fit$design$coefficients) - length(threshold_names(family))
  parameter_list(family, draws[, before + seq_along(parameter_names(family)), drop = FALSE])
}

# Draw x row, with a third dimension for several predictors. A new group gets one effect for each
# draw, or zero if `simulate` is FALSE.
linear_predictor <- function(fit, rows, draws, simulate = TRUE) {
  count <- length(fit$model$likelihood$widths)
  each <- lapply(seq_len(count), one_predictor, fit, rows, draws, simulate)
  if (count == 1) each[[1]] else array(unlist(each), c(dim(each[[1]]), count))
}

one_predictor <- function(predictor, fit, rows, draws, simulate) {
  columns <- (predictor - 1) * ncol(rows$x) + seq_len(ncol(rows$x))
  eta <- tcrossprod(draws[, columns, drop = FALSE], rows$x) + rep(rows$offset, each = nrow(draws))
  positions <- term_positions(fit)
  for (t in which(vapply(rows$terms, `[[`, 0, "predictor") == predictor)) {
    term <- rows$terms[[t]]
    known <- which(!is.na(term$level))
    for (k in seq_len(ncol(term$z))) {
      effects <- draws[, positions[[t]]$effects[term$level[known], k], drop = FALSE]
      eta[, known] <- eta[, known] + effects * rep(term$z[known, k], each = nrow(draws))
    }
    new <- if (simulate) which(is.na(term$level)) else integer()
    root <- if (length(new) > 0) covariance_roots(draws, positions[[t]])
    for (members in split(new, term$keys[new])) {
      effects <- new_effects(root, fit$seed, paste(t, term$keys[members[1]]))
      eta[, members] <- eta[, members] + tcrossprod(effects, term$z[members, , drop = FALSE])
    }
  }
  eta
}

# The Cholesky factor of each draw's covariance matrix: draw x row x column.
covariance_roots <- function(draws, positions) {
  size <- length(positions$sd)
  covariance <- array(0, c(nrow(draws), size, size))
  for (i in seq_len(size)) {
    for (j in seq_len(i)) {
      correlation <- if (i == j) 1 else draws[, positions$cor[(i - 1) * (i - 2) / 2 + j]]
      covariance[, i, j] <- correlation * draws[, positions$sd[i]] * draws[, positions$sd[j]]
    }
  }
  lower_roots(covariance)
}

# The label picks the stream, so a group gets the same effects whatever rows come with it.
new_effects <- function(root, seed, label) {
  hash <- Reduce(
    function(hash, byte) (hash * 65599 + byte) %% 2147483647, as.integer(charToRaw(label)), 0
  )
  shape <- dim(root)
  noise <- random_normals(shape[1], shape[2], hash, streams$new_groups - abs(seed) %% 1e9)
  do.call(cbind, lapply(seq_len(shape[2]), function(i) rowSums(root[, i, ] * noise)))
}

# Applies f(eta, block) to blocks of rows, so that draws x rows is never held at once. Each result
# has `height` rows, a column for each row of the block, and a layer for each of any `layers`.
map_row_blocks <- function(fit, rows, draws, height, f, layers = NULL) {
  count <- nrow(rows$x)
  depth <- max(1, length(layers))
  if (height * as.numeric(count) * depth > limits$stored_values) {
    abort(
      "limit",
      "{format_count(height)} draws for {format_count(count)} rows is past the limit of 2^28.",
      "Lower {.arg ndraws}, give fewer rows, or use {.fn predict}, which works in blocks."
    )
  }
  result <- array(0, c(height, count, depth))
  bar <- lazy_progress("Predicting", count)
  on.exit(bar$close())
  size <- max(1, 2^21 %/% (nrow(draws) * max(depth, length(fit$model$likelihood$widths))))
  for (chosen in split(seq_len(count), (seq_len(count) - 1) %/% size)) {
    block <- subset_rows(rows, chosen)
    result[, chosen, ] <- f(linear_predictor(fit, block, draws), block)
    bar$update(max(chosen))
  }
  if (is.null(layers)) dim(result) <- c(height, count)
  dimnames(result) <- c(list(NULL, rows$names), if (!is.null(layers)) list(layers))
  result
}

# Puts back, as NA, the columns of such a result that were left out for missing values.
restore_columns <- function(values, rows) {
  if (is.null(rows$omitted)) {
    return(values)
  }
  index <- stats::napredict(rows$omitted, stats::setNames(seq_along(rows$names), rows$names))
  whole <- if (is.matrix(values)) values[, index, drop = FALSE] else values[, index, , drop = FALSE]
  colnames(whole) <- names(index)
  whole
}
