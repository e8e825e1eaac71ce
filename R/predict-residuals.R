# Predictions from a model with correlated residuals, from unstr(). An observation's residual is
# normal given some of its subject's other residuals, so the term shifts the linear predictors of
# the mean and of log sigma. Which residuals are given depends on the kind of prediction:
#
# | Visit             | Mean, variance      | New response            | Log density         |
# | ---               | ---                 | ---                     | ---                 |
# | Observed          | none                | a new vector of them    | the other observed  |
# | Missed            | the observed        | its imputed residual    | the observed        |
# | Of a new subject  | none                | a new vector of them    | none                |

# Records the `kind` of prediction in a residual term. A new response also needs a seed, so that
# every block of observations sees the same residuals for a subject.
with_prediction_kind <- function(term, kind) {
  if (!is_residual(term)) {
    return(term)
  }
  replace(term, "prediction", list(list(
    kind = kind, seed = if (kind == "draw") sample.int(.Machine$integer.max, 1)
  )))
}

# Appends a residual term to the `slots` of sparse_term_contributions(), for the observations
# `rows`.
add_residual_slots <- function(slots, term, rows, positions, draws) {
  kind <- term$prediction$kind
  visit <- visit_indices(term)
  given <- term$written$spec$observed[term$level, , drop = FALSE] & !is.na(term$level)
  cells <- cbind(seq_along(visit), visit)
  missed <- !is.na(term$level) & !given[cells]
  effects <- positions$effects[cbind(term$level, visit)]
  # Cross-validation integrates over the residuals of a subject that it leaves out whole.
  direct <- (kind == "draw" & missed) | effects %in% rows[["replaced"]]$variables
  if (any(direct)) {
    slots <- Map(c, slots, list(
      z = as.numeric(direct), effects = ifelse(direct, effects - 1L, 0L), slot_predictors = 0L,
      fresh = NULL
    ))
  }
  given <- replace(given, cells, FALSE) & (missed | kind == "log_density")
  renewed <- kind == "draw" & !direct & !is.null(term$keys)
  of_mean <- kind %in% c("link", "mean")
  conditioned <- !direct & !renewed & (missed | !of_mean)
  if (!any(renewed, conditioned)) {
    return(slots)
  }
  shift <- variance <- matrix(0, nrow(draws), length(visit))
  pattern <- visit + ncol(given) * drop(given %*% 2^seq_len(ncol(given)))
  for (same in split(which(conditioned), pattern[conditioned])) {
    found <- conditional_residuals(
      draws, positions, term$level[same], which(given[same[1], ]), visit[same[1]]
    )
    shift[, same] <- found$mean
    variance[, same] <- found$variance
  }
  root <- if (any(renewed)) covariance_roots(draws, positions)
  for (same in split(which(renewed), term$keys[renewed] %||% character())) {
    shift[, same] <- new_effects(root, term$prediction$seed, term$keys[same[1]])[, visit[same]]
  }
  slots <- add_predictor_shift(slots, shift, draws)
  if (of_mean) {
    return(slots)
  }
  add_predictor_shift(slots, log1p(variance / rep(rows$se^2, each = nrow(draws))) / 2, draws, 2L)
}

# Returns the `mean` and `variance` of the residual at one `visit` for the subjects `levels`, given
# their residuals at the visits `given`.
conditional_residuals <- function(draws, positions, levels, given, visit) {
  root <- batch_cholesky(covariance_matrices(draws, positions, c(given, visit)))
  last <- length(given) + 1
  slopes <- matrix(root[, last, ], nrow(draws))
  mean <- 0
  for (k in rev(seq_along(given))) {
    slope <- slopes[, k] / root[, k, k]
    slopes <- slopes - slope * root[, k, ]
    mean <- mean + slope * draws[, positions$effects[levels, given[k]], drop = FALSE]
  }
  list(mean = mean, variance = root[, last, last]^2)
}
