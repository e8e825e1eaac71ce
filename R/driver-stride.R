# The stride is the number of values of a sequence between the starts of successive rows of noise.
# It decides how well second moments are estimated: see vignettes/cud.Rmd.

check_stride <- function(stride, default, rules = c("paper", "auto")) {
  if (is.character(stride)) {
    if (length(stride) != 1 || !stride %in% rules) {
      abort_argument("stride", stride, paste("a whole number or", toString(dQuote(rules, FALSE))))
    }
    return(stride)
  }
  if (is.null(stride)) default else check_count(stride, "stride", high = 2^31)
}

gcd <- function(a, b) if (b == 0) a else gcd(b, a %% b)

prime_factors <- function(n) {
  smallest <- which(n %% seq_len(sqrt(n)) == 0)[2]
  if (is.na(smallest)) n[n > 1] else union(smallest, prime_factors(n / smallest))
}

# Returns the first `count` whole numbers from `from` upwards that are coprime to `period`. Such a
# stride takes every column through the whole period.
coprime_strides <- function(from, period, count = 1) {
  # Over a third of all numbers are coprime to 2^m - 1, and for any period below 2^32 they are never
  # 50 apart.
  strides <- from + 0:(3 * count + 50)
  for (factor in prime_factors(period)) strides <- strides[strides %% factor != 0]
  strides[seq_len(count)]
}

# Stops unless a stride that the user gave can be used as it is. `period` is NULL if the length of
# the run is not yet known.
check_stride_fits <- function(stride, columns, period) {
  if (!is.numeric(stride)) {
    return()
  }
  if (stride < columns) {
    abort(
      "argument", "{.arg stride} is {stride}, but each row has {columns} uniform{?s}.",
      "Successive rows would overlap. Give a stride of at least {columns}."
    )
  }
  if (isTRUE(stride > period && stride %% period < columns)) {
    abort(
      "argument", "{.arg stride} is {stride}, which is {stride %% period} modulo the period of
                   {format_count(period)}, so successive rows would overlap."
    )
  }
  if (!is.null(period) && gcd(period, stride) != 1) {
    abort(
      "argument",
      "{.arg stride} is {stride}, which has a factor in common with the period of
       {format_count(period)} (m = {round(log2(period))}), so a column would miss most of the
       sequence.",
      "The next possible stride is {coprime_strides(stride, period)}."
    )
  }
}

# Returns `period` with the layout of its rows settled: the number of `driven` columns, a numeric
# `stride`, and whether each chain `permutes` the columns. `memory` is roughly the number of steps
# over which the chain is correlated, or NULL if that is not known.
#
# A chain of unknown memory may still remember a row when the same values come round again in other
# columns. The two coordinates that receive them are then correlated. Permuting the columns gives
# every chain a different pair, so no cross moment is harmed on average.
with_row_layout <- function(period, columns, memory = NULL) {
  period$driven <- columns
  if (identical(period$stride, "auto")) {
    period$permutes <- is.null(memory) && columns > 2 && period$shift != "none"
    period$stride <- if (!isTRUE(memory == 0)) best_stride(period, columns, memory %||% Inf)
  }
  if (is_cud(period)) {
    given <- if (is.numeric(period$stride)) period$stride
    period$stride <- coprime_strides(max(given, columns), period$rows)
  }
  period
}

# A stride is judged on Gaussian chains with these memories, in steps. Lags up to `lags_per_memory`
# times a memory count, since they have 98% of its weight.
judged_memories <- 4^(0:5)
lags_per_memory <- 4

# The number of strides to compare, when the longest memory is each of `judged_memories`. A good
# stride is rarer when more lags must avoid a poor pair of values.
stride_candidate_counts <- c(64, 64, 64, 128, 512, 2048)

# A predicted loss to independent noise counts this many times as much as a gain of the same size.
loss_penalty <- 4

# Squares count this many times as much as cross moments. They give every posterior sd, and a good
# stride can do more for them, since they depend on fewer pairs of values.
square_weight <- 2

# Returns the stride with the best figure of merit for a generator's `period`.
best_stride <- function(period, columns, memory) {
  count <- min(sum(judged_memories < memory) + 1, sum(judged_memories <= max(1, period$rows / 4)))
  key <- paste(period$m, period$taps, period$offset, columns, count)
  if (is.null(chosen_strides[[key]])) {
    strides <- coprime_strides(columns, period$rows, stride_candidate_counts[count])
    merit <- stride_log_losses(period, columns, strides, judged_memories[seq_len(count)])
    # Rounding makes equally good strides tie on every platform, and the smallest is then taken.
    chosen_strides[[key]] <- strides[which.min(round(merit, 6))]
  }
  chosen_strides[[key]]
}

# Returns the figure of merit of each of `strides`, where smaller is better. It is the log of the
# predicted variance relative to independent noise, summed over squares and cross moments and over
# `memories`. With memory L, the products of noises l steps apart have the weight exp(-l / L).
stride_log_losses <- function(period, columns, strides, memories) {
  longest <- min(lags_per_memory * max(memories), period$rows %/% 2)
  bin_ends <- unique(round(longest^seq(0, 1, length.out = 4 * log2(longest) + 1)))
  sums <- .Call(c_lag_variances, c(
    period[c("m", "taps", "offset")],
    list(columns = columns, strides = strides, bin_ends = bin_ends)
  ))
  widths <- diff(c(0, bin_ends))
  weights <- exp(-outer(1 / memories, bin_ends - (widths - 1) / 2))
  weights <- weights / drop(weights %*% widths)
  # The two ends of a run leave a relative variance of about L / period, whatever the stride.
  log_loss <- function(variances) {
    ratios <- period$rows * weights %*% variances + memories / period$rows
    colSums(log(ratios) * ifelse(ratios > 1, loss_penalty, 1))
  }
  square_weight * log_loss(sums$squares) + log_loss(sums$cross)
}

# A sequence of n values in rows of d columns repeats a row's uniforms, in other columns, after n /
# d steps. A chain needs at least this many steps to forget a row.
steps_per_cud_column <- 12

# Warns if a run of `steps` steps repeats its rows too soon, unless the driver permutes the columns.
warn_if_period_is_short <- function(driver, columns, steps) {
  protected <- identical(driver$stride, "auto") && driver$random
  if (is_cud(driver) && !protected && columns > 1 && steps < steps_per_cud_column * columns) {
    warn(
      "short_period",
      "A period of {format_count(steps)} steps is too short for {format_count(columns)} uniforms per
       step: the same values are reused for other coordinates after about {max(1, round(steps /
       columns))} step{?s}.",
      "Means are not affected, but cross moments can be far worse than with independent noise.",
      "Use {.arg m} of at least {ceiling(log2(steps_per_cud_column * columns + 1))}, or the default
       {.fn driver_cud}."
    )
  }
}
