# Means and sds that a heavy tail leaves undefined. A tail that falls as x^(-1 / k) has no mean from
# k = 1, and no sd from k = 0.5. The estimate of k from 4,000 draws has a standard error of 7%, so
# the limit for a mean is three of those below 1.
tail_limits <- c(mean = 0.8, sd = 0.5)

# A skewed but bounded quantity can pass those limits. Its very largest draws then lie close
# together, so the estimate from those alone must pass these too.
extreme_tail_limits <- c(mean = 0.5, sd = 0.45)

# The draws in a distant mode are all about equally far. The largest of Cauchy draws is less than
# this multiple of the fifth largest only twice in a thousand times.
least_extreme_ratio <- 1.25

# A heavy tail may begin too far out for many draws to reach it. It then shows as one draw that
# moves the mean by this many robust sds, or that has this fraction of the variance.
largest_draw_limits <- c(mean = 0.1, sd = 0.5)

# Fewer draws than this say too little of a tail.
fewest_tail_draws <- 200

# Hill's (1975) estimate of k, from the first `count` of some values in decreasing order.
hill_index <- function(largest, count) mean(log(largest[seq_len(count - 1)] / largest[count]))

# Whether the `mean` and the `sd` of some draws are undefined.
undefined_moments <- function(draws) {
  count <- length(draws)
  if (count < fewest_tail_draws || anyNA(draws)) {
    return(c(mean = FALSE, sd = FALSE))
  }
  if (any(is.infinite(draws))) {
    return(c(mean = TRUE, sd = TRUE))
  }
  ends <- stats::quantile(draws, usual_probabilities, names = FALSE)
  largest <- sort(abs(draws - ends[2]), decreasing = TRUE)
  in_tail <- floor(3 * sqrt(count))
  shift <- largest[1] / count / robust_sd(ends[1], ends[3])
  influence <- c(shift, 1 / sum((largest / largest[1])^2))
  extreme <- hill_index(largest, max(in_tail %/% 8, 10))
  has_tail <- largest[in_tail] > 0 && largest[1] > least_extreme_ratio * largest[5]
  heavy <- has_tail & extreme > extreme_tail_limits &
    (hill_index(largest, in_tail) > tail_limits | influence > largest_draw_limits)
  c(mean = heavy[[1]], sd = any(heavy))
}

# The sd of the normal distribution that has this central 95% interval.
robust_sd <- function(lower, upper) (upper - lower) / (2 * stats::qnorm(0.975))

# The same for each column of a matrix, as moment x column.
undefined_columns <- function(draws) {
  vapply(seq_len(ncol(draws)), function(j) undefined_moments(draws[, j]), c(mean = NA, sd = NA))
}

# The same for some variables of a fit. Their draws need a look only if the whole run has not
# settled the sd, and it is wide for the interval. A step size given by hand may leave the way in
# from the start among the draws.
undefined_variables <- function(fit, chosen) {
  found <- matrix(FALSE, 2, length(chosen), dimnames = list(names(tail_limits), NULL))
  sds <- fit$estimates$sd[chosen]
  allowed <- default_tolerance * precision_limits[["sd"]] * limit_slack
  settled <- sd_error(fit)[chosen] <= allowed * sds
  open <- which(!settled %in% TRUE & is_tuned(fit$kernel))
  if (length(open) > 0) {
    ends <- fit_quantiles(fit, usual_probabilities, chosen[open], FALSE)$value
    open <- open[which(sds[open] > robust_sd(ends[1, ], ends[3, ]))]
    found[, open] <- undefined_columns(pooled_draws(fit$draws[, , chosen[open], drop = FALSE]))
  }
  found
}

# Sets to NA the figures among some `estimates` that are `undefined`, with their errors.
without_undefined <- function(estimates, undefined) {
  figures <- list(mean = c("mean", "mcse", "error"), sd = c("sd", "sd_error"))
  for (moment in names(figures)) {
    for (name in intersect(figures[[moment]], names(estimates))) {
      estimates[[name]][undefined[moment, ]] <- NA
    }
  }
  estimates
}

# A line for the print of a summary table, or NULL.
tail_note <- function(table) {
  heavy <- table$variable[is.na(table$sd) & !is.nan(table$sd)]
  if (length(heavy) > 0) {
    sprintf(
      "A mean or sd is NA where the tail is too heavy to have one. Use the quantiles of %s.",
      toString(heavy, width = 60)
    )
  }
}
