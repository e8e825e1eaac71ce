# Applies the bounds of truncated priors to the ranges of a regression's variables.

correlation_sections <- c("correlation", "autocorrelation", "residual correlation")

# Takes the results of regression_variables() and resolve_priors(), and returns their two tables
# after reconciling them. Each variable's range is narrowed to the bounds of its prior. A prior's
# bound is removed if the variable's original range already implies it, such as 0 for an sd.
narrow_ranges_to_prior_bounds <- function(design, variables, priors) {
  table <- priors$table
  bounded <- which(has_prior_bounds(table) | table_kinds(table) == "inverse_gamma")
  if (length(bounded) == 0) {
    return(list(variables = variables$table, priors = table))
  }
  whole <- lapply(variables$table, `[`, bounded)
  check_restrictions(table[, bounded, drop = FALSE], whole)
  refuse_joint_restrictions(design, variables, has_prior_bounds(table))
  table["lower", bounded[table["lower", bounded] <= whole$lower]] <- -Inf
  table["upper", bounded[table["upper", bounded] >= whole$upper]] <- Inf
  # A prior with `centred = TRUE` is for the intercept at the covariate means. Its bounds therefore
  # do not limit the reported intercept, which is at covariates of 0.
  centred <- coef_positions(list(design = design, priors = table))[centred_columns(priors)]
  bounded <- setdiff(which(has_prior_bounds(table)), centred)
  variables <- variables$table
  variables$lower[bounded] <- pmax(variables$lower[bounded], table["lower", bounded])
  variables$upper[bounded] <- pmin(variables$upper[bounded], table["upper", bounded])
  variables$coordinate[bounded] <- NA
  list(variables = variables, priors = table)
}

check_restrictions <- function(table, variables) {
  outside <- table["upper", ] <= variables$lower | table["lower", ] >= variables$upper
  j <- which(outside)[1]
  if (!is.na(j)) {
    abort(
      "prior", "The prior of {.field {variables$name[j]}} must overlap the parameter's range, which
                is from {signif(variables$lower[j], 4)} to {signif(variables$upper[j], 4)}.",
      if (variables$section[j] == "sd") "For an sd of 0, take its term out of the formula."
    )
  }
  empty <- variables$name[!is.finite(log_prior_masses(table, variables$lower, variables$upper))]
  if (length(empty) > 0) {
    abort(
      "prior", "The prior of {.field {empty}} has almost no mass between its bounds.",
      "Move its location nearer to them, or use {.fn prior_uniform}."
    )
  }
}

# Refuses prior bounds on variables that are constrained jointly. Ordinal thresholds are one case,
# because they are parameterised by the gaps between them. Two or more correlations of one term are
# the other case, because they must form a valid correlation matrix.
refuse_joint_restrictions <- function(design, variables, restricted) {
  if (any(restricted[threshold_positions(list(design = design))])) {
    abort(
      "prior", "The thresholds of an ordinal response cannot have bounds, or be constant.",
      "Give {.arg prior_intercept} a normal or Student t prior without bounds."
    )
  }
  for (term in variables$terms) {
    at <- term$hyperparameters
    at <- at[variables$table$section[at] %in% correlation_sections]
    if (length(at) > 1 && any(restricted[at])) {
      abort(
        "prior", "{.field {variables$table$name[at]}} form one correlation matrix, so {.arg
                  prior_cor} must be {.fn prior_lkj}.",
        "For no correlations, write {.code (x || g)}, or {.code rescor = FALSE}."
      )
    }
  }
}
