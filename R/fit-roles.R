# Says what each variable of a regression is, for tables and for other packages.

# Returns a data frame with a row for each of the fit's variables, and these columns:
#   variable  its name
#   kind      "coefficient", "threshold", "parameter" (a constant parameter of the family), "sd",
#             "correlation", "hyperparameter" (any other of a term), "effect" (a random effect), or
#             "internal" if it has no meaning alone, as with a spline's coefficients
#   response  the index of its response, or NA
#   dpar      the parameter of the family or of a nonlinear formula that it belongs to, or "mu"
#   component the part of the model that `dpar` belongs to, from model_components()
#   category  its category in a categorical response, or NA
#   label     its column of a model matrix, without any prefix; or a pair of them, or NA
#   group, level  the grouping factor of a random-effect term, and the level of an effect; or NA
variable_roles <- function(fit) {
  model <- fit$model
  roles <- data.frame(
    variable = model$variables,
    kind = ifelse(model$table$role == "printed", "hyperparameter", "internal"),
    response = NA_integer_, dpar = "mu", component = "conditional", category = NA_character_,
    label = NA_character_,
    group = NA_character_, level = NA_character_
  )
  positions <- piece_positions(model)
  for (r in response_numbers(fit)) {
    described <- list(leading_variable_roles(fit, r))
    for (term in fit_response(fit, r)$terms) {
      described <- c(described, term_variable_roles(fit, r, term, positions[[term$index]]))
    }
    for (one in described) {
      for (name in setdiff(names(one), "position")) roles[[name]][one$position] <- one[[name]]
      roles$response[one$position] <- r
    }
    own <- which(roles$response == r)
    roles$component[own] <- model_components(roles$dpar[own], fit_family(fit, r))
  }
  for (term in fitted_group_terms(fit, response_numbers(fit))) {
    labels <- term$names[order(term$columns)]
    pairs <- which(upper.tri(diag(length(labels))), arr.ind = TRUE)
    roles[term$positions$correlation, c("kind", "group", "label")] <- list(
      rep("correlation", nrow(pairs)), rep(term$group, nrow(pairs)),
      sprintf("%s~%s", labels[pairs[, 1]], labels[pairs[, 2]])
    )
  }
  roles
}

# Describes a response's coefficients, thresholds and other parameters, for variable_roles().
leading_variable_roles <- function(fit, r) {
  design <- fit_response(fit, r)
  family <- design_family(design)
  positions <- response_positions(fit$model$design)[[r]]
  matrices <- design_matrices(keep_predictors(design), design$frame[1, , drop = FALSE])
  column <- rep_len(seq_len(ncol(matrices$x)), length(positions$coefficients))
  dpar <- names(design$predictors)[matrices$formula[column]]
  label <- substring(colnames(matrices$x)[column], ifelse(dpar == "mu", 1, nchar(dpar) + 2))
  # A Cox model's intercept is the level of its baseline hazard.
  internal <- matrices$in_smooth[column] | (family$stratifies & label == "(Intercept)")
  thresholds <- seq_along(positions$thresholds)
  others <- nonthreshold_names(family)
  list(
    position = unlist(positions),
    kind = c(
      ifelse(internal, "internal", "coefficient"), rep("threshold", length(thresholds)),
      ifelse(fit$model$table$role[positions$parameters] == "printed", "parameter", "internal")
    ),
    dpar = c(dpar, rep("mu", length(thresholds)), others),
    label = c(
      label, sprintf("%s|%s", design$labels[thresholds], design$labels[thresholds + 1]), others
    ),
    category = c(
      rep(family$predictors %||% NA, each = ncol(matrices$x), length.out = length(column)),
      rep(NA, length(thresholds) + length(others))
    )
  )
}

# Returns a list that describes the variables of one term of a formula, for variable_roles().
term_variable_roles <- function(fit, r, term, positions) {
  design <- fit_response(fit, r)
  dpar <- predictor_table(design$predictors$mu, design_family(design))$name[term$predictor]
  own <- list(position = unlist(positions$whole[regression_sections]), dpar = dpar)
  if (length(own$position) > 0 && !is.null(term[["id"]])) own$position <- positions$sd
  if (!is_random(term)) {
    return(list(own, list(position = c(positions$effects), dpar = dpar)))
  }
  effects <- positions$effects
  list(
    c(own, list(group = term$group)),
    list(position = positions$sd, kind = "sd", label = term$columns),
    list(
      position = c(effects), kind = "effect", dpar = dpar, group = term$group,
      label = term$columns[col(effects)], level = term$levels[row(effects)]
    )
  )
}

fixed_kinds <- c("coefficient", "threshold")

# Returns the easystats packages' name for the part of a model that each `dpar` belongs to. The
# parameters of a nonlinear formula belong to the conditional mean.
model_components <- function(dpar, family) {
  renamed <- c(zi = "zero_inflated", hu = "zero_inflated", shape = "dispersion", phi = "dispersion")
  names <- unname(ifelse(dpar %in% names(renamed), renamed[dpar], dpar))
  replace(names, !dpar %in% names(family$parameters), "conditional")
}
