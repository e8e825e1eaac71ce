# Builds the model that is sampled. Its coefficients are linearly transformed to be nearly
# uncorrelated and of unit scale near the point `start`, which by default is estimated from the
# data. Returns a list of:
# - `model`;
# - `problem`, the given new_problem() with its starting values moved to `start`;
# - `standard`, the linear transformation, from standardise_coefficients().
build_model_near <- function(problem, start = NULL) {
  if (!problem$least_squares) problem <- with_starting_qr(with_starting_values(problem, start))
  if (!problem$precondition) {
    return(list(model = with_layout(problem$model, problem), problem = problem, standard = NULL))
  }
  distances <- if (!is.null(start)) minus_prior_centre(problem, start[coefficient_columns(problem)])
  one_predictor <- has_one_predictor(problem)
  standard <- standardise_coefficients(problem, problem$least_squares && one_predictor, distances)
  # A model with no hyperparameters is `plain`, and needs no call to with_normal_approx(). The
  # exception is a model with a power link, such as the identity link for a positive mean, where the
  # linear predictor must stay positive. Only the mode search in with_normal_approx() keeps the
  # starting point away from that boundary.
  plain <- length(hyperparameter_positions(problem$model)) == 0 && !has_link_boundary(problem)
  wide <- plain && one_predictor && dense_block_size(problem$model) == 0
  if (wide && !problem$least_squares) {
    standard <- standardise_coefficients(with_averaged_weights(problem, standard), FALSE, distances)
  }
  model <- with_layout(problem$model, problem, standard$basis, standard$start)
  if (plain) {
    point <- drop(usable_starts(model, cbind(standard$start), given = TRUE))
    model$mode <- if (wide) list(point = point) else find_start_mode(model, point)
  } else {
    model <- with_normal_approx(model, problem, standard, start %||% initial_search_point(problem))
  }
  list(model = model, problem = problem, standard = standard)
}

with_starting_values <- function(problem, start) {
  if (is.null(start)) {
    return(problem)
  }
  start <- apply_hyperparameter_bounds(problem, start)
  eta <- linear_predictors(problem, start)
  problem$derived <- derived_term_offsets(problem, start)
  problem$responses <- lapply(problem$responses, function(response) {
    response$data$start[c("eta", "parameters")] <-
      list(extract_response_eta(problem, response, eta), family_params_at_start(response, start))
    response
  })
  problem
}

# Returns the family's parameters at the point `start`. Ordinal thresholds are not updated: the
# distances between them remain those implied by the observed category proportions.
family_params_at_start <- function(response, start) {
  single <- Filter(function(x) is.null(x$names), nonthreshold_parameters(response$family))
  labels <- names(single)
  values <- Map(function(parameter, x) link_of(parameter)$inverse(x),
                single, start[response$coordinates[seq_along(labels)]])
  replace(response$data$start$parameters, labels, values)
}

# Returns the point from which the first search for the mode begins.
initial_search_point <- function(problem) {
  start <- numeric(problem$model$dim)
  for (response in problem$responses) {
    values <- parameter_starts(response$data)
    scaling <- response$parameters$scaling
    sd <- problem$units[response$predictors[1]] / typical_link_unit(response)
    if (scaling != 0) values[1] <- (sd^2 * response$precision)^(-1 / scaling)
    start[response$coordinates] <- unconstrain_parameters(response$parameters, values)
  }
  of_terms <- map_term_method(problem, "start", function(start, term, rows) {
    start(term, rows, problem$units[rows$predictor])
  })
  start_coordinates(problem, replace_hyperparameters(problem, start, of_terms))
}

# Converts the hyperparameters in `start`, a starting point in the form of the user's `init`
# argument, to the coordinates that the sampler uses.
start_coordinates <- function(problem, start) {
  of_terms <- map_term_method(problem, "coordinates", function(coordinates, term, rows) {
    coordinates(start[term$hyperparameters], rows)
  })
  apply_hyperparameter_bounds(
    problem, replace_hyperparameters(problem, start, of_terms), back = TRUE
  )
}

replace_hyperparameters <- function(problem, values, of_terms) {
  replace(values, unlist(lapply(problem$terms, `[[`, "hyperparameters")), unlist(of_terms))
}
