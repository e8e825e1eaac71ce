# What a fit makes of a posterior with several modes: `fit$modes` is from mode_table(). The mixture
# kernel covers them all. Any other kernel starts in the heaviest, and may not leave it.

covers_modes <- function(fit) fit$kernel$kind == "mixture"

# The numbers of the modes that the estimates leave out.
unvisited_modes <- function(fit) {
  if (is.null(fit[["modes"]]) || covers_modes(fit)) {
    return(integer())
  }
  Filter(function(k) !is_visited(fit, k), seq_along(fit$modes$shares)[-1])
}

# Draws are placed on the line from the heaviest mode, at 0, to this one, at 1, by the variables
# that tell the two apart best. Most chains must come near 1, about as often as the mass there asks.
is_visited <- function(fit, k) {
  modes <- fit$modes
  gaps <- modes$means[, k] - modes$means[, 1]
  apart <- separations(modes, k)
  telling <- which(abs(apart) >= max(abs(apart)) / 2)
  weights <- proportions(apart[telling]^2) / gaps[telling]
  draws <- pooled_draws(fit$draws[, , telling, drop = FALSE])
  places <- matrix(centre_columns(draws, modes$means[telling, 1]) %*% weights, ncol = fit$chains)
  near <- places > 0.75 & abs(places - 1) < 2 * sum(abs(weights) * modes$sds[telling, k])
  isTRUE(mean(colSums(near) > 0) >= 0.5 && mean(near) >= modes$shares[k] / 8)
}

# The `share` of the mass in those modes, and how far they would move each `mean` and `sd`.
left_out_by_modes <- function(fit, estimates) {
  missed <- unvisited_modes(fit)
  if (length(missed) == 0) {
    return(NULL)
  }
  shares <- fit$modes$shares[missed]
  gaps <- fit$modes$means[, missed, drop = FALSE] - estimates$mean
  shift <- drop(gaps %*% shares)
  squares <- (1 - sum(shares)) * estimates$sd^2 +
    drop((gaps^2 + fit$modes$sds[, missed, drop = FALSE]^2) %*% shares)
  list(share = sum(shares), mean = shift, sd = sqrt(pmax(squares - shift^2, 0)) - estimates$sd)
}

# A longer run would not bring such a fit within its tolerance. A proportion of the mass moves the
# end of a 95% interval by 17 times as many sds.
misses_modes <- function(fit) {
  left_out <- fit$estimates[["left_out"]]
  allowed <- (fit$tolerance %||% default_tolerance) / 2
  !is.null(left_out) &&
    !isTRUE(max(in_sds(abs(c(left_out$mean, left_out$sd / 2)), fit), 8 * left_out$share) < allowed)
}

modes_problem <- function(fit) {
  if (misses_modes(fit)) {
    list(
      class = c("modes", "convergence"),
      line = paste("the chains cover only part of a posterior with", describe_modes(fit)),
      hints = c(
        "`error` allows for the modes that are left out, as far as their mass is known.",
        "Look for outliers, for a prior in conflict with the data, or for labels that can swap."
      )
    )
  }
}

# For a figure whose error cannot allow for the modes that are left out.
warn_if_modes_missed <- function(fit) {
  problem <- modes_problem(fit)
  if (!is.null(problem)) warn(problem$class, "This is not reliable: {problem$line}.")
}

modes_note <- function(fit) {
  if (covers_modes(fit) && sum(fit$modes$shares >= noted_share) > 1) {
    paste0("The summary mixes ", describe_modes(fit), ".")
  }
}

# A smaller mode is covered without remark.
noted_share <- 0.001

# Names the heaviest few, by the variable that best tells each from the first. A location is
# preferred to a scale.
describe_modes <- function(fit) {
  modes <- fit$modes
  count <- max(2, sum(modes$shares >= noted_share))
  shown <- order(-modes$shares)[seq_len(min(count, 3))]
  table <- fit$model$table
  preference <- 1 + (table$role == "printed" & table$bounds == bounds_of[["none"]])
  telling <- sort(unique(vapply(shown[-1], function(k) {
    which.max(preference * abs(separations(modes, k, shown[1])))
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

# For each variable, how many sds lie between two modes.
separations <- function(modes, k, from = 1) {
  gaps <- modes$means[, k] - modes$means[, from]
  finite_or_zero(gaps / sqrt(modes$sds[, k]^2 + modes$sds[, from]^2))
}
