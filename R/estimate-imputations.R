# A pooled fit combines the fits of several imputed data sets. It is a copy of the first fit, with
# the draws and estimates replaced by pooled ones, and with all the separate fits in `imputations`.

is_pooled <- function(fit) !is.null(fit[["imputations"]])

# Returns the imputation that each stored iteration comes from. Iterations cycle through the
# imputations, so that every chain samples the same mixture.
imputation_ids <- function(fit) rep_len(seq_along(fit$imputations), length(fit$iterations))

pool_fits <- function(fits) {
  stored <- min(lengths(lapply(fits, `[[`, "iterations")))
  count <- min(stored, ceiling(pooled_draws_wanted / length(fits) / fits[[1]]$chains))
  shape <- dim(fits[[1]]$draws)[-1]
  draws <- vapply(fits, function(fit) {
    fit$draws[thinned_steps(length(fit$iterations), count, fit$seed), , , drop = FALSE]
  }, array(0, c(count, shape)))
  draws <- array(aperm(array(draws, c(count, shape, length(fits))), c(4, 1:3)),
                 c(count * length(fits), shape))
  each <- lapply(fits, function(fit) c(fit$estimates, list(sd_error = sd_error(fit))))
  pooled <- pool_estimates(each)
  fit <- fits[[1]]
  fit$estimates[c("mean", "sd", "mcse", "error", "sd_bias", "sd_mcse")] <-
    c(pooled[c("mean", "sd", "mcse", "error", "sd_error")], list(0 * pooled$sd))
  fit$estimates$rhat <- do.call(pmax, lapply(each, `[[`, "rhat"))
  replace(fit, c("draws", "iterations", "grid", "imputations"),
          list(draws, seq_len(nrow(draws)), NULL, fits))
}

# A pooled fit stores about this many draws, which is the default for a single fit.
pooled_draws_wanted <- 2^12

# Combines the estimates from m imputations into estimates for the equal mixture of their
# posteriors. The pooled variance is W + B, where W is the mean of the posterior variances and B is
# the variance of the posterior means. This is Rubin's rule without its term B / m. The uncertainty
# from having only m imputations is instead included in `error` and `sd_error`.
pool_estimates <- function(each) {
  across <- function(name) do.call(cbind, lapply(each, `[[`, name))
  count <- length(each)
  within <- function(name) sqrt(rowMeans(across(name)^2) / count)
  means <- across("mean")
  between <- count * chain_mcse(means)^2
  sd <- sqrt(rowMeans(across("sd")^2) + between)
  of_variance <- sqrt(chain_mcse(across("sd")^2)^2 + 2 * between^2 / (count - 1))
  list(
    mean = rowMeans(means), sd = sd, mcse = within("mcse"),
    error = pmax(chain_mcse(means), within("error")),
    sd_error = pmax(finite_or_zero(of_variance / (2 * sd)), within("sd_error"))
  )
}

# Returns the first diagnostic failure among the fits to the imputations, or NULL if there is none.
first_imputation_failure <- function(fit) {
  problems <- lapply(fit$imputations, first_diagnostic_failure)
  first <- Position(Negate(is.null), problems)
  if (!is.na(first)) {
    problem <- problems[[first]]
    replace(problem, "line", sprintf("in imputation %d, %s", first, problem$line))
  }
}

refuse_pooled <- function(fit, what) {
  if (is_pooled(fit)) {
    abort("argument", "{what} needs one data set, and this fit pools several imputations.",
          "Each has its own fit in {.code fit$imputations}.")
  }
}

# Shifts log densities so that their average is the same in every imputed data set. Importance
# weights computed from them then compare draws only within an imputation. Without the shift, the
# weights would also favour some imputations over others, as if the imputed values were parameters.
#
# `values` has a row per draw, and the function `level` computes the average of each column.
# `numbers` gives the imputation of each draw, or is NULL if there are no imputations.
align_imputation_densities <- function(values, numbers, level = colMeans) {
  if (is.null(numbers)) {
    return(values)
  }
  draws <- split(seq_along(numbers), numbers)
  levels <- do.call(rbind, lapply(draws, function(rows) level(values[rows, , drop = FALSE])))
  values - finite_or_zero(centre_columns(levels))[match(numbers, names(draws)), , drop = FALSE]
}
