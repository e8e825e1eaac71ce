run_longer_hint <- "Run longer with `extend()`, or with a larger `m` or `max_m`."

# Returns the first problem found with a fit, as a condition `class`, a one-`line` description and
# `hints` on what to do. Returns NULL if there is none.
first_diagnostic_failure <- function(fit) {
  if (is_pooled(fit)) {
    return(first_imputation_failure(fit))
  }
  fit[["flaw"]] %||% modes_failure(fit) %||% rhat_failure(fit) %||% divergence_failure(fit) %||%
    importance_weights_failure(fit) %||% mean_gradient_failure(fit) %||% tolerance_failure(fit)
}

rhat_failure <- function(fit) {
  if (chains_disagree(fit)) {
    line <- sprintf(
      "the %s disagree (R-hat %.2f for %s)", if (fit$chains > 1) "chains" else "chain's halves",
      max(rhat_of_continuous(fit), na.rm = TRUE), name_of_max_variable(fit, rhat_of_continuous(fit))
    )
    hint <- "If that does not help, there may be separate modes, or the step size may be too small."
    list(class = "convergence", line = line, hints = c(run_longer_hint, hint))
  }
}

mean_gradient_failure <- function(fit) {
  if (fit$estimates$unbalanced) {
    line <- "the gradient does not average to zero, so the chains have missed some region"
    hint <- "Check that the density is continuous, or try a non-centred parameterisation."
    list(class = "convergence", line = line, hints = c(run_longer_hint, hint))
  }
}

name_of_max_variable <- function(fit, values) fit$model$variables[which.max(values)]

# An estimated Monte Carlo standard error is itself uncertain by about 18%. So the standard error of
# an sd or an interval endpoint may exceed its limit by this factor before a problem is reported.
mcse_slack <- 1.5

tolerance_failure <- function(fit) {
  errors <- stopping_rule_errors(fit)
  allowed <- (fit$tolerance %||% Inf) * precision_limits * c(1, mcse_slack, mcse_slack)
  missed <- colSums(errors > rep(allowed, each = nrow(errors)), na.rm = TRUE) > 0
  figure <- names(which(missed))[1]
  if (is.na(figure)) {
    return(NULL)
  }
  name <- name_of_max_variable(fit, errors[, figure])
  error <- max(errors[, figure], na.rm = TRUE)
  line <- switch(figure,
    mean = sprintf(
      "the tolerance of %g was missed after %s steps (MC error %.2g sd for %s)", fit$tolerance,
      format_count(fit$steps), error, name
    ),
    sd = sprintf("the posterior sd of %s has not converged", name),
    ends = sprintf("the interval of %s has an MC error of %.2g sd", name, error)
  )
  heavy <- "Its posterior may be too heavy-tailed to have an sd. Use a prior with lighter tails."
  hint <- if (figure == "sd") heavy else "Or raise `tolerance`."
  list(class = "tolerance", line = line, hints = c(run_longer_hint, hint))
}

# Returns the smallest effective sample size of a posterior mean: the number of independent draws
# that would give the same Monte Carlo standard error. It can be far above the number of steps.
smallest_effective_size <- function(fit) {
  fits <- fit[["imputations"]] %||% list(fit)
  min(vapply(fits, function(one) 1 / max(stopping_rule_errors(one)[, "mean"])^2, 0))
}

largest_rhat <- function(fit) max(1, rhat_of_continuous(fit), na.rm = TRUE)

format_effective_size <- function(size) {
  if (size > 1e9) "over a billion" else format_count(signif(size, 2))
}

fit_verdict <- function(fit) {
  problem <- first_diagnostic_failure(fit)
  if (!is.null(problem)) {
    return(paste0("Not reliable: ", problem$line, "."))
  }
  reached <- max(stopping_rule_errors(fit)[, "mean"])
  if (is.na(reached)) {
    return("MC error unknown: estimating it needs two or more independently randomised chains.")
  }
  if (anyNA(fit$estimates$error)) {
    return(sprintf(
      "The largest Monte Carlo standard error is %.2g sd; step-size bias not measured.", reached
    ))
  }
  agreeing_verdict(fit, smallest_effective_size(fit))
}

agreeing_verdict <- function(fit, effective_size) {
  sprintf(
    "OK: the chains agree%s. Largest R-hat %.3f; smallest effective sample size %s%s.",
    if (is_pooled(fit)) " in each imputation" else "", largest_rhat(fit),
    format_effective_size(effective_size),
    if (fit$chains < 8) sprintf(", roughly: there are only %d chains", fit$chains) else ""
  )
}

# Warns if the fit has a problem, unless it is a single chain with a user-supplied step size. Such a
# chain has no others to disagree with, and any drift in it is reported only when the fit is
# printed.
warn_if_unreliable <- function(fit) {
  problem <- first_diagnostic_failure(fit)
  if (!is.null(problem) && (fit$chains > 1 || is_tuned(fit$kernel))) {
    warn(problem$class, "The fit is not reliable: {problem$line}.", problem$hints)
  }
  fit
}
