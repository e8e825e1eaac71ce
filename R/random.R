# All randomness is a function of (seed, stream, chain). The periods of a fit take the streams
# 0, 1, 2, ...; every other use has a negative one of its own.
streams <- list(
  start = -1, thinning = -2, burn_in = -3, check = -4, scrambles = -5, modes = -6,
  warmup = -1000, bridge = -1e5, new_groups = -1e6
)

check_seed <- function(seed) {
  if (is.null(seed)) {
    return(as.numeric(sample.int(.Machine$integer.max, 1)))
  }
  check_count(seed, "seed", low = -.Machine$integer.max)
}

random_uniforms <- function(count, seed, stream) {
  drop(period_uniforms(new_period(driver_iid(), max(count, 1), seed, stream), 1, rows = count))
}

random_normals <- function(rows, columns, seed, stream) {
  matrix(stats::qnorm(random_uniforms(rows * columns, seed, stream)), rows, columns)
}

# Evenly spread standard normals that need no seed.
spread_normals <- function(count) stats::qnorm((seq_len(count) * (sqrt(5) - 1) / 2) %% 1)

# Up to `most` positions among `count`, from the first to the last.
evenly_spaced <- function(count, most) round(seq(1, count, length.out = min(count, most)))

# Positions among `weights`, each as often as its proportion asks: systematic resampling.
resample <- function(weights, count) {
  findInterval(stats::ppoints(count, 0.5), cumsum(weights) / sum(weights)) + 1
}

# For code that needs R's own generators. R's stream is left as it was.
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  seed <- check_seed(seed)
  saved <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(saved)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", saved, envir = globalenv())
    }
  })
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

# Which of `steps` draws to store: one at a random place in each of `most` equal stretches. Every
# k-th row of a CUD matrix is a generator with an untested offset, and can be badly unbalanced.
thinned_steps <- function(steps, most, seed) {
  if (most >= steps) {
    return(seq_len(steps))
  }
  edges <- floor(seq(0, steps, length.out = most + 1))
  edges[-1] - floor(random_uniforms(most, seed, streams$thinning) * diff(edges))
}
