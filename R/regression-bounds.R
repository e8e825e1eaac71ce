# What the bounds of priors make of a regression's variables.

correlation_sections <- c("correlation", "autocorrelation", "residual correlation")

# `variables` is from regression_variables(), and `priors` from resolve_priors(). This gives the
# table of `variables` with their narrower ranges, and that of the `priors` without any bound that
# its variable has already.
restrict_variables <- function(design, variables, priors) {
  table <- priors$table
  own <- which(is_restricted(table) | table_kinds(table) == "inverse_gamma")
  if (length(own) == 0) {
    return(list(variables = variables$table, priors = table))
  }
  whole <- lapply(variables$table, `[`, own)
  check_restrictions(table[, own, drop = FALSE], whole)
  refuse_joint_restrictions(design, variables, is_restricted(table))
  table["lower", own[table["lower", own] <= whole$lower]] <- -Inf
  table["upper", own[table["upper", own] >= whole$upper]] <- Inf
  # The bounds of a centred intercept are not those of the intercept itself.
  centred <- column_variables(list(design = design, priors = table))[centred_columns(priors)]
  own <- setdiff(which(is_restricted(table)), centred)
  variables <- variables$table
  variables$lower[own] <- pmax(variables$lower[own], table["lower", own])
  variables$upper[own] <- pmin(variables$upper[own], table["upper", own])
  variables$coordinate[own] <- NA
  list(variables = variables, priors = table)
}

check_restrictions <- function(table, variables) {
  outside <- table["upper", ] <= variables$lower | table["lower", ] >= variables$upper
  j <- which(outside)[1]
  if (!is.na(j)) {
    abort(
      "prior", "The prior of {.field {variables$name[j]}} must reach inside its range, which is from
                {signif(variables$lower[j], 4)} to {signif(variables$upper[j], 4)}.",
      if (variables$section[j] == "sd") "For an sd of 0, take its term out of the formula."
    )
  }
  empty <- variables$name[!is.finite(log_masses(table, variables$lower, variables$upper))]
  if (length(empty) > 0) {
    abort(
      "prior", "The prior of {.field {empty}} has next to no mass between its bounds.",
      "Move its location nearer to them, or use {.fn prior_uniform}."
    )
  }
}

# Thresholds are measured from one another, and several correlations must make a valid matrix.
refuse_joint_restrictions <- function(design, variables, restricted) {
  if (any(restricted[threshold_positions(list(design = design))])) {
    abort(
      "prior", "The thresholds of an ordinal response cannot have bounds, or be constant.",
      "Give {.arg prior_intercept} a normal or Student t prior without bounds."
    )
  }
  for (term in variables$terms) {
    own <- term$hyperparameters
    own <- own[variables$table$section[own] %in% correlation_sections]
    if (length(own) > 1 && any(restricted[own])) {
      abort(
        "prior", "{.field {variables$table$name[own]}} make one matrix, so {.arg prior_cor} must be
                  {.fn prior_lkj}.",
        "For no correlations, write {.code (x || g)}, or {.code rescor = FALSE}."
      )
    }
  }
}
