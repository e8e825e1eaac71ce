# The whole model, standardised near `start` (see regression-starts.R) or else near the rows' own
# values. With the `model` come the `problem` there, and its `standard` basis.
build_around <- function(problem, start = NULL) {
  if (!problem$least_squares) problem <- with_triangle(with_start(problem, start))
  if (!problem$precondition) {
    return(list(model = lay_out(problem$model, problem), problem = problem, standard = NULL))
  }
  distances <- if (!is.null(start)) prior_distances(problem, start[coefficient_columns(problem)])
  one_predictor <- has_one_predictor(problem)
  standard <- standardise_coefficients(problem, problem$least_squares && one_predictor, distances)
  # Only the approximation's search keeps a start clear of the boundary of a link's domain.
  plain <- length(hyperparameter_positions(problem$model)) == 0 && !has_link_boundary(problem)
  wide <- plain && one_predictor && dense_size(problem$model) == 0
  if (wide && !problem$least_squares) {
    standard <- standardise_coefficients(with_average_triangle(problem, standard), FALSE, distances)
  }
  model <- lay_out(problem$model, problem, standard$basis, standard$start)
  if (plain) {
    point <- drop(usable_starts(model, cbind(standard$start), given = TRUE))
    model$mode <- if (wide) list(point = point) else search_from(model, point)
  } else {
    model <- approximate(model, problem, standard, start %||% first_start(problem))
  }
  list(model = model, problem = problem, standard = standard)
}

with_start <- function(problem, start) {
  if (is.null(start)) {
    return(problem)
  }
  start <- restricted_hyperparameters(problem, start)
  eta <- linear_predictors(problem, start)
  problem$derived <- derived_offsets(problem, start)
  problem$responses <- lapply(problem$responses, function(response) {
    response$data$start[c("eta", "parameters")] <-
      list(own_predictors(problem, response, eta), start_parameters(response, start))
    response
  })
  problem
}

# The family's parameters at a start. Thresholds keep the gaps that the rows' shares give them.
start_parameters <- function(response, start) {
  single <- Filter(function(x) is.null(x$names), other_parameters(response$family))
  own <- names(single)
  values <- Map(function(parameter, x) link_of(parameter)$inverse(x),
                single, start[response$coordinates[seq_along(own)]])
  replace(response$data$start$parameters, own, values)
}

# Where the first search for the mode begins.
first_start <- function(problem) {
  start <- numeric(problem$model$dim)
  for (response in problem$responses) {
    values <- start_values(response$data)
    scaling <- response$parameters$scaling
    sd <- problem$units[response$predictors[1]] / typical_link_unit(response)
    if (scaling != 0) values[1] <- (sd^2 * response$precision)^(-1 / scaling)
    start[response$coordinates] <- parameter_coordinates(response$parameters, values)
  }
  of_terms <- over_terms(problem, "start", function(start, term, rows) {
    start(term, rows, problem$units[rows$predictor])
  })
  start_coordinates(problem, replace_hyperparameters(problem, start, of_terms))
}

# From a point laid out as `init` is, to one with the coordinates of its hyperparameters.
start_coordinates <- function(problem, start) {
  of_terms <- over_terms(problem, "coordinates", function(coordinates, term, rows) {
    coordinates(start[term$hyperparameters], rows)
  })
  restricted_hyperparameters(
    problem, replace_hyperparameters(problem, start, of_terms), back = TRUE
  )
}

replace_hyperparameters <- function(problem, values, of_terms) {
  replace(values, unlist(lapply(problem$terms, `[[`, "hyperparameters")), unlist(of_terms))
}
