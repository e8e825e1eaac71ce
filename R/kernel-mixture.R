# The kernel of src/kernel/mixture.h, and its proposal in R. It is not exported: it works only after
# a warm-up that has fitted it to the posterior's modes.
mixture_kernel <- function() {
  new_kernel("mixture", "Weighted mixture sampler", NULL, tuned_share = 1, adjusted = TRUE)
}

# The degrees of freedom of each Student t, which C takes from the product of two uniforms.
mixture_df <- 4

# Each component has a `centre`, a lower triangular `root`, a `share`, and a flag that keeps it
# `fixed` where it is.
new_component <- function(centre, root, share, fixed = FALSE) {
  list(centre = centre, root = root, share = share, fixed = fixed)
}

# As lq_mixture has it.
mixture_spec <- function(components) {
  field <- function(name) as.numeric(unlist(lapply(components, `[[`, name)))
  shares <- proportions(field("share"))
  list(
    shares = shares, centres = field("centre"), roots = field("root"),
    log_heights = log(shares) - vapply(components, function(one) sum(log(diag(one$root))), 0)
  )
}

spec_components <- function(spec, dim) {
  Map(
    function(centre, root, share) new_component(c(centre), matrix(root, dim), share),
    asplit(matrix(spec$centres, dim), 2), asplit(matrix(spec$roots, dim^2), 2), spec$shares
  )
}

# A row for each draw.
draw_mixture <- function(components, count, seed, stream) {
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

# For each row of `states`: the mixture's `log_density`, and for each component the `squares` of its
# distance and the `responsibilities`, which are its parts of that density.
mixture_at <- function(components, states) {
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
  parts <- exp(logs - largest)
  totals <- rowSums(parts)
  list(log_density = largest + log(totals), squares = squares, responsibilities = parts / totals)
}
