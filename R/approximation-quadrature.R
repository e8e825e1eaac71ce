# If the random effects of one term are conditionally independent, each can be integrated out by
# one-dimensional quadrature, for any family: see src/model/quadrature.h. The remaining posterior
# has far fewer dimensions, and is much closer to normal.

# Sets up quadrature over one term's random effects, if that is possible and expected to be faster.
# The model must already have its normal approximation.
with_quadrature <- function(model, problem) {
  term <- integrable_term(model, problem)
  if (is.null(term)) {
    return(model)
  }
  trial <- model
  trial$layout$quadrature <- quadrature_layout(model, problem, term)
  trial["refit"] <- list(NULL)
  marginal <- marginalise_by_quadrature(trial)
  if (!is_quadrature_worthwhile(marginal, model)) {
    return(model)
  }
  # The mode is found again, now with the random effects integrated out. The earlier mode relied on
  # the Laplace approximation. With few observations per level, it can be many posterior sds away
  # from the new one.
  free <- mode_search_coordinates(marginal)
  axes <- marginal$mode$axes[free, free, drop = FALSE]
  found <- find_mode(marginal, marginal$mode$point, free, axes)
  if (!found$converged || !is_within_node_limit(trial, problem, found, free)) {
    return(model)
  }
  trial$mode$point[-integrated_effects(trial)] <- found$point
  trial$mode$axes[free, free] <- found$axes
  trial
}

# Returns the index of the random-effect term to integrate out by quadrature, or NULL. The term must
# come first in the Cholesky factor and have one independent random effect per level.
#
# Least-squares problems need no quadrature. A multimodal posterior is excluded, because the
# probabilities of its modes are computed for the model with no variable integrated out. The C code
# handles only one response, with no nonlinear formula.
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

# Returns -log(e), where e is the error allowed in the integral over one level's random effect. e is
# proportional to 1 / sqrt(levels). The reason is that the errors may add up over the levels, and so
# bias a posterior mean by an amount proportional to e, while its posterior sd is proportional to
# 1 / sqrt(levels). In comparisons with a far finer quadrature rule, the bias of every posterior
# mean was at most 1e-4 of its sd.
minus_log_quadrature_tolerance <- function(levels) 12 + log(levels) / 2

# Returns the quadrature settings for lq_levels in src/quadrature/levels.h, and the `cost` that
# quadrature adds to one gradient.
quadrature_layout <- function(model, problem, term) {
  set <- model$layout$predictors$effects[[term]]
  family <- problem$responses[[1]]$family
  of_mean <- set$predictors < mu_predictor_count(family)
  accuracy <- minus_log_quadrature_tolerance(set$levels)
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

# Returns the cost of evaluating the likelihood at one quadrature node for every level of a
# random-effect term. Some families have a faster form of the likelihood for a random intercept,
# which costs `shift_cost` per observation. Otherwise each level needs a separate call of the
# density for each type of observation that it has, such as censored and uncensored.
node_cost <- function(set, response, family) {
  rows <- length(set$level)
  shifts <- !is.null(family$shift_cost) && density_predictor_count(family) == 1 &&
    all(set$z == 1) && (family$shift_cost == 0 || response$unit_weights)
  if (shifts) {
    return(family$shift_cost * rows + 100 * set$levels)
  }
  block <- rep(seq_along(response$parts$panels), panel_rows * response$parts$panels)[seq_len(rows)]
  (family$cost + 15) * rows + 300 * sum(!duplicated(set$level + as.numeric(set$levels) * block))
}

# Estimates the number of quadrature nodes for each level at the hyperparameters in `point`,
# following the rules in src/quadrature/trapezoid.h.
node_counts <- function(model, problem, layout, point) {
  term <- problem$terms[[layout$term]]
  approximation <- model$layout$approximation
  phi <- response_scale_factors(problem, point)
  information <- phi * approximation$information[approximation$start[seq_along(term$effects)] + 1]
  prior_sd <- exp(apply_hyperparameter_bounds(problem, point)[term$hyperparameters])
  sd <- 1 / sqrt(information + prior_sd^-2)
  spacing <- 1 / sqrt(layout$accuracy / (2 * pi^2) / sd^2 + layout$widest^-2)
  2 + 2 * pmax(sqrt(2 * layout$accuracy) * sd, if (layout$concave) 0 else 5.5 * prior_sd) / spacing
}

# The C quadrature fails if a level needs more than this many nodes on one side of its centre.
most_nodes_per_side <- 512

# Tests whether every level needs fewer quadrature nodes than the limit, even if the random effects'
# sd is large. For this test, the log of that sd is set four posterior sds above its mode.
#
# The nodes are counted twice, the second time as if the data gave no information. This is because a
# level whose outcomes are all equal, such as all 0, can have a likelihood that is flat in one
# direction.
is_within_node_limit <- function(model, problem, mode, free) {
  layout <- model$layout$quadrature
  position <- problem$terms[[layout$term]]$hyperparameters
  far <- mode$point
  far[position] <- far[position] + 4 * sqrt(sum(mode$axes[match(position, free), ]^2))
  informed <- node_counts(model, problem, layout, far)
  model$layout$approximation$information[] <- 0
  isTRUE(max(informed, node_counts(model, problem, layout, far)) < most_nodes_per_side)
}

# Integrating out random effects by quadrature divides the number of gradients that a run needs by
# about this factor, as measured on textbook models. The factor excludes the saving from fewer
# leapfrog steps, whose number is proportional to dim^(1/4).
quadrature_saving <- 3

# `quadrature_saving` is multiplied by this factor if the model without quadrature has a normal
# approximation so poor that warm-up would refit it.
refit_quadrature_saving <- 4

# Quadrature is always used if it removes all the random effects, and a gradient then costs fewer
# operations than this. At that cost it adds only hundredths of a second to the shortest run. In
# return, quasi-Monte Carlo in the few remaining dimensions has far smaller Monte Carlo errors.
negligible_gradient_cost <- 1.5e5

# Returns whether the `marginal` model, which uses quadrature, is preferable to the full `model`.
# Quadrature saves time only if it removes at least half of the coordinates.
is_quadrature_worthwhile <- function(marginal, model) {
  saving <- quadrature_saving * (model$dim / marginal$dim)^0.25 *
    if (is.null(model$refit)) 1 else refit_quadrature_saving
  (2 * marginal$dim <= model$dim && marginal$cost <= saving * model$cost) ||
    (marginal$dim == model$global && marginal$cost < negligible_gradient_cost)
}

integrated_effects <- function(model) c(model$terms[[model$layout$quadrature$term]]$effects)

# Returns the model with one term's random effects integrated out by quadrature, and so removed from
# its coordinates.
marginalise_by_quadrature <- function(model) {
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
