rhat_limit <- 1.05
run_longer <- "Run longer with `extend()`, or with a larger `m` or `max_m`."

# What, if anything, is wrong with a fit: a condition class, one line, and what to do.
fit_problem <- function(fit) {
  estimates <- fit$estimates
  if (misses_modes(fit)) {
    return(modes_problem(fit))
  }
  if (any(estimates$rhat > rhat_limit, na.rm = TRUE)) {
    line <- sprintf(
      "the %s disagree (R-hat %.2f for %s)", if (fit$chains > 1) "chains" else "chain's halves",
      max(estimates$rhat, na.rm = TRUE), worst_variable(fit, estimates$rhat)
    )
    hint <- "If that does not help, there may be separate modes, or the step is too small."
    return(list(class = "convergence", line = line, hints = c(run_longer, hint)))
  }
  if (diverges(fit)) {
    return(divergence_problem(fit))
  }
  if (has_heavy_weights(fit)) {
    return(weights_problem(fit))
  }
  if (estimates$unbalanced) {
    return(list(
      class = "convergence",
      line = "the gradient does not average to zero, so the chains have missed some region",
      hints = c(
        run_longer, "A funnel needs a non-centred form, and the density must have no jumps."
      )
    ))
  }
  if (!is.null(fit$tolerance)) tolerance_problem(fit)
}

worst_variable <- function(fit, values) fit$model$variables[which.max(values)]

tolerance_problem <- function(fit) {
  estimates <- fit$estimates
  reached <- relative_error(fit)
  if (any(reached > fit$tolerance, na.rm = TRUE)) {
    line <- sprintf(
      "the tolerance of %g was missed after %s steps (error %.2g sd for %s)", fit$tolerance,
      format_count(fit$steps), max(reached, na.rm = TRUE), worst_variable(fit, reached)
    )
    return(list(class = "tolerance", line = line, hints = c(run_longer, "Or raise `tolerance`.")))
  }
  unsettled <- in_sds(estimates$sd_mcse, fit) / tail_slack(fit$model)
  if (any(unsettled > 3 * max(fit$tolerance, 0.01), na.rm = TRUE)) {
    hint <- "Its tails may be too heavy for it to have one. Use a lighter-tailed prior."
    line <- sprintf("the sd of %s has not settled", worst_variable(fit, unsettled))
    return(list(class = "tolerance", line = line, hints = c(run_longer, hint)))
  }
  loose <- in_sds(if (covers_modes(fit)) estimates$quantile_mcse else estimates$quantile_error, fit)
  if (any(loose > 1.5 * quantile_limits(fit), na.rm = TRUE)) {
    name <- worst_variable(fit, loose / quantile_limits(fit))
    line <- sprintf(
      "the interval of %s is good only to %.2g sd", name, loose[match(name, fit$model$variables)]
    )
    return(list(class = "tolerance", line = line, hints = c(run_longer, "Or raise `tolerance`.")))
  }
  NULL
}

# The whole error, or the Monte Carlo part where the bias was not measured.
measured_error <- function(estimates) {
  ifelse(is.na(estimates$error), estimates$mcse, estimates$error)
}

relative_error <- function(fit) in_sds(measured_error(fit$estimates), fit)

fit_verdict <- function(fit) {
  problem <- fit_problem(fit)
  if (!is.null(problem)) {
    return(paste0("Not reliable: ", problem$line, "."))
  }
  reached <- max(relative_error(fit))
  if (is.na(reached)) {
    return("Error unknown: it takes two or more independently randomised chains to measure it.")
  }
  if (anyNA(fit$estimates$error)) {
    return(sprintf(
      "The largest Monte Carlo standard error is %.2g sd; step-size bias not measured.", reached
    ))
  }
  rough <- if (fit$chains < 8) sprintf(", roughly: there are only %d chains", fit$chains) else ""
  ends <- in_sds(fit$estimates$quantile_error, fit)
  sprintf(
    "OK: the chains agree. The largest standard error is %.2g sd for a mean%s%s.", reached,
    if (is_numbers(ends)) sprintf(", %.2g sd for a quantile", max(ends)) else "", rough
  )
}

# A lone chain has no others to disagree with, so its drift is left to the printed verdict.
warn_if_unreliable <- function(fit) {
  problem <- fit_problem(fit)
  if (!is.null(problem) && (fit$chains > 1 || is_tuned(fit$kernel))) {
    warn(problem$class, "The fit is not reliable: {problem$line}.", problem$hints)
  }
  fit
}
