# The linear predictors that feed a family. They come in this order: the mean's, or one for each
# category; those of the parameters that vary; and the parameters of any nonlinear formula, which
# each category has its own copy of. A `part` is the formula that a predictor comes from.

# A family some of whose parameters have linear predictors: see src/family/varying.h. They count as
# known, since they are not variables.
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

# A family whose mean's predictor gains an expression in those parameters.
with_nonlinear <- function(family, names) {
  if (length(names) == 0) {
    return(family)
  }
  replace(family, c("nonlinear", "least_squares"), list(names, FALSE))
}

without_nonlinear <- function(family) replace(family, "nonlinear", list(character()))

is_nonlinear <- function(family) length(family$nonlinear) > 0

# The family as it is fitted. Least squares takes known standard errors as weights, with sigma = 1,
# and precision weights as they are, unless the residuals are correlated with another response's.
fitting_family <- function(design) {
  family <- design_family(design)
  if (has_precisions(design) && isTRUE(design[["rescor"]])) family$least_squares <- FALSE
  if (!has_se(design) || !family$plain$least_squares || is_nonlinear(family) ||
        isTRUE(design[["rescor"]])) {
    return(family)
  }
  family <- replace(family$plain, "scaling", 0)
  family$parameters$sigma$known <- 1
  family
}

mean_count <- function(family) max(1L, length(family$predictors))

# How many the family's density reads.
density_predictor_count <- function(family) mean_count(family) + length(family$varying)

predictor_count <- function(family) length(predictor_parts(family))

predictor_parts <- function(family) {
  varying <- length(family$varying)
  c(
    rep(1L, mean_count(family)), 1L + seq_len(varying),
    rep(1L + varying + seq_along(family$nonlinear), mean_count(family))
  )
}

# The one among those that the density reads which each predictor is, or goes into.
density_predictors <- function(family) {
  means <- seq_len(mean_count(family))
  c(seq_len(density_predictor_count(family)), rep(means, each = length(family$nonlinear)))
}

# The predictor of each of some parts, for the first category, and then for each further one.
column_owners <- function(part, family) {
  parts <- predictor_parts(family)
  copies <- if (mean_count(family) == 1) 1L + 0L * parts else density_predictors(family)
  match(outer(part, (seq_len(mean_count(family)) - 1L) * max(parts), "+"),
        parts + (copies - 1L) * max(parts))
}

# What lq_rows in C has of a family. One that reads a span of parameters finds its other linear
# predictors itself.
family_layout <- function(family) {
  varies <- length(family$varying) > 0 && family$span == 0
  list(
    family = family$density, zeros = family$zeros, predictors = density_predictor_count(family),
    varying = if (varies) match(names(family$parameters)[1:3], family$varying, 0L),
    ceiling = prod(family[["ceiling"]], vapply(family$parameters, `[[`, 0, "ceiling")),
    span = family$span, truncated = family$truncated, power = family$power
  )
}

# The parts whose formulas lose their intercept: thresholds stand in place of the mean's, and fix
# the scale that one of `disc` would set.
parts_without_intercept <- function(family) {
  optional <- 1 + which(family$varying %in% names(family$optional$parameters))
  c(if (length(threshold_names(family)) > 0) 1, optional)
}

# A column for each linear predictor.
predictor_offsets <- function(data, family) {
  parts <- predictor_parts(family)
  if (all(parts == 1)) {
    return(matrix(data$offset, length(data$offset), length(parts)))
  }
  cbind(data$offset, data$auxiliary_offset)[, parts, drop = FALSE]
}

varying_links <- function(family) lapply(family$parameters[family$varying], link_of)

# The parameters of the plain family, with a value for each row where they vary.
row_parameters <- function(family, eta, parameters) {
  parameters[family$varying] <- Map(function(link, k) {
    link$inverse(pmin(pmax(eta[, k], -200), 200))
  }, varying_links(family), 1 + seq_along(family$varying))
  parameters
}

# A family whose mean is the inverse link of a parameter's linear predictor, and which has no other.
parameter_family <- function(family, name) {
  by_link <- c(identity = "gaussian", log = "poisson", logit = "binomial")
  own <- make_family(list(name = by_link[[parameter_link(family, name)]]))
  own$parameters <- lapply(own$parameters, replace, "known", 1)
  ceiling <- family$parameters[[name]]$ceiling %||% 1
  if (ceiling != 1) own[c("density", "ceiling")] <- list("capped", ceiling)
  own
}

parameter_link <- function(family, name) {
  if (name %in% family$nonlinear) {
    return("identity")
  }
  sub("_over_one", "", family$parameters[[name]]$link)
}

has_se <- function(design) "(se)" %in% names(design$frame)

has_precisions <- function(design) identical(design[["weight_type"]], "precision")
