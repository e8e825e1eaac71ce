regression_variables <- function(design) {
  each_term <- function(names) unlist(lapply(design$terms, names))
  family <- design_family(design)
  as.character(c(
    design$coefficients, other_parameter_names(family), each_term(sd_names), each_term(cor_names),
    horseshoe_names(design[["shrunk"]]), each_term(effect_names)
  ))
}

# Every field of a regression's model. See lq_regression in src/model/model.h.
new_regression <- function(name, label, variables, likelihood, priors,
                           parameters = new_parameters(), terms = list(), global = NULL,
                           centres = numeric(ncol(priors)), intercepts = 0 * centres,
                           batches = TRUE, all_rows = NULL, cost = likelihood_cost(likelihood),
                           horseshoe = NULL) {
  has_variances <- any(parameters$links > 0) || length(terms) > 0 || !is.null(horseshoe)
  new_model(
    name, if (has_variances) "mixed" else "glm", label, variables, cost,
    likelihood = likelihood, # from new_likelihood()
    all_rows = all_rows, # the same before compression, for minibatches
    batches = batches, # whether its rows are all of one kind, as those need
    parameters = parameters, terms = terms,
    global = global, # of a formula: how many variables are not group effects
    priors = priors, centres = centres, intercepts = as.integer(intercepts),
    horseshoe = horseshoe, # the priors of its scales
    # The rest come with a preconditioner.
    basis = NULL, transport = NULL,
    marginal = NULL, # from marginal_parts()
    origin = NULL, squares = NULL # taken from that by marginal_view()
  )
}

# The outline of a formula's model, which is enough to refuse an impossible request.
regression_model <- function(data, family, design, priors) {
  variables <- regression_variables(design)
  if (length(variables) == 0) abort("formula", "The formula has nothing to estimate.")
  terms <- lapply(data$terms, function(term) {
    list(
      predictor = term$predictor, size = ncol(term$z), levels = term$levels,
      lkj_shape = priors$lkj_shape, level = NULL, z = NULL, moments = NULL, loadings = NULL,
      kinship = NULL, kin_normaliser = NULL, smooth = is_smooth(term)
    )
  })
  effects <- sum(vapply(terms, function(term) term$size * term$levels, 0))
  model <- new_regression(
    "regression", deparse1(design$formula), variables, list(rows = nrow(data$x)), priors$table,
    family_parameters(family, data), terms, length(variables) - effects, priors$centres,
    data$intercepts - 1, batches = is.null(family$categories) && length(family$varying) == 0,
    cost = 1, horseshoe = priors$horseshoe
  )
  model$priors <- model$priors[, prior_order(model, ncol(model$priors)), drop = FALSE]
  model
}

# Adds the likelihood. With a preconditioner, the coordinates are standardised as well. Returns the
# `model`, and perhaps a `refitter` for refit_transport().
complete_regression <- function(model, data, family, priors, settings, prior_only) {
  problem <- regression_problem(model, data, family, settings$precondition, prior_only)
  built <- if (settings$precondition) {
    with_heaviest_mode(problem, settings$init)
  } else {
    build_around(problem)
  }
  if (priors$literal_intercept && !prior_only) {
    warn_if_intercept_pulls(built$triangle / built$residual_sd, model, priors$means)
  }
  built[c("model", "refitter")]
}

# All that does not depend on where the model is standardised.
regression_problem <- function(model, data, family, precondition, prior_only) {
  data <- sort_into_parts(data, family)
  spread <- location_scale(replace(data, "y", list(cbind(data$start$eta)[, 1])))$spread
  if (precondition) model$terms <- Map(with_moments, model$terms, data$terms, list(data))
  spreads <- term_spreads(data, centred = FALSE)
  if (prior_only) {
    data <- without_information(data)
    # No rows then keep two thresholds apart.
    model$parameters$wide[] <- FALSE
  }
  observed_weight <- sum(data$frequency * (encode_rows(data, family)$case == 0))
  weighs_by_se <- family$least_squares && !is.null(data$se)
  if (weighs_by_se) data$frequency <- data$frequency / data$se^2
  list(
    model = model, data = data, family = family, # the outline, its sorted rows and their family
    precondition = precondition, prior_only = prior_only,
    spread = spread, term_spreads = spreads, # of the linear predictor, and of each term at sd 1
    observed_weight = observed_weight, # of the rows that are neither censored nor extra zeros
    weighs_by_se = weighs_by_se
  )
}

# The whole model, standardised near `start` (see model-starts.R) or else near the rows' own values.
# With it come the `triangle` and `residual_sd` of the least-squares problem there, and the
# `standard` basis.
build_around <- function(problem, start = NULL) {
  model <- problem$model
  data <- problem$data
  family <- problem$family
  if (!is.null(start) && !family$least_squares) {
    data$start$eta <- linear_predictors(problem, start)
    data$start$parameters <- start_parameters(problem, start)
  }
  triangle <- starting_triangle(data, family)
  residual_sd <- residual_scale(triangle, data, family, if (problem$prior_only) problem$spread)
  distances <- if (!is.null(start)) prior_distances(model, start[seq_along(model$centres)])
  standard <- if (problem$precondition) {
    coefficient_basis(model, data, family, triangle, residual_sd, distances)
  }
  model["basis"] <- list(standard$basis)
  if (problem$precondition && model$kind == "mixed" && is.null(start)) {
    units <- data$start$units %||% if (problem$weighs_by_se) problem$spread else residual_sd
    start <- to_spreads(starting_point(model, data, units, problem$term_spreads), model)
  }
  data <- add_covariances(data, family, problem$precondition)
  if (family$least_squares) data <- compress_rows(data, triangle)
  built <- list(model = add_rows(model, data, family, problem$observed_weight), refitter = NULL)
  if (problem$precondition && model$kind == "mixed") {
    built <- add_transport(built$model, data, family, standard, start)
  } else if (problem$precondition) {
    built$model$mode <- coefficient_mode(built$model, standard)
  }
  c(built, list(standard = standard, triangle = triangle, residual_sd = residual_sd))
}

# The family's parameters at a start. Thresholds keep the gaps that the rows' shares give them.
start_parameters <- function(problem, start) {
  family <- problem$family
  columns <- length(problem$model$centres)
  coordinates <- start[columns + seq_along(free_links(problem$model))]
  if (length(threshold_names(family)) > 0) {
    return(problem$data$start$parameters)
  }
  inverses <- list(log = exp, log_over_one = function(x) 1 + exp(x), logit = stats::plogis)
  values <- Map(function(link, x) inverses[[link]](x), free_links(problem$model), coordinates)
  replace(problem$data$start$parameters, other_parameter_names(family), unname(values))
}

residual_scale <- function(triangle, data, family, known) {
  if (family$scaling == 0) {
    return(1)
  }
  if (is.null(known)) check_residual_variation(triangle, data, family)
  known %||% starting_sigma(triangle, data)
}

coefficient_basis <- function(model, data, family, triangle, residual_sd, distances) {
  standard <- standardise_coefficients(
    model, triangle, residual_sd, family$least_squares, distances
  )
  if (is_wide(model)) restandardise(model, standard, data, family, distances) else standard
}

add_rows <- function(model, data, family, observed_weight) {
  model$likelihood <- new_likelihood(data, family, model$basis, observed_weight)
  model$terms <- Map(function(outline, term) {
    if (is_smooth(term)) term <- with_columns(term, term_columns(term))
    outline[c("kinship", "kin_normaliser")] <- list(term$kinship, term$kin_normaliser)
    replace(outline, c("level", "z", "loadings"), list(
      term$level - 1L, as.numeric(term$z), if (!is.null(term$loadings)) pack_design(term$loadings)
    ))
  }, model$terms, data$terms)
  terms <- vapply(model$terms, function(term) {
    term$size * (6 * nrow(data$x) + 2 * length(term$loadings) + 4 * length(term$kinship))
  }, 0)
  shrunk <- length(shrunk_columns(model))
  model$cost <- likelihood_cost(model$likelihood) + sum(terms) + 150 * shrunk +
    (1 + family$least_squares) * ncol(data$x) * (ncol(data$x) - shrunk) + 10 * model$dim
  model
}

# A wide model is standardised at its mode already.
coefficient_mode <- function(model, standard) {
  start <- drop(usable_starts(model, cbind(standard$start), given = TRUE))
  if (is_wide(model)) list(point = start) else search_from(model, start)
}

# For src/model/spread.h. The ridge keeps a term's spread from 0 when its columns are collinear.
with_moments <- function(outline, term, data) {
  if (outline$size > 1) {
    weight <- data$frequency * data$trials
    moments <- unname(crossprod(term$z, weight * term$z)) / sum(weight)
    diag(moments) <- diag(moments) * 1.0001 + (diag(moments) == 0)
    outline$moments <- moments
  }
  outline
}

# From log sds to the coordinates of src/model/spread.h, near enough for a search to start from.
to_spreads <- function(point, model) {
  last <- length(model$centres) + length(free_links(model))
  for (term in model$terms) {
    sds <- last + seq_len(term$size)
    last <- last + term$size
    if (is.null(term$moments)) next
    spread <- log(sum(diag(term$moments) * exp(2 * point[sds]))) / 2
    point[sds] <- c(spread, point[sds[-1]] - point[sds[1]])
  }
  point
}
