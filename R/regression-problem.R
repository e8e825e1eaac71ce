# A regression as the numbers that its layout and its approximation are built from.
new_problem <- function(
    responses, # from new_response(); they have the same rows
    priors, # of the leading coordinates
    term_rows = list(), # from join_term_rows()
    centring = new_centring(ncol(data$x)), # as the model has it
    terms = list(), # from model_terms(); those that have rows come first
    order = seq_len(ncol(priors)), # the variable behind each leading coordinate
    # The rest are a formula's.
    model = NULL, precondition = FALSE,
    derived = 0, # the derived_offsets() at the start
    triangle = NULL, # of the least-squares problem at the start, in units of the residual sds
    units = NULL # the change in each linear predictor that matters to one row
) {
  # What all the linear predictors are made of.
  data <- list(
    x = joined_columns(lapply(responses, function(response) response$data$x)),
    predictor = unlist(lapply(unname(responses), function(x) x$predictors[x$data$predictor])),
    offsets = joined_columns(lapply(responses, function(x) predictor_offsets(x$data, x$family))),
    terms = term_rows
  )
  # Whether the likelihood is a sum of squares that are linear in the coordinates.
  squares <- all_are(responses, function(response) response$family$least_squares) &&
    !any(vapply(term_rows, is_derived, NA))
  given <- mget(setdiff(names(formals(new_problem)), "term_rows"), environment())
  c(given, list(data = data, least_squares = squares))
}

new_response <- function(
    data, family, # the rows are from model_rows()
    parameters, # from new_parameters()
    # Its places among the problem's linear predictors and columns.
    predictors = seq_len(predictor_count(data, family)), columns = seq_len(ncol(data$x)),
    coordinates = integer(), thresholds = integer(), # of its parameters; and the latter's variables
    count = sum(data$frequency), # of the observations
    observed_weight = count, # of those that are neither censored nor extra zeros
    precision = typical_precision(data),
    spread = NULL, # of the mean's linear predictor
    weighs_by_se = FALSE, # whether known standard errors have become weights
    curves = NULL # see with_curves()
) {
  mget(names(formals(new_response)), environment())
}

# The problem of a formula's model. `rows` are from fitted_rows(), if they are at hand.
regression_problem <- function(model, precondition, rows = NULL) {
  design <- model$design
  families <- lapply(unname(design$responses), fitting_family)
  rows <- rows %||% quietly_fitted_rows(design)
  rows <- Map(with_prior_origin, rows, response_positions(design), list(model$priors))
  parameters <- Map(family_parameters, families, rows)
  rows <- sort_into_parts(align_rows(rows), families)
  order <- coordinate_order(model, parameters)
  counts <- list(mapply(predictor_count, rows, families), lengths(lapply(rows, `[[`, "predictor")))
  centrings <- piece_centrings(model, rows)
  responses <- Map(function(data, family, parameters, positions, r) {
    places <- lapply(counts, function(count) sum(count[seq_len(r - 1)]) + seq_len(count[r]))
    own <- match(c(positions$thresholds, positions$parameters), order)
    fitted_response(
      new_response(
        data, family, parameters, places[[1]], places[[2]], own[own > sum(counts[[2]])],
        positions$thresholds
      ),
      centrings[[r]], precondition, design$prior_only
    )
  }, rows, families, parameters, response_positions(design), seq_along(rows))
  term_rows <- problem_term_rows(responses, model, precondition)
  for (t in seq_along(term_rows)) {
    # A restriction acts on a log sd itself.
    restricted <- any(is_restricted(model$priors)[model$terms[[t]]$hyperparameters])
    if (restricted) term_rows[[t]]["moments"] <- list(NULL)
  }
  model$eigenbases <- lapply(term_rows, `[[`, "eigenbasis")
  responses <- lapply(responses, function(response) {
    response$data["terms"] <- list(list())
    response
  })
  problem <- new_problem(
    responses, model$priors[, order, drop = FALSE], term_rows, model$centring,
    in_coordinates(model_terms(model), order), order, close_model(model), precondition
  )
  if (problem$least_squares) compress_problem(with_triangle(problem)) else problem
}

# Where the gaps between thresholds have the priors, the thresholds must be measured from the one
# that has a prior of its own. That may not be the usual origin in a refit to other rows.
with_prior_origin <- function(data, positions, priors) {
  is_gap <- table_kinds(priors)[positions$thresholds] == "lognormal"
  if (any(is_gap)) {
    origin <- data$start$parameters$threshold[!is_gap]
    data$start$parameters$threshold <- data$start$parameters$threshold - origin
    data$start$eta[seq_along(data$y)] <- data$start$eta[seq_along(data$y)] - origin
  }
  data
}

# For each response, a list with NULL or the centring of the effects for each piece of its `rows`.
piece_centrings <- function(model, rows) {
  owner <- rep(seq_along(rows), lengths(lapply(rows, `[[`, "terms")))
  centrings <- vector("list", length(owner))
  if (any(lengths(model$centring$terms) > 0)) {
    centrings <- lapply(piece_positions(model), function(piece) {
      model$centring$terms[[piece$number]][piece$columns, piece$columns, drop = FALSE]
    })
  }
  lapply(seq_along(rows), function(r) centrings[owner == r])
}

# Adds to a response what follows from its rows. `centrings` is from piece_centrings().
fitted_response <- function(response, centrings, precondition, prior_only) {
  data <- response$data
  response$spread <- location_scale(replace(data, "y", list(cbind(data$start$eta)[, 1])))$spread
  weight <- data$frequency * data$trials
  data$terms <- Map(function(rows, centring) {
    rows <- with_centred_columns(rows, centring)
    spreads <- term_spread(rows, weight, centred = FALSE)
    moments <- if (precondition) column_moments(rows$z, weight)
    rows$level[data$absent] <- NA
    rows$z[data$absent, ] <- 0
    rows$predictor <- response$predictors[rows$predictor]
    replace(rows, c("spread", "moments"), list(spreads, moments))
  }, data$terms, centrings)
  if (prior_only) {
    data <- without_information(data)
    # No rows then keep two thresholds apart.
    response$parameters$wide[] <- FALSE
  }
  response$count <- sum(data$frequency)
  response$observed_weight <- sum(data$frequency * (encode_rows(data, response$family)$case == 0))
  response$weighs_by_se <- response$family$least_squares && !is.null(data$se)
  if (response$family$least_squares) {
    data$frequency <- data$frequency / relative_sds(data)^2
    data["precision"] <- list(NULL)
  }
  replace(response, "data", list(data))
}

problem_term_rows <- function(responses, model, precondition) {
  pieces <- do.call(c, lapply(responses, function(response) response$data$terms))
  terms <- by_term(pieces, term_pieces(model$design), join_term_rows)
  # A factor with dense blocks pays up to a larger size if the effects are then integrated out.
  exact <- all_are(responses, function(response) response$family$least_squares)
  most_linked <- precondition * most_dense_effects * if (exact) 2 else 0.2
  Map(function(rows, t) {
    rows["eigenbasis"] <- as.list(model[["eigenbases"]])[t]
    term_kind(rows)$prepare(rows, terms, first_information(responses), most_linked)
  }, terms, seq_along(terms))
}

# A column for each linear predictor. A nonlinear parameter has that of its mean.
first_information <- function(responses) {
  do.call(cbind, lapply(responses, function(response) {
    curvature <- starting_curvature(without_expression(response$data), response$family)
    own <- predictor_table(response$data, response$family)$target
    response$data$frequency * curvature$information[, (own - 1) * max(own) + own, drop = FALSE]
  }))
}

# The coefficients come first. Among them is, for each ordinal response, the threshold that its
# others are measured from.
coordinate_order <- function(model, parameters) {
  columns <- unlist(Map(function(positions, own) {
    origin <- threshold_origin(own)
    c(positions$coefficients, positions$thresholds[if (length(origin) > 0) origin else TRUE])
  }, response_positions(model$design), parameters))
  as.integer(c(stats::na.omit(columns), setdiff(seq_len(model$global), columns)))
}

# Some terms with the coefficients that they name counted as coordinates.
in_coordinates <- function(terms, order) {
  lapply(terms, function(term) {
    leading <- term$effects <= length(order)
    term$effects[leading] <- match(term$effects[leading], order)
    replace(term, "coefficient", list(match(term[["coefficient"]], order)))
  })
}

# The rows of each response as its model has them. `frequencies` may give each other weights.
fitted_rows <- function(design, frequencies = NULL) {
  designs <- unname(design$responses)
  Map(function(design, frequency) {
    family <- fitting_family(design)
    response <- design_response(design)
    response$frequency <- frequency %||% response$frequency
    rows <- as_observations(response, fitted_predictors(design), list(id = design[["rows"]]))
    rows <- informative_rows(rows)
    if (!design$prior_only) family$check(rows, names(design$frame)[1])
    rows <- model_rows(rows, family)
    replace(rows, "coefficients", list(for_each_predictor(rows$coefficients, design$response_name)))
  }, designs, frequencies %||% vector("list", length(designs)))
}

# What is odd about the data was said when they were first fitted.
quietly_fitted_rows <- function(...) {
  suppressWarnings(fitted_rows(...), classes = "lqmc_warning_data")
}

with_coefficients <- function(design, rows) {
  names <- lapply(rows, `[[`, "coefficients")
  design <- map_responses(design, replace, "coefficients", lapply(names, list))
  replace(design, "coefficients", list(unlist(names)))
}

with_triangle <- function(problem) {
  fits <- lapply(problem$responses, starting_fit, problem$model$design$prior_only)
  # A nonlinear parameter that the rows say little of has the unit of its prior.
  firsts <- match(seq_len(ncol(problem$data$offsets)), problem$data$predictor)
  is_direct <- unlist(lapply(problem$responses, function(response) {
    predictor_table(response$data, response$family)$is_direct
  }))
  widest <- ifelse(is_direct, Inf, problem$priors["scale", firsts])
  problem$units <- pmin(unlist(lapply(fits, `[[`, "units")), widest, na.rm = TRUE)
  problem$triangle <- stacked_triangles(
    lapply(fits, `[[`, "triangle"), lapply(problem$responses, `[[`, "columns")
  )
  problem
}

# A list of what `method` of each term's kind gives, from call(method, term, rows).
over_terms <- function(problem, method, call) {
  Map(
    function(term, rows) call(term_kind(term)[[method]], term, rows),
    problem$terms, problem$data$terms[seq_along(problem$terms)]
  )
}
