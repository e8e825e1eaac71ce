# Distributional regression, in which parameters such as `sigma` or `zi` have linear predictors.

# Returns the family with linear predictors for the parameters in `names`: see src/family/varying.h.
# Such a parameter is computed from its predictor and is not itself sampled. To leave it out of the
# model's variables, it is given an arbitrary `known` value, as if it were fixed.
with_varying_parameters <- function(family, names) {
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

# Returns the fields of the C struct lq_rows that describe the family. `varying` gives the 0-based
# index of each distributional parameter's linear predictor, or 0 if it has none.
#
# `varying` is NULL if `span` is positive, that is, if each observation uses several consecutive
# parameters such as ordinal thresholds. The C code of such a family finds its own predictors.
family_layout <- function(family) {
  varies <- length(family$varying) > 0 && family$span == 0
  list(
    family = family$density, zeros = family$zeros, predictors = density_predictor_count(family),
    varying = if (varies) match(names(family$parameters)[1:3], family$varying, 0L),
    ceiling = prod(vapply(family$parameters, `[[`, 0, "ceiling")),
    span = family$span, truncated = family$truncated, power = family$power
  )
}

# Returns the indices of the formulas whose intercept is dropped. Ordinal thresholds replace the
# mean's intercept. The discrimination parameter `disc` loses its intercept too, because that
# intercept would only rescale the thresholds and coefficients.
formulas_without_intercept <- function(family) {
  optional <- 1 + which(family$varying %in% names(family$optional$parameters))
  c(if (length(threshold_names(family)) > 0) 1, optional)
}

varying_parameter_links <- function(family) lapply(family$parameters[family$varying], link_of)

# Returns `parameters`, with one value per observation for those that have a linear predictor.
parameters_by_observation <- function(family, eta, parameters) {
  parameters[family$varying] <- Map(function(link, k) {
    link$inverse(pmin(pmax(eta[, k], -200), 200))
  }, varying_parameter_links(family), 1 + seq_along(family$varying))
  parameters
}

# Returns what C needs to compute a parameter from its linear predictor eta: the name of its `link`,
# and a `ceiling`. Under the logit link, the parameter is ceiling * plogis(eta). A parameter that
# does not belong to the family, such as one in a nonlinear formula, has the identity link.
parameter_link_spec <- function(family, name) {
  parameter <- family$parameters[[name]]
  link <- sub("_over_one", "", parameter$link %||% "identity")
  list(link = link, ceiling = parameter$ceiling %||% 1)
}

has_se <- function(design) "(se)" %in% names(design$frame)

has_precision_weights <- function(design) identical(design[["weight_type"]], "precision")
