# Returns the observations that cross-validation leaves out, for the responses in `resp`. Weights
# are frequencies: a data row of weight 3.5 is three identical observations of weight 1, and one of
# weight 0.5. Identical observations are stored once, so that row gives two distinct observations.
# * `rows` has the distinct observations, with their weights (here 1 and 0.5) as `frequency`.
# * `whole` is like `rows`, but has every response. It is NULL unless `resp` omits some responses
#   and the residuals are correlated, in which case all the responses must be left out together.
# * `row` gives the data row of each distinct observation.
# * `repeats` gives each observation's index among the distinct ones (here 1, 1, 1, 2).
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

# Splits the distinct observations into blocks, to limit the memory used. Returns a list with
# f(values, chosen) for each block, where `chosen` indexes the block's observations and `values` is
# their log-likelihood matrix, with a row per draw.
map_blocks <- function(fit, observations, f, density = joint_log_density) {
  draws <- some_draws(fit)
  blocks <- row_blocks(length(observations$row), nrow(draws))
  map_with_progress("Leaving out", blocks, function(chosen) {
    f(cv_log_density(density, fit, subset_rows(observations$rows, chosen), draws), chosen)
  })
}

# Returns the log densities that determine the leave-one-out importance weights of the `chosen`
# observations. Usually these are `values`, the log densities of the responses being assessed. With
# correlated residuals, all of an observation's responses are left out together, so their joint log
# density is returned.
log_density_for_loo_weights <- function(fit, observations, values, chosen) {
  if (is.null(observations$whole)) {
    return(values)
  }
  cv_log_density(joint_log_density, fit, subset_rows(observations$whole, chosen), some_draws(fit))
}

# Returns the pointwise log densities that the function `density` gives, with a row per draw. With
# multiple imputation, an observation's densities are rescaled to have the same mean in every
# imputation, so that importance weights compare draws only within an imputation.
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
      # Only a Cox model has `event`, so it never matches another survival model. That is intended:
      # its likelihood is for the order of the events, and not for their times.
      cbind(
        rows$y, rows$trials, rows$lower, rows$upper, entry, rows[["counts"]], rows[["event"]],
        deparse.level = 0
      ) * NA^rows$absent
    }
  ))
  structure(result, yhash = observed[observations$repeats, , drop = FALSE])
}
