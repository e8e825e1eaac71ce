# A "problem" is a regression in numerical form, from which its layout for C and its normal
# approximation are built.
new_problem <- function(
    responses, # from new_response(); their rows are aligned with each other
    priors, # the table of priors for the coefficients and hyperparameters, in coordinate order
    term_rows = list(), # each term's data, from join_term_designs()
    centring = new_centring(ncol(data$x)), # what the priors are placed on: see new_centring()
    terms = list(), # from model_terms(); the terms that have `term_rows` come first
    order = seq_len(ncol(priors)), # the index of the variable for each column of `priors`
    # The remaining fields are used only by models built from a formula.
    model = NULL, precondition = FALSE,
    derived = 0, # the derived_term_offsets() at the starting values
    triangle = NULL, # the R factor of the starting least-squares fit, divided by the residual sds
    units = NULL # for each linear predictor, the size of change that matters to one observation
) {
  # The columns, offsets and terms of all the responses' linear predictors are joined.
  data <- list(
    x = bind_columns(lapply(responses, function(response) response$data$x)),
    predictor = unlist(lapply(unname(responses), function(x) x$predictors[x$data$predictor])),
    offsets = bind_columns(lapply(responses, function(x) predictor_offsets(x$data, x$family))),
    terms = term_rows
  )
  # This is TRUE if the log likelihood is a sum of squared residuals, linear in the coordinates.
  squares <- all_are(responses, function(response) response$family$least_squares) &&
    !any(vapply(term_rows, is_derived, NA))
  given <- mget(setdiff(names(formals(new_problem)), "term_rows"), environment())
  c(given, list(data = data, least_squares = squares))
}

new_response <- function(
    data, family, # `data` holds the observations, from prepare_observations()
    parameters, # from new_parameter_spec()
    # The indices of this response's linear predictors and model-matrix columns in the problem.
    predictors = seq_len(predictor_count(data, family)), columns = seq_len(ncol(data$x)),
    # The coordinates of the family's parameters, and the positions of the threshold variables.
    coordinates = integer(), thresholds = integer(),
    count = sum(data$frequency), # the number of observations
    observed_weight = count, # the number that are neither censored nor structural zeros
    precision = typical_precision(data),
    spread = NULL, # the spread of the starting values of the mean's linear predictor
    weighs_by_se = FALSE, # whether known standard errors have been converted to weights
    curves = NULL # the best fits of a nonlinear formula: see with_nls_fits()
) {
  mget(names(formals(new_response)), environment())
}

# Builds the problem for a regression model. `rows` is the result of prepared_observations(), if
# available.
regression_problem <- function(model, precondition, rows = NULL) {
  design <- model$design
  families <- lapply(unname(design$responses), working_family)
  rows <- rows %||% quietly_prepared_observations(design)
  rows <- Map(with_reference_threshold, rows, response_positions(design), list(model$priors))
  parameters <- Map(family_parameters, families, rows)
  rows <- sort_by_observation_type(align_response_rows(rows), families)
  order <- coordinate_order(model, parameters)
  counts <- list(mapply(predictor_count, rows, families), lengths(lapply(rows, `[[`, "predictor")))
  responses <- Map(function(data, family, parameters, positions, r) {
    places <- lapply(counts, function(count) sum(count[seq_len(r - 1)]) + seq_len(count[r]))
    indices <- match(c(positions$thresholds, positions$parameters), order)
    response <- new_response(
      data, family, parameters, places[[1]], places[[2]], indices[indices > sum(counts[[2]])],
      positions$thresholds
    )
    prepare_response(response, model, precondition)
  }, rows, families, parameters, response_positions(design), seq_along(rows))
  term_rows <- problem_term_rows(responses, model, precondition)
  for (t in seq_along(term_rows)) {
    # If a term has `moments` (the mean of z z' over its observations), its sds are sampled as in
    # to_overall_sd_and_ratios(). A bounded or constant prior can be enforced only if each log sd is
    # itself a coordinate, so `moments` is then removed.
    restricted <- any(has_prior_bounds(model$priors)[model$terms[[t]]$hyperparameters])
    if (restricted) term_rows[[t]]["moments"] <- list(NULL)
  }
  model$eigenbases <- lapply(term_rows, `[[`, "eigenbasis")
  for (r in seq_along(responses)) responses[[r]]$data["terms"] <- list(list())
  problem <- new_problem(
    responses, model$priors[, order, drop = FALSE], term_rows, model$centring,
    terms_in_coordinates(model_terms(model), order), order, close_model(model), precondition
  )
  if (problem$least_squares) compress_problem(with_starting_qr(problem)) else problem
}

# Under an ordinal response's default priors, one reference threshold has a prior on its value and
# the rest have priors on the gaps between neighbours. This function subtracts the reference
# threshold from the starting values of the thresholds and the linear predictor. The reference is
# read from `priors`, because the new data of a refit might select a different one.
with_reference_threshold <- function(data, positions, priors) {
  is_gap <- table_kinds(priors)[positions$thresholds] == "lognormal"
  if (any(is_gap)) {
    origin <- data$start$parameters$threshold[!is_gap]
    data$start$parameters$threshold <- data$start$parameters$threshold - origin
    data$start$eta[seq_along(data$y)] <- data$start$eta[seq_along(data$y)] - origin
  }
  data
}

# Fills in the fields of a response that are computed from its observations.
prepare_response <- function(response, model, precondition) {
  data <- response$data
  response$spread <- location_scale(replace(data, "y", list(cbind(data$start$eta)[, 1])))$spread
  weight <- data$frequency * data$trials
  pieces <- if (any(lengths(model$centring$terms) > 0)) piece_positions(model)
  data$terms <- lapply(data$terms, function(rows) {
    piece <- pieces[[rows$index]]
    centring <- if (!is.null(piece)) model$centring$terms[[piece$number]]
    rows <- with_centred_columns(rows, centring[piece$columns, piece$columns, drop = FALSE])
    spreads <- term_column_scales(rows, weight, centred = FALSE)
    moments <- if (precondition) second_moment_matrix(rows$z, weight)
    rows$level[data$absent] <- NA
    rows$z[data$absent, ] <- 0
    rows$predictor <- response$predictors[rows$predictor]
    replace(rows, c("spread", "moments"), list(spreads, moments))
  })
  if (model$design$prior_only) {
    data <- prior_only_observations(data)
    # `wide` flags the gaps between ordinal thresholds whose posterior density vanishes at a gap of
    # 0: see new_parameter_spec(). It is the likelihood that makes it vanish, so none is flagged
    # here.
    response$parameters$wide[] <- FALSE
  }
  response$count <- sum(data$frequency)
  response$observed_weight <- sum(data$frequency * (encode_rows(data, response$family)$case == 0))
  response$weighs_by_se <- response$family$least_squares && !is.null(data$se)
  if (response$family$least_squares) {
    data$frequency <- data$frequency / relative_residual_sds(data)^2
    data["precision"] <- list(NULL)
  }
  replace(response, "data", list(data))
}

problem_term_rows <- function(responses, model, precondition) {
  pieces <- do.call(c, lapply(responses, function(response) response$data$terms))
  terms <- combine_by_term(pieces, term_pieces(model$design), join_term_designs)
  # Random effects with a known covariance matrix form a dense block if they are included in the
  # joint Cholesky factorisation of all the effects. They are included only if there are at most
  # `most_linked` of them. The limit is higher for a Gaussian likelihood, where the factorisation
  # integrates the effects out exactly.
  exact <- all_are(responses, function(response) response$family$least_squares)
  most_linked <- precondition * most_dense_effects * if (exact) 2 else 0.2
  Map(function(rows, t) {
    rows["eigenbasis"] <- as.list(model[["eigenbases"]])[t]
    term_kind(rows)$prepare(rows, terms, starting_information(responses), most_linked)
  }, terms, seq_along(terms))
}

# Returns each observation's information at the starting values, with a column for each linear
# predictor. A nonlinear parameter takes the information of the mean that it enters.
starting_information <- function(responses) {
  do.call(cbind, lapply(responses, function(response) {
    curvature <- starting_curvature(without_nonlinear_formula(response$data), response$family)
    target <- predictor_table(response$data, response$family)$target
    response$data$frequency *
      curvature$information[, (target - 1) * max(target) + target, drop = FALSE]
  }))
}

# Returns the permutation that puts the variables, apart from the random effects, in the order of
# the sampler's coordinates: element i is the index of the variable for coordinate i. The
# coefficients come first, and include the threshold that acts as the intercept of each ordinal
# response.
coordinate_order <- function(model, parameters) {
  columns <- unlist(Map(function(positions, spec) {
    origin <- reference_threshold(spec)
    c(positions$coefficients, positions$thresholds[if (length(origin) > 0) origin else TRUE])
  }, response_positions(model$design), parameters))
  as.integer(c(stats::na.omit(columns), setdiff(seq_len(model$global), columns)))
}

# Converts the terms' references to coefficients from variable indices to coordinate indices.
terms_in_coordinates <- function(terms, order) {
  lapply(terms, function(term) {
    leading <- term$effects <= length(order)
    term$effects[leading] <- match(term$effects[leading], order)
    replace(term, "coefficient", list(match(term[["coefficient"]], order)))
  })
}

# Returns the data to which each response is fitted, including its model matrix and terms.
# Observations with zero weight or no trials are dropped. `frequencies` may give new frequency
# weights for each response.
prepared_observations <- function(design, frequencies = NULL) {
  designs <- unname(design$responses)
  Map(function(design, frequency) {
    family <- working_family(design)
    response <- observed_response(design)
    response$frequency <- frequency %||% response$frequency
    rows <- as_observations(response, fitted_design_matrices(design), list(id = design[["rows"]]))
    rows <- drop_uninformative(rows)
    if (!design$prior_only) family$check(rows, names(design$frame)[1])
    rows <- prepare_observations(rows, family)
    replace(rows, "coefficients", list(prefix_with_labels(rows$coefficients, design$response_name)))
  }, designs, frequencies %||% vector("list", length(designs)))
}

# Warnings about the data are suppressed, since they were given when the model was first fitted.
quietly_prepared_observations <- function(...) {
  suppressWarnings(prepared_observations(...), classes = "lqmc_warning_data")
}

with_coefficient_names <- function(design, rows) {
  names <- lapply(rows, `[[`, "coefficients")
  design <- map_responses(design, replace, "coefficients", lapply(names, list))
  replace(design, "coefficients", list(unlist(names)))
}

with_starting_qr <- function(problem) {
  fits <- lapply(problem$responses, starting_qr_and_units, problem$model$design$prior_only)
  # `units` has the natural scale of each linear predictor: see starting_qr_and_units(). It can be
  # huge for a weakly identified parameter of a nonlinear formula, so for the parameters of such a
  # formula it is capped at the scale of the prior.
  firsts <- match(seq_len(ncol(problem$data$offsets)), problem$data$predictor)
  is_direct <- unlist(lapply(problem$responses, function(response) {
    predictor_table(response$data, response$family)$is_direct
  }))
  widest <- ifelse(is_direct, Inf, problem$priors["scale", firsts])
  problem$units <- pmin(unlist(lapply(fits, `[[`, "units")), widest, na.rm = TRUE)
  problem$triangle <- combine_qr_factors(
    lapply(fits, `[[`, "triangle"), lapply(problem$responses, `[[`, "columns")
  )
  problem
}

# For each term, looks up the function named `method` in its term_kind(), and evaluates
# call(that function, the term, the term's data). Returns the results as a list.
map_term_method <- function(problem, method, call) {
  Map(
    function(term, rows) call(term_kind(term)[[method]], term, rows),
    problem$terms, problem$data$terms[seq_along(problem$terms)]
  )
}
