# The effects of one term may be independent given all else, and each can then be integrated out on
# its own, for any family: see src/model/quadrature.h. What is left to sample is far smaller, and is
# far nearer to normal.

# Gives a model whose approximation is fitted the layout of that integral, if it would win.
with_quadrature <- function(model, problem) {
  term <- integrable_term(model, problem)
  if (is.null(term)) {
    return(model)
  }
  trial <- model
  trial$layout$quadrature <- quadrature_layout(model, problem, term)
  trial["refit"] <- list(NULL)
  marginal <- by_quadrature(trial)
  if (!quadrature_wins(marginal, model)) {
    return(model)
  }
  # Laplace's approximation can be many sds from the posterior, where each level has few rows.
  free <- searched_coordinates(marginal)
  axes <- marginal$mode$axes[free, free, drop = FALSE]
  found <- find_mode(marginal, marginal$mode$point, free, axes)
  if (!found$converged || !stays_integrable(trial, problem, found, free)) {
    return(model)
  }
  trial$mode$point[-integrated_effects(trial)] <- found$point
  trial$mode$axes[free, free] <- found$axes
  trial
}

# The term that leads the factor, if it has one independent effect for each level. A least-squares
# problem has no need of this, and several modes are weighed in the whole model's coordinates. C
# integrates only one response, whose predictors are linear.
integrable_term <- function(model, problem) {
  if (any(
    problem$least_squares, !has_one_linear_response(model$design), has_link_boundary(problem),
    model$design$prior_only, !is.null(model$mode[["table"]])
  )) {
    return(NULL)
  }
  place <- model$layout$approximation$place + 1
  Find(function(t) {
    set <- model$layout$predictors$effects[[t]]
    levels <- seq_len(set$levels)
    is.null(set$loadings) && set$memberships == 1 &&
      identical(model$layout$terms[[t]]$weights, 1 + 0 * levels) &&
      all(place[levels] == set$first + levels)
  }, seq_along(model$layout$predictors$effects))
}

# Minus the log of the error that one level's integral may have. The errors of the levels may add
# up, while the posterior narrows as the root of their number. This keeps their effect on any mean
# to 1e-4 of its sd or less, as measured against a far finer rule.
integral_accuracy <- function(levels) 12 + log(levels) / 2

# As lq_levels in src/quadrature/levels.h, with the `cost` that it adds to a gradient.
quadrature_layout <- function(model, problem, term) {
  set <- model$layout$predictors$effects[[term]]
  family <- problem$responses[[1]]$family
  of_mean <- set$predictors < mean_count(family)
  accuracy <- integral_accuracy(set$levels)
  smoothness <- links[[if (of_mean) family$link else "log"]]$smoothness
  layout <- list(
    term = term, accuracy = accuracy, concave = family$log_concave && of_mean,
    widest = 2 * pi * smoothness / accuracy / max(abs(set$z), 1e-300)
  )
  nodes <- mean(node_counts(model, problem, layout, model$mode$point))
  c(
    layout,
    list(cost = nodes * node_cost(set, model$layout$responses[[1]], family) + 500 * set$levels)
  )
}

# Of one node in every level. The family is called for each part of a level's rows.
node_cost <- function(set, response, family) {
  rows <- length(set$level)
  shifts <- !is.null(family$shift_cost) && density_predictor_count(family) == 1 &&
    all(set$z == 1) && (family$shift_cost == 0 || response$unit_weights)
  if (shifts) {
    return(family$shift_cost * rows + 100 * set$levels)
  }
  part <- rep(seq_along(response$parts$panels), panel_rows * response$parts$panels)[seq_len(rows)]
  (family$cost + 15) * rows + 300 * sum(!duplicated(set$level + as.numeric(set$levels) * part))
}

# About how many nodes each level takes at the hyperparameters of `point`. This follows the
# rules in src/quadrature/trapezoid.h.
node_counts <- function(model, problem, layout, point) {
  term <- problem$terms[[layout$term]]
  approximation <- model$layout$approximation
  phi <- response_scales(problem, point)
  information <- phi * approximation$information[approximation$start[seq_along(term$effects)] + 1]
  prior_sd <- exp(restricted_hyperparameters(problem, point)[term$hyperparameters])
  sd <- 1 / sqrt(information + prior_sd^-2)
  spacing <- 1 / sqrt(layout$accuracy / (2 * pi^2) / sd^2 + layout$widest^-2)
  2 + 2 * pmax(sqrt(2 * layout$accuracy) * sd, if (layout$concave) 0 else 5.5 * prior_sd) / spacing
}

# C gives up past this many nodes on one side of a level.
most_nodes <- 512

# Whether both sides together stay within that, with the term's log sd four of its own sds above the
# `mode`. A level whose rows all agree has no information on one side.
stays_integrable <- function(model, problem, mode, free) {
  layout <- model$layout$quadrature
  position <- problem$terms[[layout$term]]$hyperparameters
  far <- mode$point
  far[position] <- far[position] + 4 * sqrt(sum(mode$axes[match(position, free), ]^2))
  informed <- node_counts(model, problem, layout, far)
  model$layout$approximation$information[] <- 0
  isTRUE(max(informed, node_counts(model, problem, layout, far)) < most_nodes)
}

# A gradient then costs more, but far fewer are needed. Leapfrogs grow as the fourth root of the
# dimension; beyond that it saves about this factor, measured on the textbook models. Half of it
# comes from independent proposals, which curved hyperparameters rule out.
quadrature_saving <- c(straight = 3, curved = 1.5)

# Where the whole model's approximation is vague, so that it would be fitted again, it saves this
# factor more.
vague_saving <- 4

# A gradient this cheap adds only hundredths of a second to the shortest run. If no effects are
# left, the far smaller errors that CUD noise then gives are worth that.
free_gradient <- 1.5e5

# Nothing is saved unless the term has most of the coordinates.
quadrature_wins <- function(marginal, model) {
  saving <- quadrature_saving[[1 + model$hyperparameters$curved]] *
    (model$dim / marginal$dim)^0.25 * if (is.null(model$refit)) 1 else vague_saving
  (2 * marginal$dim <= model$dim && marginal$cost <= saving * model$cost) ||
    (marginal$dim == model$global && marginal$cost < free_gradient)
}

integrated_effects <- function(model) c(model$terms[[model$layout$quadrature$term]]$effects)

# The model as it is sampled.
by_quadrature <- function(model) {
  effects <- integrated_effects(model)
  model$layout$kind <- "quadrature"
  model$cost <- model$cost + model$layout$quadrature$cost
  model$dim <- model$dim - length(effects)
  later <- seq_along(model$variables) > max(effects)
  model$table$coordinate[later] <- model$table$coordinate[later] - length(effects)
  model$table$coordinate[effects] <- 0L
  model$abilities[c("integrates", "standardised")] <- list(TRUE, FALSE)
  model$mode$point <- model$mode$point[-effects]
  model
}
