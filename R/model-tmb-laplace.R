# The preconditioner of a TMB model with random effects u. With Q the joint precision at the Laplace
# optimum and L L' = Q_uu, the coordinates are the parameters theta themselves, and
# L' u + L^-1 Q_u,theta theta, which are about standard normal whatever theta is.

# The model's `map`, and the `axes` of its parameters; or NULL if TMB finds no optimum.
tmb_laplace <- function(object, start, fixed) {
  inside <- object$env
  inside$inner.control$trace <- FALSE
  list2env(list(tracemgc = FALSE, tracepar = FALSE, silent = TRUE), inside)
  tryCatch(
    suppressWarnings({
      best <- tmb_optimum(object, start, fixed)
      list(map = tmb_map(inside, best$point, fixed), axes = best$axes)
    }),
    error = function(error) NULL
  )
}

# With `profile`, some parameters are among TMB's inner variables, and are taken as random here.
tmb_optimum <- function(object, start, fixed) {
  theta <- start[fixed]
  if (length(fixed) > 0) theta <- stats::nlminb(theta, object$fn, object$gr)$par
  axes <- if (length(fixed) > 0) inverse_root(stats::optimHess(theta, object$fn, object$gr))
  stopifnot(is.finite(object$fn(theta)), all(is.finite(axes)))
  list(point = object$env$last.par, axes = axes)
}

tmb_map <- function(inside, point, fixed) {
  random <- inside$random
  precision <- inside$spHess(point, random = TRUE)
  # Matrix would leave its factor inside TMB's own matrix, whose values TMB overwrites.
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

  # Taken backwards, L' is lower triangular.
  count <- length(fixed)
  place <- length(point) + 1 - seq_along(random)
  order <- c(seq_len(count), count + rev(sorted))
  new_map(
    order, point[c(fixed, random)][order],
    rows = c(seq_len(count), rep(place, diff(root@p)), rep(place, count)),
    columns = c(seq_len(count), place[root@i + 1], rep(seq_len(count), each = length(random))),
    values = c(rep(1, count), root@x, coupling)
  )
}
