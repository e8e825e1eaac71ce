# Random numbers are determined by a seed, a stream number and a chain. Sampling proceeds in
# "periods", each of which is one complete pass through the driver's sequence of uniforms. The first
# period uses stream 0, the next uses stream 1, and so on. Every other use of random numbers has its
# own negative stream number, listed here.
streams <- list(
  start = -1, thinning = -2, burn_in = -3, check = -4, scrambles = -5, modes = -6,
  residuals = -7, warmup = -1000, bridge = -1e5, new_groups = -1e6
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

# Returns standard normal quantiles of the golden-ratio sequence. They are evenly spread and
# deterministic, so they need no seed.
low_discrepancy_normals <- function(count) stats::qnorm((seq_len(count) * (sqrt(5) - 1) / 2) %% 1)

# Returns at most `most` evenly spaced indices from 1 to `count`.
evenly_spaced_indices <- function(count, most) round(seq(1, count, length.out = min(count, most)))

# Systematic resampling: returns `count` indices, each repeated in proportion to its weight.
resample <- function(weights, count) {
  findInterval(stats::ppoints(count, 0.5), cumsum(weights) / sum(weights)) + 1
}

# Evaluates `code` with R's random number generator set to `seed`, and then restores the generator's
# previous state.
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

# Chooses which of `steps` draws to store, by taking one at random from each of `most` equal blocks.
#
# Keeping every kth draw would be unsafe. The uniforms that drive a chain come from a linear
# feedback shift register, which advances by a carefully chosen number of bits (its offset) between
# outputs. Taking every kth step in effect multiplies that offset by k, and the resulting points can
# be far from uniform.
thinned_steps <- function(steps, most, seed) {
  if (most >= steps) {
    return(seq_len(steps))
  }
  edges <- floor(seq(0, steps, length.out = most + 1))
  edges[-1] - floor(random_uniforms(most, seed, streams$thinning) * diff(edges))
}
