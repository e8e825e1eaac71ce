# Detects means and sds that are undefined because of a heavy tail.

# If a tail probability decays as x^(-1 / k), then k is the tail index. There is no mean if k is 1
# or more, and no sd if k is 0.5 or more. An estimate of k above these limits suggests that the
# moment is undefined. The estimate from 4,000 draws has a standard error of 7%, so the limit for a
# mean is set three standard errors below 1.
tail_index_limits <- c(mean = 0.8, sd = 0.5)

# A skewed but bounded quantity can exceed `tail_index_limits`, but its very largest draws lie close
# together. So a tail counts as heavy only if Hill's estimate of the tail index from those largest
# draws alone exceeds these limits too.
extreme_tail_limits <- c(mean = 0.5, sd = 0.45)

# A tail counts as heavy only if the largest absolute deviation from the median exceeds this
# multiple of the fifth largest. The rule excludes a distant mode, whose draws are all about equally
# far out. It misses the heavy tail of only two Cauchy samples in a thousand.
min_extreme_ratio <- 1.25

# A heavy tail may begin so far out that few draws reach it, so the influence of the most extreme
# draw is also tested. The mean is suspect if that draw moves it by more than `mean` times
# robust_sd(). The sd is suspect if that draw contributes more than the fraction `sd` of the
# variance.
largest_draw_limits <- c(mean = 0.1, sd = 0.5)

# With fewer draws than this, the tail index cannot be estimated well enough to test.
min_tail_draws <- 200

# Returns Hill's (1975) estimate of the tail index k from the first `count` values of `largest`,
# which is in decreasing order.
hill_index <- function(largest, count) mean(log(largest[seq_len(count - 1)] / largest[count]))

# Returns the flags `mean` and `sd`, each TRUE if the tail is too heavy for that moment to exist.
undefined_moments <- function(draws) {
  count <- length(draws)
  if (count < min_tail_draws || anyNA(draws)) {
    return(c(mean = FALSE, sd = FALSE))
  }
  if (any(is.infinite(draws))) {
    return(c(mean = TRUE, sd = TRUE))
  }
  ends <- stats::quantile(draws, default_probs, names = FALSE)
  largest <- sort(abs(draws - ends[2]), decreasing = TRUE)
  in_tail <- floor(3 * sqrt(count))
  shift <- largest[1] / count / robust_sd(ends[1], ends[3])
  influence <- c(shift, 1 / sum((largest / largest[1])^2))
  extreme <- hill_index(largest, max(in_tail %/% 8, 10))
  has_tail <- largest[in_tail] > 0 && largest[1] > min_extreme_ratio * largest[5]
  heavy <- has_tail & extreme > extreme_tail_limits &
    (hill_index(largest, in_tail) > tail_index_limits | influence > largest_draw_limits)
  c(mean = heavy[[1]], sd = any(heavy))
}

# Returns the sd of the normal distribution that has this central 95% interval.
robust_sd <- function(lower, upper) (upper - lower) / (2 * stats::qnorm(0.975))

# Applies undefined_moments() to each column of `draws`, giving a matrix with rows `mean` and `sd`.
undefined_moment_flags <- function(draws) {
  vapply(seq_len(ncol(draws)), function(j) undefined_moments(draws[, j]), c(mean = NA, sd = NA))
}

# Flags the undefined means and sds among the `chosen` variables of a fit. A variable is tested only
# if its sd has a large Monte Carlo error and also exceeds robust_sd() of its 95% interval. Fits
# with a user-supplied step size are not tested, as their draws may include the initial transient.
undefined_variable_moments <- function(fit, chosen) {
  found <- matrix(FALSE, 2, length(chosen), dimnames = list(names(tail_index_limits), NULL))
  sds <- fit$estimates$sd[chosen]
  allowed <- default_tolerance * precision_limits[["sd"]] * mcse_slack
  settled <- sd_error(fit)[chosen] <= allowed * sds
  open <- which(!settled %in% TRUE & is_tuned(fit$kernel))
  if (length(open) > 0) {
    ends <- posterior_quantiles(fit, default_probs, chosen[open], FALSE)$value
    open <- open[which(sds[open] > robust_sd(ends[1, ], ends[3, ]))]
    found[, open] <- undefined_moment_flags(pooled_draws(fit$draws[, , chosen[open], drop = FALSE]))
  }
  found
}

# Sets to NA each mean and sd in `estimates` that is flagged in `undefined`, along with its Monte
# Carlo error.
mask_undefined_moments <- function(estimates, undefined) {
  figures <- list(mean = c("mean", "mcse", "error"), sd = c("sd", "sd_error"))
  for (moment in names(figures)) {
    for (name in intersect(figures[[moment]], names(estimates))) {
      estimates[[name]][undefined[moment, ]] <- NA
    }
  }
  estimates
}

# Returns a note to print below a summary table, which names its heavy-tailed variables. Returns
# NULL if there are none.
heavy_tail_note <- function(table) {
  heavy <- table$variable[is.na(table$sd) & !is.nan(table$sd)]
  if (length(heavy) > 0) {
    sprintf(
      "A mean or sd is NA if the tails are too heavy for it to exist. Use the quantiles of %s.",
      brief_list(heavy, 60)
    )
  }
}
