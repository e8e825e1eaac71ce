# The preconditioner for a TMB model with parameters theta and random effects u. Let Q be their
# joint precision matrix at the Laplace optimum, with blocks Q_uu = L L' and Q_ut (between u and
# theta). With theta and u taken as differences from that optimum, the sampler's coordinates are
# theta and
#
#   z = L' u + L^-1 Q_ut theta.
#
# Given any theta, z is approximately standard normal.

# Returns the preconditioning `map` and the `modes` of the Laplace approximation, or NULL if TMB
# finds no optimum. The model's variable i is element `order[i]` of TMB's full parameter vector.
# `fixed` has the indices in that vector of the parameters theta, which come first in `order`.
tmb_laplace_map_and_modes <- function(object, start, fixed, order) {
  inside <- object$env
  inside$inner.control$trace <- FALSE
  list2env(list(tracemgc = FALSE, tracepar = FALSE, silent = TRUE), inside)
  try_or_null(suppressWarnings({
    modes <- tmb_modes(object, start, fixed, order)
    list(map = tmb_preconditioning_map(inside, modes[[1]]$origin, fixed, order), modes = modes)
  }))
}

# Searches for modes of TMB's marginal objective. Only four starting points are tried, because each
# search costs as much as a whole fit by TMB.
tmb_modes <- function(object, start, fixed, order) {
  first <- tmb_optimum(object, start[fixed], order)
  if (length(fixed) == 0) {
    return(list(first))
  }
  marginal <- model_custom(function(x) c(object$gr(x)), function(x) c(object$fn(x)), length(fixed))
  moves <- (2 + abs(first$point)) * random_normals(length(fixed), 1, 1, streams$modes)[, 1]
  climb <- function(theta) {
    try_or_null({
      mode <- tmb_optimum(object, theta, order)
      if (is_local_density_maximum(marginal, mode)) mode
    })
  }
  starts <- list(-first$point, first$point + moves, first$point - moves)
  explore_modes(list(first), starts, climb, function(mode) list(), length(starts))
}

# Optimises TMB's marginal objective from `theta`, and returns the mode. Its `origin` field is TMB's
# full parameter vector at the optimum, including the random effects.
tmb_optimum <- function(object, theta, order) {
  axes <- diag(0)
  if (length(theta) > 0) {
    theta <- stats::nlminb(theta, object$fn, object$gr)$par
    axes <- inverse_hessian_root(stats::optimHess(theta, object$fn, object$gr))
  }
  found <- list(point = unname(theta), axes = axes, potential = c(object$fn(theta)))
  stopifnot(is.finite(found$potential), all(is.finite(axes)))
  point <- object$env$last.par
  sds <- c(sqrt(rowSums(axes^2)), numeric(length(point) - length(theta)))
  mode <- new_mode(found, unname(point[order]), sds, c(determinant(axes)$modulus) - found$potential)
  replace(mode, "origin", list(point))
}

# Returns the list that a TMB model stores as `model$mode`, from which warm-up starts the chains.
# The model must already be preconditioned, so that the first (best) of `modes` is at the origin of
# the sampler's coordinates. `rivals` holds the remaining modes in those coordinates.
tmb_mode_record <- function(model, modes) {
  list(
    point = numeric(model$dim), axes = if (length(modes[[1]]$axes) > 0) modes[[1]]$axes,
    rivals = lapply(modes[-1], function(mode) drop(to_model_coordinates(model, cbind(mode$means)))),
    table = mode_table(modes)
  )
}

tmb_preconditioning_map <- function(inside, point, fixed, order) {
  random <- inside$random
  precision <- inside$spHess(point, random = TRUE)
  # Assigning here makes a copy. Otherwise Matrix would cache its factorisation inside TMB's matrix,
  # whose values TMB later overwrites.
  precision@factors <- list()
  factor <- Matrix::Cholesky(precision, perm = TRUE, LDL = FALSE, super = FALSE)
  root <- methods::as(factor, "sparseMatrix")
  sorted <- factor@perm + 1
  mixed <- vapply(fixed, function(j) {
    width <- 1e-5 * max(abs(point[j]), 0.01)
    at <- function(shift) inside$f(replace(point, j, point[j] + shift), order = 1)[random[sorted]]
    (at(width) - at(-width)) / (2 * width)
  }, numeric(length(random)))
  coupling <- if (length(fixed) > 0) as.vector(Matrix::solve(root, matrix(mixed, length(random))))
  stopifnot(all(is.finite(c(root@x, coupling))))

  # The preconditioning map must be lower triangular. Its block for the random effects is L', the
  # transposed Cholesky factor of their precision, which becomes lower triangular when their order
  # is reversed.
  count <- length(fixed)
  place <- length(point) + 1 - seq_along(random)
  solved <- c(fixed, random[rev(sorted)])
  new_linear_map(
    match(solved, order), point[solved],
    rows = c(seq_len(count), rep(place, diff(root@p)), rep(place, count)),
    columns = c(seq_len(count), place[root@i + 1], rep(seq_len(count), each = length(random))),
    values = c(rep(1, count), root@x, coupling)
  )
}
