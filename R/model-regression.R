# The model of a formula. It is its design and its priors, from which everything else is built when
# it is opened. `priors` is from resolve_priors(), and `rows` is how many are fitted.
regression_model <- function(design, priors, rows) {
  variables <- regression_variables(design)
  for (t in which(lengths(priors$centring$terms) > 0)) {
    centred <- centred_hyperparameters(priors$centring$terms[[t]])
    variables$table$coordinate[variables$terms[[t]]$hyperparameters[centred]] <- NA
  }
  restricted <- restrict_variables(design, variables, priors)
  count <- length(variables$table$name)
  if (count == 0) abort("formula", "The formula has nothing to estimate.")
  formulas <- vapply(design$responses, function(own) deparse1(own$formula), "")
  plain <- count == column_count(priors) && !any(is_restricted(priors$table))
  new_model(
    "regression", paste(formulas, collapse = "; "), restricted$variables,
    abilities = regression_abilities(design, if (plain) rows else 0),
    design = design, # from read_model()
    terms = variables$terms, # from regression_variables()
    global = ncol(priors$table), # how many variables are not the effects of groups or smooths
    priors = restricted$priors, # of those variables
    centring = priors$centring, # which quantities have those priors: see new_centring()
    eigenbases = NULL # once it has been opened, NULL or the eigenbasis() of each term that has rows
  )
}

# `plain_rows` is how many rows it has, or 0 if any variable is not an unbounded coefficient.
regression_abilities <- function(design, plain_rows) {
  families <- lapply(design$responses, fitting_family)
  means <- lapply(design$responses, function(response) response$predictors$mu)
  one_predictor <- sum(mapply(predictor_count, means, families)) == 1
  regular <- !any(mapply(is_transformed, means, families))
  batches <- all(
    one_predictor, regular, is.null(families[[1]]$categories), !families[[1]]$truncated,
    !is_censored(design$responses[[1]])
  )
  new_abilities(regular = regular, batch_rows = batches * plain_rows, standardised = one_predictor)
}

#' @export
open_model.lqmc_model_regression <- function(model, coordinates = NULL) {
  if (!is.null(model$layout)) {
    return(model)
  }
  problem <- regression_problem(model, precondition = !is.null(coordinates))
  model <- lay_out(
    problem$model, problem, coordinates$basis, restrictions = coordinates[["restrictions"]]
  )
  model$mode <- coordinates$mode
  model$layout["quadrature"] <- list(coordinates$quadrature)
  with_approximation(model, coordinates$approximation, coordinates$marginal)
}

#' @export
close_model.lqmc_model_regression <- function(model, point = NULL) {
  replace(model, c("layout", "mode", "refit"), list(NULL))
}

#' @export
standardise_model.lqmc_model_regression <- function(model, init) {
  if (!is.null(model$mode)) {
    return(model)
  }
  found <- with_heaviest_mode(regression_problem(model, precondition = TRUE), init)
  with_sampled_coordinates(found)$model
}

# Gives the result of with_heaviest_mode() the coordinates that are to be sampled.
with_sampled_coordinates <- function(built) {
  built$model <- with_quadrature(built$model, built$problem)
  built$model$hyperparameters <- with_auxiliary_coefficients(built$model, built$problem)
  built
}

# The coefficients of a spread, a probability of zeros or a nonlinear parameter govern the rest as
# hyperparameters do, and have long tails where the data only bound them. So the flow takes them
# too, if they are few. Beside effects, which would all depend on them, that was no faster. It also
# takes the coordinates of coefficients with bounds: see basis_rotation().
with_auxiliary_coefficients <- function(model, problem) {
  own <- model$hyperparameters
  of_parameter <- unlist(lapply(problem$responses, function(response) {
    predictor_table(response$data, response$family)$formula[response$data$predictor] > 1
  }))
  owner <- problem$data$predictor
  from_last <- rev(sequence(rev(rle(owner)$lengths)))
  bounded <- from_last <= tabulate(owner[restricted_columns(problem)], max(owner, 1))[owner]
  added <- which(cumsum(bounded | (of_parameter & !has_effects(model$terms))) > 0)
  if (length(added) > most_auxiliary_parents || !is.null(model$mode[["table"]])) {
    return(own)
  }
  new_hyperparameters(
    c(added, own$coordinates), c(0L * added, own$bounds), length(added) + own$shared, own$curved
  )
}

# A first window of warm-up has draws enough for about this many: see draws_per_parent.
most_auxiliary_parents <- 12

#' @export
integrate_out.lqmc_model_regression <- function(model) {
  if (model$abilities$integrates) {
    model
  } else if (!is.null(model$layout$marginal)) {
    by_closed_form(model)
  } else if (!is.null(model$layout$quadrature)) {
    by_quadrature(model)
  } else {
    model
  }
}

#' @export
coordinates_of.lqmc_model_regression <- function(model) {
  layout <- model$layout
  if (!is.null(model$mode)) {
    list(
      basis = layout$coefficients$basis, approximation = layout$approximation,
      marginal = layout$marginal, quadrature = layout$quadrature, mode = model$mode,
      restrictions = layout$of_coefficients
    )
  }
}

#' @export
model_flaw.lqmc_model_regression <- function(model, means) vanishing_sigma(model, means)

#' @export
for_batches.lqmc_model_regression <- function(model, anchor) with_anchor(model, anchor)

# The coefficients and the hyperparameters each have a block. The coefficients have none if they are
# integrated out or restricted; or under a term's prior, where their gradient has no finite
# variance.
#' @export
stein_blocks.lqmc_model_regression <- function(model) {
  wide <- unlist(lapply(model$layout$responses, function(response) response$parameters$wide))
  linear <- seq_len(column_count(model) + length(wide))
  others <- setdiff(hyperparameter_positions(model), linear)
  direct <- others[!is.na(model$table$coordinate[others]) & others <= model$before_effects]
  # Stein's identity fails along a gap between thresholds whose density does not vanish at 0.
  along <- linear[c(rep(TRUE, column_count(model)), wide)]
  sampled <- model$layout$kind != "marginal" && is.null(model$layout$of_coefficients)
  list(
    if (sampled && length(term_coefficients(model$terms, model$global)) == 0) {
      new_stein_block(linear, along, coefficient_map(model)[, along, drop = FALSE])
    },
    new_stein_block(direct, others)
  )
}

# The matrix that takes the coefficients' coordinates, and any gaps, to the variables.
coefficient_map <- function(model) {
  columns <- column_count(model)
  basis <- model$layout$coefficients$basis %||% diag(columns)
  ordinal <- Filter(
    function(own) length(own$wide) > 0, lapply(model$layout$responses, `[[`, "parameters")
  )
  if (length(ordinal) == 0) {
    return(basis)
  }
  map <- diag(columns + length(unlist(lapply(ordinal, `[[`, "wide"))))
  map[seq_len(columns), seq_len(columns)] <- basis
  for (own in ordinal) {
    gaps <- seq_along(own$wide)
    origin <- threshold_origin(own)
    climbs <- outer(c(0, gaps), gaps, ">=") - rep(origin > gaps, each = length(gaps) + 1)
    if ("apart" %in% free_links(own)) climbs <- diag(length(gaps) + 1)[, -origin, drop = FALSE]
    map[own$first + gaps, ] <- map[rep(own$origin + 1, length(gaps)), ]
    map[own$first + gaps, own$first + gaps] <- climbs[-origin, ]
  }
  map[model$layout$order + 1, ] <- map[seq_along(model$layout$order), ]
  map
}
