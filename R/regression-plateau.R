# A nonlinear curve usually flattens out as a parameter grows, as a exp(b x) does when b is very
# negative. With few observations, the posterior then has a low plateau that is as wide as the
# prior. It has no peak for an optimiser to find, and Langevin chains seldom reach it, yet it can
# account for most of a variance. It is therefore measured by importance sampling from the prior,
# and given to the mixture sampler as one more mode.

# The number of importance draws. They are not made if they would take more than `operations`, since
# so many observations leave no plateau.
plateau_sample <- c(draws = 4096, operations = 1e9)

# The hyperparameters are drawn about this far above the mode's coordinates and with this sd, since
# a curve that does not fit needs a larger residual sd.
plateau_hyperparameters <- c(shift = 1.5, sd = 1.2)

# A plateau with less probability than this is left out. Under priors that are thousands of times
# too wide it could still inflate an sd, but it would change no interval, prediction or draw.
least_plateau_mass <- 1e-8

# Returns `modes` with any plateau as the last. They were found with the model `first`, and `best`
# is the one that is built at the main mode.
add_plateau <- function(modes, best, first) {
  plateau <- if (!is.null(model_for_mode_search(first$model))) {
    find_plateau(best, modes, basis_log_volume(best) - basis_log_volume(first))
  }
  with_mode_probabilities(c(modes, if (!is.null(plateau)) list(plateau)))
}

# Returns the plateau as a mode, or NULL if it is negligible. `built` is from build_model_near() at
# the first of `modes`, and `log_volume` puts its masses on their scale: see laplace_at_mode().
find_plateau <- function(built, modes, log_volume) {
  model <- with_approximation(built$model, NULL)
  proposal <- plateau_proposal(built, modes[[1]])
  count <- plateau_sample[["draws"]]
  if (is.null(proposal) || count * model$cost > plateau_sample[["operations"]]) {
    return(NULL)
  }
  noise <- random_normals(count, model$dim, 0, streams$modes)
  points <- centre_columns(tcrossprod(noise, proposal$axes), -proposal$point)
  values <- suppressWarnings(evaluate_states(model, points, NULL, length(model$variables), TRUE))
  logs <- rowSums(noise^2) / 2 - values$potential + 0 * rowSums(values$variables)
  columns <- coefficient_columns(model)
  for (mode in modes) {
    distances <- abs(t(values$variables[, columns]) - mode$means[columns]) / mode$sds[columns]
    logs[colSums(distances > shoulder_thresholds[["distance"]]) == 0] <- NA
  }
  kept <- which(is.finite(logs))
  if (length(kept) == 0) {
    return(NULL)
  }
  weights <- proportions(exp(logs[kept] - max(logs[kept])))
  variables <- values$variables[kept, , drop = FALSE]
  means <- colSums(weights * variables)
  plateau <- new_mode(
    proposal, means, sqrt(colSums(weights * centre_columns(variables, means)^2)),
    max(logs[kept]) - log(max(weights) * count) + c(determinant(proposal$axes)$modulus) + log_volume
  )
  plateau$origin <- list(values = point_to_start(built, proposal$point, model), is_plateau = TRUE)
  both <- list(modes[[1]], plateau)
  if (relative_masses(both)[2] > least_plateau_mass &&
        mode_influences(both)[2] > negligible_influence) {
    plateau
  }
}

# Returns the centre (`point`) and `axes` of a normal distribution that is the coefficients' prior,
# and is wide in the hyperparameters. Returns NULL if a coefficient's prior is flat.
plateau_proposal <- function(built, main) {
  columns <- coefficient_columns(built$model)
  prior <- built$standard$prior
  decomposition <- qr(prior[, columns, drop = FALSE], tol = 1e-12)
  if (decomposition$rank < length(columns)) {
    return(NULL)
  }
  point <- main$origin$values + plateau_hyperparameters[["shift"]]
  point[columns] <- qr.coef(decomposition, prior[, ncol(prior)])
  axes <- diag(plateau_hyperparameters[["sd"]], length(point))
  axes[columns, columns] <- backsolve(qr.R(decomposition), diag(length(columns)))
  list(point = point, axes = axes)
}
