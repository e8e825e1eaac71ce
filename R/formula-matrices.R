# Returns the model matrix, offsets and terms (such as random effects and smooths) for a model
# frame. `design` must come from keep_predictors(), which selects the linear predictors to compute.
# The columns of any predictor that is not selected are filled with zeros, so that the model matrix
# always has the same columns.
design_matrices <- function(design, frame) {
  check_columns_finite(frame, setdiff(design$kept$columns, columns_allowing_infinity(design)))
  predictors <- unname(design$predictors)
  kept <- seq_along(predictors) %in% design$kept$predictors
  frames <- lapply(kept, function(is) if (is) frame else design$frame[0, , drop = FALSE])
  smooths <- design[["smooths"]]
  smooth_formula <- vapply(smooths, `[[`, 0, "predictor")
  bases <- Map(smooth_basis, smooths, frames[smooth_formula])
  intercepts <- vapply(predictors, function(x) attr(x$fixed, "intercept") == 1, NA)
  bare <- formulas_without_intercept(design_family(design))
  blocks <- lapply(seq_along(predictors), function(k) {
    x <- design_matrix(predictors[[k]]$fixed, frames[[k]])
    if (k %in% bare && intercepts[k]) x <- x[, -1, drop = FALSE]
    if (!is.null(predictors[[k]][["origin"]])) x <- centre_columns(x, predictors[[k]]$origin)
    free <- lapply(bases[smooth_formula == k], function(x) x[, colnames(x) != "", drop = FALSE])
    list(x = bind_columns(c(list(x), free)), plain = ncol(x))
  })
  # Each linear predictor's model-matrix columns must be contiguous. For an ordinal family, a column
  # of -1 for the reference threshold is later appended to the matrix. It belongs to the mean's
  # predictor, so the mean's columns then go last.
  order <- order(seq_along(predictors) == 1 & 1 %in% bare)
  blocks <- blocks[order]
  widths <- vapply(blocks, function(block) ncol(block$x), 0L)
  x <- bind_columns(Map(function(block, is, label) {
    if (!is) block$x <- matrix(0, nrow(frame), ncol(block$x))
    if (is && !is.null(label)) colnames(block$x) <- prefix_with_labels(colnames(block$x), label)
    block$x
  }, blocks, kept[order], predictor_prefixes(design)[order]))
  offsets <- frame_offsets(design, frame)
  intercepts[setdiff(bare, 1)] <- FALSE
  nonlinear <- is_nonlinear(predictors[[1]])
  c(if (nonlinear && kept[1]) expression_with_covariates(predictors[[1]]$expression, frame), list(
    x = x, formula = rep(order, widths),
    in_smooth = sequence(widths) > rep(vapply(blocks, `[[`, 0L, "plain"), widths),
    intercept = intercepts[1] || nonlinear, has_intercept = intercepts, offset = offsets[, 1],
    auxiliary_offset = offsets[, -1, drop = FALSE], se = read_se(frame),
    precision = read_precisions(design, frame),
    stratum = read_strata(design, frame), truncation = read_truncation(design, frame),
    terms = lapply(design$terms, term_rows, design, frame, bases)
  ))
}

fitted_design_matrices <- function(design) design_matrices(keep_predictors(design), design$frame)

frame_offsets <- function(design, frame) {
  predictors <- design$predictors
  offsets <- matrix(0, nrow(frame), length(predictors))
  for (k in design$kept$predictors) {
    for (name in predictors[[k]]$offsets) {
      offsets[, k] <- offsets[, k] +
        numeric_response(frame[[name]], sub("^[(](.*)[)]$", "\\1", name), attr(frame, "row.names"))
    }
  }
  if ("(se)" %in% design$kept$offsets) {
    offsets[, match("sigma", names(design$predictors))] <- log(read_se(frame))
  }
  offsets
}

# An observation with zero weight or no trials contributes nothing to the likelihood, so it must not
# affect a default prior either.
is_informative <- function(response) response$frequency * response$trials > 0

drop_uninformative <- function(data) {
  keep <- is_informative(data)
  if (!any(keep)) abort("data", "There are no rows to fit: all have zero weight or no trials.")
  if (all(keep)) data else subset_rows(data, keep)
}

# Returns the informative observations of a response, each with its stratum if the model has strata.
# The family computes its summaries of the data (`data_constants`) from these observations.
informative_observations <- function(design, response = observed_response(design)) {
  drop_uninformative(as_observations(response, list(stratum = read_strata(design, design$frame))))
}
