# The numbers of the transport, from a least-squares problem.

# Without groups, the standardised basis has made a Gaussian model's matrices diagonal.
diagonal_transport <- function(x, response, weight, prior) {
  rows <- seq_len(ncol(x))
  root <- prior[, rows, drop = FALSE]
  list(
    start = c(0L, rows), row = rows - 1L, place = rows - 1L,
    information = colSums(weight * x^2), score = drop(crossprod(x, weight * response)),
    prior_matrix = colSums(root^2), prior_score = drop(crossprod(root, prior[, ncol(prior)]))
  )
}

# H and b from the working problem. For isolated coefficients it may have their mean `beta` and the
# `residual` there; each then has its own problem, with all else held at that mean.
fit_transport <- function(model, layout, problem, prior, point = NULL) {
  weight <- problem$weight
  layout$effects <- lapply(layout$effects, function(effect) {
    c(effect, list(z = problem$terms[[effect$term]]$z[, effect$column]))
  })
  information <- numeric(length(layout$row))
  score <- numeric(layout$size)
  isolated <- problem$x[, layout$isolated, drop = FALSE]
  beta <- problem[["beta"]][layout$isolated] %||% numeric(ncol(isolated))
  information[layout$isolated_slots] <- crossprod(isolated^2, weight)
  score[layout$coefficients[layout$isolated]] <- information[layout$isolated_slots] * beta +
    crossprod(isolated, weight * problem[["residual"]] %||% 0)

  joint <- setdiff(seq_len(ncol(problem$x)), layout$isolated)
  both <- cbind(
    smooth_block(problem), problem$x[, joint, drop = FALSE], problem$response - isolated %*% beta
  )
  columns <- seq_along(layout$corner)
  prior <- cbind(
    matrix(0, nrow(prior), length(columns) - length(joint)),
    prior[, c(joint, ncol(prior)), drop = FALSE]
  )
  prior <- crossprod(prior[, columns, drop = FALSE], prior)
  for (pair in layout$pairs) information[pair$slots] <- pair_products(pair, layout, weight)
  products <- if (layout$joint) {
    list(
      cross = effects_crossprod(layout$effects, weight * both, layout$size),
      corner = crossprod(both[, columns, drop = FALSE], weight * both)
    )
  } else {
    partial_products(model, layout, both, weight, level_blocks(layout, information), prior, point)
  }
  for (effect in layout$effects) {
    information[effect$slots] <- products$cross[effect$all_rows, columns]
    score[effect$all_rows] <- products$cross[effect$all_rows, ncol(both)]
  }
  list(
    start = layout$start, row = layout$row - 1L, place = layout$place - 1L,
    information = replace(
      information, layout$corner_slots, lower_triangle(products$corner, columns)
    ),
    score = replace(score, layout$corner, products$corner[, ncol(both)]),
    prior_matrix = replace(0 * information, layout$corner_slots, lower_triangle(prior, columns)),
    prior_score = replace(0 * score, layout$corner, prior[, ncol(both)])
  )
}

# A ridge keeps the blocks that partial_products() inverts from being singular.
pair_products <- function(pair, layout, weight) {
  a <- layout$effects[[pair$first]]
  b <- layout$effects[[pair$second]]
  if (!pair$within) {
    return(rowsum(weight * a$z * b$z, pair$cell, reorder = FALSE))
  }
  products <- level_products(a, b, weight)
  products + if (!layout$joint && pair$first == pair$second) 1e-9 * mean(products) else 0
}

# For each term, its `rows` of the factor and the `values` of H there, as level x column (x column).
level_blocks <- function(layout, information) {
  terms <- vapply(layout$effects, `[[`, 0, "term")
  lapply(unique(terms), function(term) {
    own <- which(terms == term)
    rows <- do.call(cbind, lapply(layout$effects[own], `[[`, "all_rows"))
    values <- array(0, c(dim(rows), ncol(rows)))
    for (pair in Filter(function(pair) pair$first %in% own, layout$pairs)) {
      at <- match(c(pair$first, pair$second), own)
      values[, at[1], at[2]] <- values[, at[2], at[1]] <- information[pair$slots]
    }
    list(rows = rows, values = values)
  })
}

lower_triangle <- function(x, columns) {
  square <- x[, columns, drop = FALSE]
  square[lower.tri(square, diag = TRUE)]
}
