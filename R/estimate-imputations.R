# A pooled fit combines the fits of several imputed data sets. It is a copy of the first fit, with
# the draws and estimates replaced by pooled ones, and with all the separate fits in `imputations`.

is_pooled <- function(fit) !is.null(fit[["imputations"]])

# Returns the imputation that each stored iteration comes from. Iterations cycle through the
# imputations, so that every chain samples the same mixture.
imputation_of <- function(fit) rep_len(seq_along(fit$imputations), length(fit$iterations))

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

# Combines the estimates from each imputation into those of their mixture. The variance follows
# Rubin's rule for infinitely many imputations, and the errors allow for having only finitely many.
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

pooled_problem <- function(fit) {
  problems <- lapply(fit$imputations, fit_problem)
  first <- Position(Negate(is.null), problems)
  if (!is.na(first)) {
    problem <- problems[[first]]
    replace(problem, "line", sprintf("in imputation %d, %s", first, problem$line))
  }
}

pooled_verdict <- function(fit) {
  printed <- fit$model$table$role == "printed"
  sprintf(
    "OK: the chains agree in each imputation. The largest standard error is %.2g sd for a mean.",
    max(in_sds(measured_error(fit$estimates), fit)[printed])
  )
}

refuse_pooled <- function(fit, what) {
  if (is_pooled(fit)) {
    abort("argument", "{what} needs one data set, and this fit pools several imputations.",
          "Each has its own fit in {.code fit$imputations}.")
  }
}

# Centres log densities (`values`, with a row per draw) so that every imputed data set has the same
# average, as computed by the function `level`. Importance weights then compare draws only within an
# imputation; otherwise the imputed values would act as extra parameters. `numbers` gives the
# imputation of each draw, or is NULL if there are no imputations.
align_imputation_densities <- function(values, numbers, level = colMeans) {
  if (is.null(numbers)) {
    return(values)
  }
  draws <- split(seq_along(numbers), numbers)
  levels <- do.call(rbind, lapply(draws, function(rows) level(values[rows, , drop = FALSE])))
  values - finite_or_zero(centre_columns(levels))[match(numbers, names(draws)), , drop = FALSE]
}
