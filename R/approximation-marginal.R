# With a Gaussian response and normal priors the approximation is exact, and a sampler needs to move
# only the hyperparameters: see src/model/marginal.h.

# The fields that such a model has in place of the approximation's, or NULL if it would not be
# exact. It measures the coefficients from their start.
marginal_parts <- function(problem, standard, fit_to) {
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

# The model as it is sampled.
by_closed_form <- function(model) {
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

# Past this value of y'y / sigma^2, the marginal potential is a difference of large numbers.
largest_marginal_squares <- 1e10

# The mode of an exact approximation's hyperparameters, with the `model`.
exact_mode <- function(problem, model, point, free) {
  positions <- model$hyperparameters$coordinates
  marginal <- model$layout$marginal
  mode <- if (!is.null(marginal)) {
    find_mode(by_closed_form(model), point[positions], match(free, positions))
  }
  if (isTRUE(mode$converged)) {
    mode$point <- replace(point, positions, mode$point)
  } else {
    mode <- find_mode(model, point, free)
  }
  scales <- response_scales(problem, mode$point)
  blocks <- model$layout$approximation[["scales"]] %||% list(list(responses = 0))
  phi <- unlist(lapply(blocks, function(block) {
    own <- tcrossprod(sqrt(scales[block$responses + 1]))
    own[upper.tri(own, diag = TRUE)]
  }))
  if (any(marginal$squares * phi > largest_marginal_squares, na.rm = TRUE)) {
    model$layout$marginal <- NULL
  }
  c(mode, list(model = model))
}
