# Diagnostics for a multimodal posterior, whose modes are in `fit$modes` (see mode_table()). The
# "mixture" kernel proposes from a mixture distribution, and so samples all the modes. Any other
# kernel starts in the mode with the most mass, and might never leave it.

uses_mixture <- function(fit) fit$kernel$kind == "mixture"

# Returns the indices of the modes that the chains did not visit, and so the estimates omit.
unvisited_modes <- function(fit) {
  if (is.null(fit[["modes"]]) || uses_mixture(fit)) {
    return(integer())
  }
  Filter(function(k) !is_mode_visited(fit, k), seq_along(fit$modes$shares)[-1])
}

# Tests whether the chains visited mode `k`. Each draw is projected onto a line on which the main
# mode is at 0 and mode `k` is at 1, using the variables that best separate the two. Two conditions
# must hold. At least half of the chains have a draw near 1, and the proportion of all draws near 1
# is at least an eighth of the mode's posterior probability.
is_mode_visited <- function(fit, k) {
  modes <- fit$modes
  gaps <- modes$means[, k] - modes$means[, 1]
  apart <- mode_separations(modes, k)
  telling <- which(abs(apart) >= max(abs(apart)) / 2)
  weights <- proportions(apart[telling]^2) / gaps[telling]
  draws <- pooled_draws(fit$draws[, , telling, drop = FALSE])
  places <- matrix(centre_columns(draws, modes$means[telling, 1]) %*% weights, ncol = fit$chains)
  near <- places > 0.75 & abs(places - 1) < 2 * sum(abs(weights) * modes$sds[telling, k])
  isTRUE(mean(colSums(near) > 0) >= 0.5 && mean(near) >= modes$shares[k] / 8)
}

# Returns the posterior probability (`share`) of the unvisited modes, and how much including them
# would change each `mean` and `sd`. Returns NULL if there are none.
unvisited_mode_bias <- function(fit, estimates) {
  missed <- unvisited_modes(fit)
  if (length(missed) == 0) {
    return(NULL)
  }
  masses <- fit$modes$shares[missed]
  gaps <- fit$modes$means[, missed, drop = FALSE] - estimates$mean
  shift <- drop(gaps %*% masses)
  squares <- (1 - sum(masses)) * estimates$sd^2 +
    drop((gaps^2 + fit$modes$sds[, missed, drop = FALSE]^2) %*% masses)
  list(share = sum(masses), mean = shift, sd = sqrt(pmax(squares - shift^2, 0)) - estimates$sd)
}

# Tests whether the bias from modes that the chains did not visit is too large for the fit's
# tolerance. A longer run would not reduce it. Besides shifting means and sds, omitting a proportion
# p of the mass moves the end of a 95% interval by about 17p sds.
misses_modes <- function(fit) {
  left_out <- fit$estimates[["left_out"]]
  allowed <- (fit$tolerance %||% default_tolerance) / 2
  !is.null(left_out) &&
    !isTRUE(max(in_sds(abs(c(left_out$mean, left_out$sd / 2)), fit), 8 * left_out$share) < allowed)
}

# Returns the condition classes, text and hints of a warning that the chains missed modes, or NULL
# if they missed none that matters.
modes_failure <- function(fit) {
  if (misses_modes(fit)) {
    list(
      class = c("modes", "convergence"),
      line = paste("the chains cover only part of a posterior with", describe_modes(fit)),
      hints = c(
        "`error` allows for the estimated probability of the modes that were missed.",
        "Look for outliers, for a prior in conflict with the data, or for label switching."
      )
    )
  }
}

# Warns if the chains missed modes that matter. It is called for results, such as a marginal
# likelihood, whose reported Monte Carlo error cannot include the resulting bias.
warn_if_modes_missed <- function(fit) {
  problem <- modes_failure(fit)
  if (!is.null(problem)) warn(problem$class, "This is not reliable: {problem$line}.")
}

modes_note <- function(fit) {
  if (uses_mixture(fit) && sum(fit$modes$shares >= min_reported_mode_mass) > 1) {
    paste0("The summary mixes ", describe_modes(fit), ".")
  }
}

# A mode with less posterior probability than this is sampled, but not mentioned in the summary.
min_reported_mode_mass <- 0.001

# Describes up to three of the most probable modes, by the variables that best separate each from
# the first. Location parameters are preferred to scale parameters.
describe_modes <- function(fit) {
  modes <- fit$modes
  count <- max(2, sum(modes$shares >= min_reported_mode_mass))
  shown <- order(-modes$shares)[seq_len(min(count, 3))]
  table <- fit$model$table
  preference <- 1 + (table$role == "printed" & table$bounds == bound_codes[["none"]])
  telling <- sort(unique(vapply(shown[-1], function(k) {
    which.max(preference * abs(mode_separations(modes, k, shown[1])))
  }, 0L)))
  places <- apply(modes$means[telling, shown, drop = FALSE], 2, function(values) {
    paste(fit$model$variables[telling], "=", signif(values, 3), collapse = ", ")
  })
  percents <- vapply(signif(100 * modes$shares[shown], 2), format, "")
  paste0(
    count, " modes: ", paste0("about ", percents, "% near ", places, collapse = "; "),
    if (count > length(shown)) "; and others"
  )
}

# Returns the standardised difference of each variable between mode `k` and mode `from`.
mode_separations <- function(modes, k, from = 1) {
  gaps <- modes$means[, k] - modes$means[, from]
  finite_or_zero(gaps / sqrt(modes$sds[, k]^2 + modes$sds[, from]^2))
}
