# Builds the change of variables of src/model/transport.h: the pattern of its sparse factor, and a
# quadratic approximation to the likelihood, refitted at the mode until that settles.

add_transport <- function(model, data, family, standard, init) {
  free <- variance_positions(model)
  start <- replace(numeric(model$dim), free, init[free])
  data$x <- likelihood_design(model$likelihood)
  layout <- if (!family$least_squares || length(data$terms) > 0) {
    transport_layout(model, data, family)
  }
  model$cost <- model$cost + sum(6 * layout$updates, 12 * length(layout$row), 60 * layout$size)
  if (family$least_squares && !isFALSE(layout$exact)) {
    fit_to <- function(response, prior) {
      if (is.null(layout)) {
        return(diagonal_transport(data$x, response, prior))
      }
      fit_transport(
        model, layout, c(data, list(response = response, weight = data$frequency)), prior
      )
    }
    model$transport <- fit_to(data$y - data$offset, standard$prior)
    model["marginal"] <- list(marginal_parts(model, data, standard, fit_to))
    settle <- function(point) c(exact_mode(model, point, free), model["transport"])
  } else {
    settle <- function(point) {
      settle_transport(model, layout, data, family, standard$prior, point, free)
    }
  }
  # Where a prior and the data conflict, any one scale may swell to absorb it: a mode for each.
  swollen <- if (isTRUE(standard$conflict)) free[variance_bounds(model) == bounds_of[["scale"]]]
  starts <- c(list(start), lapply(swollen, function(j) replace(start, j, start[j] + 5)))
  modes <- distinct_modes(lapply(starts, settle), free)
  best <- modes[[1]]
  axes <- diag(model$global)
  if (all(is.finite(best$axes))) axes[free, free] <- limit_axes(best$axes)
  model$transport <- best$transport
  # Past this, the marginal potential is a difference of large numbers.
  if (isTRUE(model$marginal$squares * exp(-2 * best$point[free[1]]) > 1e10)) model$marginal <- NULL
  model$mode <- list(point = best$point, axes = axes, rivals = lapply(modes[-1], `[[`, "point"))
  list(
    model = model,
    refitter = if (!family$least_squares) {
      transport_refitter(model, layout, data, family, standard$prior)
    }
  )
}

exact_mode <- function(model, point, free) {
  mode <- if (!is.null(model$marginal)) find_mode(marginal_view(model), point[free])
  if (!isTRUE(mode$converged)) {
    return(find_mode(model, point, free))
  }
  mode$point <- replace(point, free, mode$point)
  mode
}

settle_transport <- function(model, layout, data, family, prior, point, free) {
  eta <- data$start$eta
  state <- state_at(model, point, data, family)
  mode <- list(point = point, axes = diag(length(free)))
  for (iteration in seq_len(20)) {
    previous <- mode$point
    problem <- working_problem(data, working_values(data, family, eta, state$parameters))
    model$transport <- fit_transport(model, layout, problem, prior, previous)
    mode <- find_mode(model, previous, free, mode$axes)
    state <- state_at(model, mode$point, data, family)
    change <- state$eta - eta
    settled <- if (family$least_squares) {
      max(abs(mode$point - previous)) < 0.1
    } else {
      max(abs(change)) < 0.05 * predictor_unit(family, state$parameters)
    }
    if (!isFALSE(settled)) break
    eta <- eta + change * if (family$link == "identity") 1 else min(1, 3 / max(abs(change)))
  }
  c(mode, model["transport"])
}

# Best first, without repeats, and without any that has under exp(-12) of the best one's density.
distinct_modes <- function(modes, free) {
  modes <- modes[order(vapply(modes, `[[`, 0, "potential"))]
  kept <- modes[1]
  for (mode in modes[-1]) {
    apart <- vapply(kept, function(other) max(abs(other$point - mode$point)[free]) > 0.5, NA)
    if (isTRUE(all(apart) && mode$potential < kept[[1]]$potential + 12)) kept <- c(kept, list(mode))
  }
  kept
}

# No log sd is known worse than this, whatever the curvature at its mode.
limit_axes <- function(axes) axes * pmin(1, 1.5 / sqrt(rowSums(axes^2)))

# Where the search for the mode starts: each group term explains a quarter of the residual variance.
starting_point <- function(model, data, sigma) {
  spreads <- unlist(lapply(data$terms, function(term) {
    column_spreads(term$z, data$frequency, centred = FALSE)$spread
  }))
  values <- start_values(data)
  scaling <- model$parameters$scaling
  if (scaling != 0) values[1] <- sigma^(-2 / scaling)
  start <- c(numeric(ncol(data$x)), parameter_coordinates(model, values), log(sigma / 2 / spreads))
  c(start, numeric(model$dim - length(start)))
}

# Without groups, the standardised basis has made a Gaussian model's matrices diagonal.
diagonal_transport <- function(x, response, prior) {
  rows <- seq_len(ncol(x))
  root <- prior[, rows, drop = FALSE]
  list(
    start = c(0L, rows), row = rows - 1L, place = rows - 1L,
    information = colSums(x^2), score = drop(crossprod(x, response)),
    prior_matrix = colSums(root^2), prior_score = drop(crossprod(root, prior[, ncol(prior)]))
  )
}

# H and b from the working least-squares problem. Where the exact factor is too costly, H is a sum
# over terms, each with the coefficients' columns net of what the other terms explain.
fit_transport <- function(model, layout, problem, prior, point = NULL) {
  columns <- seq_len(ncol(problem$x))
  weight <- problem$weight
  layout$effects <- lapply(layout$effects, function(effect) {
    c(effect, list(z = problem$terms[[effect$term]]$z[, effect$column]))
  })
  parts <- if (layout$exact) {
    list(list(terms = seq_along(problem$terms), x = problem$x, response = problem$response))
  } else {
    partial_problems(model, layout, problem, prior, point)
  }
  information <- numeric(length(layout$row))
  score <- numeric(layout$size)
  for (pair in layout$pairs) {
    products <- weight * layout$effects[[pair$first]]$z * layout$effects[[pair$second]]$z
    information[pair$slots] <- rowsum(products, pair$cell, reorder = FALSE)
  }
  for (part in parts) {
    weighted <- weight * cbind(part$x, part$response)
    for (effect in layout$effects) {
      if (!effect$term %in% part$terms) next
      sums <- rowsum(effect$z * weighted, effect$row, reorder = FALSE)
      information[effect$coefficient_slots] <- sums[, columns]
      score[effect$seen] <- sums[, ncol(sums)]
    }
    products <- crossprod(part$x, weighted)
    information[layout$corner] <- information[layout$corner] + lower_triangle(products, columns)
    score[layout$coefficients] <- score[layout$coefficients] + products[, ncol(products)]
  }
  score[layout$coefficients] <- score[layout$coefficients] - (attr(parts, "score_excess") %||% 0)
  products <- crossprod(prior[, columns, drop = FALSE], prior)
  list(
    start = layout$start, row = layout$row - 1L, place = layout$place - 1L,
    information = information, score = score,
    prior_matrix = replace(0 * information, layout$corner, lower_triangle(products, columns)),
    prior_score = replace(0 * score, layout$coefficients, products[, ncol(products)])
  )
}

lower_triangle <- function(x, columns) {
  square <- x[, columns, drop = FALSE]
  square[lower.tri(square, diag = TRUE)]
}
