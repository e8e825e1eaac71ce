# A family whose distributional parameters, such as `sigma` or `zi`, have predictors.

# Returns the family with predictors for the parameters in `names`: see src/family/varying.h. Those
# parameters count as known, since they are not variables of the model.
with_varying <- function(family, names) {
  if (length(names) == 0) {
    return(family)
  }
  family[c("varying", "plain", "scaling", "least_squares", "cost")] <-
    list(names, family, 0, FALSE, 2 * family$cost + 80)
  if (any(names %in% names(family$optional$parameters))) {
    family <- utils::modifyList(family, family$optional)
  }
  for (name in names) family$parameters[[name]]$known <- family$parameters[[name]]$ceiling / 2
  family
}

# Returns the family's fields of lq_rows in C. A family that reads a span of parameters finds its
# other linear predictors itself.
family_layout <- function(family) {
  varies <- length(family$varying) > 0 && family$span == 0
  list(
    family = family$density, zeros = family$zeros, predictors = density_predictor_count(family),
    varying = if (varies) match(names(family$parameters)[1:3], family$varying, 0L),
    ceiling = prod(vapply(family$parameters, `[[`, 0, "ceiling")),
    span = family$span, truncated = family$truncated, power = family$power
  )
}

# Returns the numbers of the formulas that lose their intercept. Thresholds replace the mean's, and
# they fix the scale that an intercept for `disc` would set.
formulas_without_intercept <- function(family) {
  optional <- 1 + which(family$varying %in% names(family$optional$parameters))
  c(if (length(threshold_names(family)) > 0) 1, optional)
}

varying_links <- function(family) lapply(family$parameters[family$varying], link_of)

# Returns the family's parameters, with a value for each observation where they have a predictor.
row_parameters <- function(family, eta, parameters) {
  parameters[family$varying] <- Map(function(link, k) {
    link$inverse(pmin(pmax(eta[, k], -200), 200))
  }, varying_links(family), 1 + seq_along(family$varying))
  parameters
}

# Returns the name of the `link` between a parameter and its predictor, and any `ceiling`, as
# link_of() takes them. A parameter that is not the family's is its predictor.
parameter_link <- function(family, name) {
  parameter <- family$parameters[[name]]
  link <- sub("_over_one", "", parameter$link %||% "identity")
  list(link = link, ceiling = parameter$ceiling %||% 1)
}

has_se <- function(design) "(se)" %in% names(design$frame)

has_precisions <- function(design) identical(design[["weight_type"]], "precision")
