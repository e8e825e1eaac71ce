# With a Gaussian response and normal priors, the normal approximation is exact. The coefficients
# and random effects are then integrated out, so that the sampler has to move only the
# hyperparameters: see src/model/marginal.h.

# Returns what C needs, besides the normal approximation, to integrate out the coefficients and
# random effects. That is the scores of the likelihood and the prior, and the sums of squares of the
# responses. They are computed after shifting the standardised coefficients so that their starting
# values (`origin`) are at 0. Returns NULL if a coefficient has a Student t prior, because the
# normal approximation is then not exact.
marginal_sufficient_statistics <- function(problem, standard, fit_to) {
  origin <- standard$start
  columns <- seq_along(origin)
  if (any(is_student_t(problem$priors)[columns])) {
    return(NULL)
  }
  curvature <- problem_curvature(problem, starting_predictors(problem))
  coefficients <- drop((standard$basis %||% diag(0)) %*% origin)
  curvature$linear <- curvature$linear - vapply(seq_len(ncol(curvature$linear)), function(k) {
    drop(predictor_matrix(problem$data, k) %*% coefficients[problem$data$predictor == k])
  }, numeric(nrow(curvature$linear)))
  prior <- standard$prior
  prior[, ncol(prior)] <- prior[, ncol(prior)] - prior[, columns, drop = FALSE] %*% origin
  fields <- c("score", "score_index", "prior_score", "squares")
  c(
    Filter(Negate(is.null), fit_to(curvature, prior = prior, with_squares = TRUE)[fields]),
    list(origin = origin)
  )
}

# Returns the model with its coefficients and random effects integrated out in closed form, so that
# its only coordinates are the hyperparameters.
marginalise_exactly <- function(model) {
  marginal <- model$layout$marginal
  free <- model$hyperparameters$coordinates
  counts <- diff(model$layout$approximation$start)
  model$layout$kind <- "marginal"
  model$layout$approximation[names(marginal)] <- marginal
  model$cost <- 2000 + 2 * sum(counts^2) + 60 * length(counts) + 300 * length(marginal$origin) +
    2 * length(model$layout$approximation$information_index$places) +
    60 * (length(marginal$squares) - 1)
  model$dim <- length(free)
  model$hyperparameters$coordinates <- seq_along(free)
  model$table$coordinate <- model$table$coordinate - column_count(model)
  model$table$coordinate[-free] <- 0L
  model$abilities[c("integrates", "standardised")] <- list(TRUE, FALSE)
  mode <- model$mode
  model$mode <- if (!is.null(mode)) {
    list(
      point = mode$point[free], axes = mode$axes[free, free, drop = FALSE],
      rivals = lapply(mode$rivals, `[`, free), table = mode[["table"]]
    )
  }
  model
}

# The coefficients and random effects are not integrated out if r'r / sigma^2 exceeds this value,
# where r is the residuals at the coefficients' starting values. The marginal log density would then
# be a difference of large numbers, and would lose numerical precision.
largest_marginal_squares <- 1e10

# Finds the posterior mode of the hyperparameters, with the coefficients and random effects
# integrated out if possible. The result includes the `model`, with that integration switched off if
# it would lose numerical precision.
find_marginal_mode <- function(problem, model, point, free) {
  positions <- model$hyperparameters$coordinates
  marginal <- model$layout$marginal
  mode <- if (!is.null(marginal)) {
    find_mode(marginalise_exactly(model), point[positions], match(free, positions))
  }
  if (isTRUE(mode$converged)) {
    mode$point <- replace(point, positions, mode$point)
  } else {
    mode <- find_mode(model, point, free)
  }
  scales <- response_scale_factors(problem, mode$point)
  blocks <- model$layout$approximation[["scales"]] %||% list(list(responses = 0))
  phi <- unlist(lapply(blocks, function(block) {
    products <- tcrossprod(sqrt(scales[block$responses + 1]))
    products[upper.tri(products, diag = TRUE)]
  }))
  if (any(marginal$squares * phi > largest_marginal_squares, na.rm = TRUE)) {
    model$layout$marginal <- NULL
  }
  c(mode, list(model = model))
}
