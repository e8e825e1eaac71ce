# Creates the importance-weighted mixture sampler of src/kernel/mixture.h. The function is not
# exported, because the sampler works only after warm-up has fitted the mixture to the posterior's
# modes. The rest of this file implements the sampler's proposal distribution in R.
mixture_kernel <- function() {
  new_kernel("mixture", "Weighted mixture sampler", NULL, tuned_share = 1, adjusted = TRUE)
}

# Each mixture component is a Student t with these degrees of freedom. The C code relies on the
# value 4 to generate the chi-squared variate from the product of two uniforms.
mixture_df <- 4

# Creates a mixture component from its `centre`, the lower Cholesky factor of its scale matrix
# (`root`) and its mixing weight (`share`). The EM algorithm that fits the mixture does not move or
# reshape a `fixed` component.
new_component <- function(centre, root, share, fixed = FALSE) {
  list(centre = centre, root = root, share = share, fixed = fixed)
}

# Flattens a list of components into the fields of the C struct lq_mixture, in src/runner/run.h.
mixture_spec <- function(components) {
  field <- function(name) as.numeric(unlist(lapply(components, `[[`, name)))
  weights <- proportions(field("share"))
  list(
    shares = weights, centres = field("centre"), roots = field("root"),
    log_heights = log(weights) - vapply(components, function(one) sum(log(diag(one$root))), 0)
  )
}

components_from_spec <- function(spec, dim) {
  Map(
    function(centre, root, share) new_component(c(centre), matrix(root, dim), share),
    asplit(matrix(spec$centres, dim), 2), asplit(matrix(spec$roots, dim^2), 2), spec$shares
  )
}

# Returns `count` draws from the mixture, as a matrix with one row per draw.
sample_from_mixture <- function(components, count, seed, stream) {
  dim <- length(components[[1]]$centre)
  uniforms <- matrix(random_uniforms(count * (dim + 2), seed, stream), count)
  states <- stats::qnorm(uniforms[, seq_len(dim), drop = FALSE]) *
    sqrt(-2 / log(uniforms[, dim + 1] * uniforms[, dim + 2]))
  picked <- resample(vapply(components, `[[`, 0, "share"), count)
  for (k in unique(picked)) {
    moves <- tcrossprod(states[picked == k, , drop = FALSE], components[[k]]$root)
    states[picked == k, ] <- centre_columns(moves, -components[[k]]$centre)
  }
  states
}

# Evaluates the mixture at each row of `states`. Returns the `log_density` and, for each component,
# the squared Mahalanobis distances (`squares`) and membership probabilities (`responsibilities`).
evaluate_mixture <- function(components, states) {
  dim <- ncol(states)
  columns <- t(states)
  squares <- matrix(vapply(components, function(one) {
    colSums(forwardsolve(one$root, columns - one$centre)^2)
  }, numeric(nrow(states))), nrow(states))
  power <- (mixture_df + dim) / 2
  constant <- lgamma(power) - lgamma(mixture_df / 2) - dim / 2 * log(mixture_df * pi)
  logs <- centre_columns(
    -power * log1p(squares / mixture_df), -constant - mixture_spec(components)$log_heights
  )
  largest <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  scaled <- exp(logs - largest)
  totals <- rowSums(scaled)
  list(log_density = largest + log(totals), squares = squares, responsibilities = scaled / totals)
}
