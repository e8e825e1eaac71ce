# What cross-validation leaves out. A row of weight 3 is three observations, and a fraction of a
# weight is one more, of that weight. `rows` has each distinct one, with its weight as `frequency`;
# `row` is its place in the fit, and `repeats` lists it as often as it occurs.
#
# They are of the responses that `resp` names. If those have residuals that are correlated with the
# others', a row leaves with all its responses, which are then `whole`.
observations_of <- function(fit, resp = NULL) {
  refuse_prior_only(fit, "Cross-validation")
  rows <- density_rows(fit, NULL, NULL, resp)
  weight <- rows$frequency * is_informative(rows)
  if (sum(weight) > limits$observations) {
    abort("limit", "The weights add up to more than 2^24 observations.")
  }
  copies <- rbind(floor(weight + 1e-9), weight - floor(weight + 1e-9) > 1e-9)
  row <- col(copies)[copies > 0]
  distinct <- subset_rows(rows, row)
  distinct$frequency <- rbind(1, weight - copies[1, ])[copies > 0]
  design <- fit$model$design
  whole <- if (design$rescor && length(rows$responses) < length(design$responses)) {
    replace(subset_rows(density_rows(fit, NULL, NULL), row), "frequency", distinct["frequency"])
  }
  list(
    rows = distinct, whole = whole, row = row, repeats = rep(seq_along(row), copies[copies > 0]),
    frequency = rows$frequency
  )
}

refuse_prior_only <- function(fit, what) {
  if (isTRUE(fit$model$design$prior_only)) {
    abort("argument", "{what} needs a posterior, and this fit has {.code prior_only = TRUE}.")
  }
}

# f(log-likelihood, chosen) for blocks of the distinct observations, so that memory stays bounded.
over_blocks <- function(fit, observations, f, density = log_densities) {
  draws <- some_draws(fit)
  count <- length(observations$row)
  bar <- lazy_progress("Leaving out", count)
  on.exit(bar$close())
  lapply(row_blocks(count, nrow(draws)), function(chosen) {
    on.exit(bar$update(max(chosen)))
    f(leaving_out(density, fit, subset_rows(observations$rows, chosen), draws), chosen)
  })
}

# The log density of all that leaves with the `chosen` observations, whose own is among `values`.
leaving_density <- function(fit, observations, values, chosen) {
  if (is.null(observations$whole)) {
    return(values)
  }
  leaving_out(log_densities, fit, subset_rows(observations$whole, chosen), some_draws(fit))
}

# What a `density` such as log_densities() gives, as cross-validation must read it.
leaving_out <- function(density, fit, rows, draws) {
  level_imputations(density(fit, rows, draws), rownames(draws), log_mean_exp)
}

log_mean_exp <- function(values, ...) {
  largest <- finite_or_zero(apply(values, 2, max))
  largest + log(colMeans(exp(centre_columns(values, largest))))
}

# loo's table of totals, and the mark by which loo_compare() tells that the responses differ.
with_totals <- function(result, observations) {
  columns <- result$pointwise[, rownames(result$estimates), drop = FALSE]
  result$estimates[] <- c(colSums(columns), sqrt(nrow(columns)) * apply(columns, 2, stats::sd))
  # Older versions of loo keep each figure as a field too.
  fields <- c(colnames(columns), paste0("se_", colnames(columns)))
  if (all(fields %in% names(result))) result[fields] <- as.list(result$estimates)
  attr(result, "dims")[2] <- nrow(columns)
  observed <- do.call(cbind, lapply(
    unname(observations$rows$responses),
    function(rows) {
      entry <- if (any(is.finite(rows[["entry"]]) & rows[["entry"]] != 0)) rows$entry
      # A Cox model has probabilities for the order of its events, and no density for their times.
      cbind(
        rows$y, rows$trials, rows$lower, rows$upper, entry, rows[["counts"]], rows[["event"]],
        deparse.level = 0
      ) * NA^rows$absent
    }
  ))
  structure(result, yhash = observed[observations$repeats, , drop = FALSE])
}

# The efficiency of the mean of each column's exponential, by batch means. loo's own estimate would
# take longer than all the rest, and little depends on it.
relative_efficiency <- function(log_values, chains) {
  steps <- nrow(log_values) / chains
  size <- max(1, steps %/% ceiling(128 / chains))
  if (size < 2) {
    return(rep(1, ncol(log_values)))
  }
  kept <- which(rep(seq_len(steps), chains) <= steps %/% size * size)
  values <- exp(centre_columns(log_values[kept, , drop = FALSE], colMeans(log_values)))
  batches <- matrix(.colMeans(values, size, length(values) / size), ncol = ncol(values))
  means <- colMeans(batches)
  ratio <- (colMeans(values^2) - means^2) / (size * (colMeans(batches^2) - means^2))
  unname(ifelse(is.finite(ratio) & ratio > 0, pmin(ratio, 1), 1))
}
