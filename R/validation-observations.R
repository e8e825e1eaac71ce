# Returns the observations that cross-validation leaves out, for the responses in `resp`. A data row
# of weight 3 is three observations, and a fractional remainder is one more, of that weight.
# * `rows` has the distinct observations, with their weights as `frequency`.
# * `whole` has the same observations with all their responses, if correlated residuals mean that
#   these must be left out together. Otherwise it is NULL.
# * `row` gives the data row of each distinct observation.
# * `repeats` lists the index of each distinct observation as often as it occurs.
cv_observations <- function(fit, resp = NULL) {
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

# Calls `f` on the log likelihood and the indices of each block of distinct observations. Working in
# blocks bounds the memory used.
map_blocks <- function(fit, observations, f, density = log_densities) {
  draws <- some_draws(fit)
  blocks <- row_blocks(length(observations$row), nrow(draws))
  map_with_progress("Leaving out", blocks, function(chosen) {
    f(cv_log_density(density, fit, subset_rows(observations$rows, chosen), draws), chosen)
  })
}

# Returns the log density of all the data left out with the `chosen` observations. This is `values`,
# the log density of the responses being assessed, unless correlated residuals mean that the
# remaining responses must be left out with them.
joint_left_out_density <- function(fit, observations, values, chosen) {
  if (is.null(observations$whole)) {
    return(values)
  }
  cv_log_density(log_densities, fit, subset_rows(observations$whole, chosen), some_draws(fit))
}

# Returns the pointwise log densities that the function `density` gives, with a row per draw. With
# multiple imputation, each imputation's log densities are shifted to a common level, so that
# importance weights compare draws only within an imputation.
cv_log_density <- function(density, fit, rows, draws) {
  align_imputation_densities(density(fit, rows, draws), rownames(draws), log_mean_exp)
}

log_mean_exp <- function(values, ...) {
  largest <- finite_or_zero(apply(values, 2, max))
  largest + log(colMeans(exp(centre_columns(values, largest))))
}

# Returns the pointwise elpd, effective number of parameters and information criterion, given each
# observation's log predictive density when it is held out (`elpd`) and when it is not (`within`).
elpd_columns <- function(elpd, within) cbind(elpd, within - elpd, -2 * elpd)

# Recomputes the totals of a loo result from its pointwise values, and sets the attribute `yhash`,
# which loo_compare() uses to detect fits to different responses.
with_loo_totals <- function(result, observations) {
  columns <- result$pointwise[, rownames(result$estimates), drop = FALSE]
  result$estimates[] <- c(colSums(columns), sqrt(nrow(columns)) * apply(columns, 2, stats::sd))
  # Older versions of loo also store each estimate as a separate field.
  fields <- c(colnames(columns), paste0("se_", colnames(columns)))
  if (all(fields %in% names(result))) result[fields] <- as.list(result$estimates)
  attr(result, "dims")[2] <- nrow(columns)
  observed <- do.call(cbind, lapply(
    unname(observations$rows$responses),
    function(rows) {
      entry <- if (any(is.finite(rows[["entry"]]) & rows[["entry"]] != 0)) rows$entry
      # These columns identify the response data, so that fits to different data can be detected.
      # Only a Cox model has `event`, which sets it apart because its likelihood is for the order of
      # the events and not their times.
      cbind(
        rows$y, rows$trials, rows$lower, rows$upper, entry, rows[["counts"]], rows[["event"]],
        deparse.level = 0
      ) * NA^rows$absent
    }
  ))
  structure(result, yhash = observed[observations$repeats, , drop = FALSE])
}

# Estimates loo's `r_eff`, the relative effective sample size of each column of exp(log_values), by
# batch means. loo's estimator would take longer than the rest of the cross-validation, whose
# results depend little on `r_eff`.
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
