# Builds the design of the whole model from the arguments of lqmc().

# `given` has the arguments for each response, from split_by_response(). `options` has the arguments
# that all responses have in common.
read_model <- function(given, data, options) {
  check_contrasts(options$contrasts)
  designs <- Map(read_one_response, given, list(data), list(options))
  names <- function(f) unique(unlist(lapply(designs, f)))
  check_contrasts(options$contrasts, names(function(design) design$columns))
  check_knots(options$knots, names(function(design) smooth_columns(design$smooths)))
  covariances <- check_covariances(options$covariances, names(independent_group_names))
  precisions <- check_precisions(
    options$precisions, names(independent_group_names), base::names(covariances)
  )
  rescor <- resolve_rescor(options$rescor, designs)
  designs <- Map(function(design, label) {
    design[c("response_name", "rescor")] <- list(if (length(designs) > 1) label, rescor)
    design <- add_precisions(add_covariances(design, covariances), precisions)
    response <- observed_response(design)
    frequency <- response$frequency * is_informative(response)
    design <- add_smooths(centre_disc_covariates(design, frequency), frequency, options$knots)
    copy_terms_per_category(design, design_family(design))
  }, designs, base::names(designs) %||% "")
  designs <- unify_levels(designs)
  joint <- if (length(designs) > 1) joint_data(designs, lapply(given, `[[`, "formula"), data)
  # `prior`, `prior_sd` and `prior_cor` are the same for every response, so they are stored as
  # check_priors() returned them for the first. The other prior arguments may differ between
  # responses, and are stored as the user gave them.
  shared <- c("prior", "prior_sd", "prior_cor")
  new_design(designs, joint, replace(options$priors, shared, designs[[1]]$priors[shared]))
}

read_one_response <- function(given, data, options) {
  spec <- check_family(given$family)
  family <- make_family(spec)
  priors <- do.call(check_priors, c(given$priors, list(family = family)), quote = TRUE)
  formula <- given$formula
  # The expression for `se` must be evaluated in the data to find whether it is NULL.
  se <- given$extras$se
  has_se <- !tryCatch(
    is.null(eval(se, data, environment(formula) %||% globalenv())),
    error = function(error) is.null(se)
  )
  home <- formula_environment(formula, data)
  has_se <- check_unstructured_residuals(given, family, options$rescor, home) || has_se
  auxiliary <- check_auxiliary_formulas(given$auxiliary, family, has_se)
  scope <- merge_formula_scopes(formula, c(auxiliary, given$nonlinear), data, given$extras)
  if (!is.environment(data)) environment(formula) <- scope$home
  of_family <- seq_along(scope$sides) <= length(auxiliary)
  design <- read_design(
    formula, data, spec, given$extras, options$na_action, options$contrasts,
    scope$sides[of_family], scope$sides[!of_family]
  )
  check_parameter_links(given$family, family, auxiliary_parameter_names(design))
  response <- observed_response(
    design, family = family, labels = placeholder_response_levels(design, options$prior_only)
  )
  design["weight_type"] <- list(resolve_weight_type(given$weight_type, design, family, response))
  check_truncation(design, family, response)
  replace(design, c("labels", "form", "data_constants", "priors", "prior_only"), list(
    response$labels, response$form,
    family$data_constants(informative_observations(design, response)),
    priors, options$prior_only
  ))
}

# When only the prior is sampled, a factor response may be a placeholder in which fewer than two
# levels occur. Returns all the levels of such a placeholder, and NULL for any other response.
placeholder_response_levels <- function(design, prior_only) {
  response <- design$frame[[1]]
  if (prior_only && is.factor(response) && nlevels(droplevels(response)) < 2 &&
        nlevels(response) %in% 2:limits$categories) {
    levels(response)
  }
}

# Assigns the design's terms (such as random effects and smooths) to linear predictors. A
# categorical response has a linear predictor for each category but the reference, and each of these
# gets its own copy of every term.
#
# The names of a term's effects are prefixed with its response, category and parameter, where these
# apply. For example, a random slope x in the formula for sigma is named `sigma_x`.
copy_terms_per_category <- function(design, family) {
  mean <- design$predictors$mu
  if (length(threshold_names(family)) > 0 && attr(mean$fixed, "intercept") == 0) {
    abort("formula", "The thresholds replace the intercept, so it cannot be removed.",
          "Take {.code 0 +} or {.code - 1} out of the formula.")
  }
  if (family$stratifies && attr(mean$fixed, "intercept") == 0 && !is_nonlinear(mean)) {
    abort("formula", "The intercept is the level of the baseline hazard, so it cannot be removed.",
          "Take {.code 0 +} or {.code - 1} out of the formula.")
  }
  formulas <- vapply(design$terms, function(term) as.integer(term$predictor), 0L)
  design$terms <- Map(function(term, predictor, copy) {
    labels <- c(
      design$response_name, family$predictors[copy], predictor_prefixes(design)[[term$predictor]]
    )
    if (length(labels) > 0) {
      term$columns <- prefix_with_labels(term$columns, paste(labels, collapse = "_"))
    }
    replace(term, "predictor", predictor)
  }, rep(design$terms, mu_predictor_count(family)),
  formula_predictor_indices(formulas, predictor_table(mean, family)),
  rep(seq_len(mu_predictor_count(family)), each = length(formulas)))
  design
}
