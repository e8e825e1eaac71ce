#' Plot a fit
#'
#' Draws the estimates, the model's predictions, or a diagnostic plot.
#'
#' @param x An `lqmc_fit` from [lqmc()].
#' @param type A string. These types show the estimates:
#'
#'   * `"intervals"`: the posterior medians of the fixed effects, with 50% and 95% intervals.
#'     Coefficients of very different sizes get separate axes.
#'   * `"groups"`: the same for the random effects, sorted, as a caterpillar plot.
#'   * `"effects"`: the expected response against each predictor, with a credible band and the data.
#'     Other predictors are held at their mean or mode, and random effects at zero. An interaction
#'     is shown by colour, a smooth or `gp()` of two variables as a surface, and a `car()` term with
#'     polygons as a map. For censored times, the plot shows the median.
#'   * `"survival"`: survival curves for each level of a predictor, with the median time and its
#'     interval. A continuous predictor is set to its 10th, 50th and 90th percentiles.
#'   * `"priors"`: each prior beside its posterior. The axes suit the posterior, so a weak prior is
#'     a low, flat line.
#'
#'   These types check the model:
#'
#'   * `"predictive"`: a posterior predictive check, which compares the response with simulated
#'     data.
#'   * `"residuals"`: a QQ plot of the [quantile residuals][residuals.lqmc_regression], and their
#'     trend against the fitted values. Points that rise more steeply than the QQ band show
#'     overdispersion. A trend that leaves its band suggests a missing nonlinear term or the wrong
#'     link.
#'   * `"hazards"`: each coefficient of a Cox model against time. See [proportional_hazards()].
#'
#'   These types check the sampler, with a line for each chain: `"trace"`, `"density"`, and
#'   `"running"` for the running mean.
#' @param variables A character vector of parameter names, or a vector of their positions. `NULL`
#'   shows the first nine parameters, the first 16 priors, or all the intervals. For `"effects"`,
#'   give the names of predictors, or of pairs such as `"x:z"`. For `"survival"`, give the names of
#'   predictors; `NULL` takes the first discrete one.
#' @param dpar For `"effects"`, a string: a parameter with a formula in `auxiliary` or `nonlinear`,
#'   to draw instead of the response.
#' @param conditions For `"effects"` and `"survival"`, a named list of values at which to hold other
#'   predictors. Each combination gets a panel. In a data frame, each row gets a panel.
#' @param level For `"effects"` and `"survival"`, a number between 0 and 1: the probability of the
#'   band.
#' @param marginal For `"effects"` and `"survival"`, `TRUE` averages over the random effects: see
#'   [predict()][predict.lqmc_regression].
#' @param resp A string: one of several responses. `NULL` means all, but the model checks and the
#'   survival curves need one.
#' @param ... Must be empty.
#' @return A ggplot object. If its panels have different variables on an axis, that axis holds
#'   positions, and the plot's `data` has the original values.
#' @export
#' @examples
#' fit <- lqmc(mpg ~ wt + (1 | cyl), data = mtcars, chains = 4, tolerance = 0.05, seed = 1)
#' plot(fit)
#' plot(fit, "running", variables = "wt")
#' plot(fit, "groups")
#' plot(fit, "effects")
#' plot(fit, "predictive")
#' plot(fit, "priors")
plot.lqmc_fit <- function(x, type = c("trace", "density", "running", "intervals", "groups",
                                      "predictive", "effects", "priors", "survival", "residuals",
                                      "hazards"),
                          variables = NULL, ..., dpar = NULL, resp = NULL, conditions = NULL,
                          level = 0.95, marginal = FALSE) {
  check_dots_empty(...)
  x <- check_fit(x, "x")
  type <- check_choice(type, "type", eval(formals(plot.lqmc_fit)$type))
  if (!type %in% c("trace", "density", "running", "intervals")) check_regression(x, "x")
  r <- one_or_all_responses(x, resp, "x")
  if (type != "effects" && !is.null(dpar)) {
    abort("argument", "{.arg dpar} is for the {.val effects} plot only.")
  }
  if (type %in% c("effects", "survival")) {
    asked <- list(dpar = dpar, conditions = conditions, level = level, marginal = marginal)
    if (type == "survival") r <- one_response_number(x, resp)
    return((if (type == "effects") plot_effects else plot_survival)(x, r, variables, asked))
  }
  unused <- intersect(names(match.call()), c("conditions", "level", "marginal"))
  if (length(unused) > 0) {
    abort("argument", "{.arg {unused}} {?is/are} for the {.val effects} and {.val survival} plots.")
  }
  chosen <- if (!is.null(variables)) match_variables(variables, x$model$variables, "variables")
  if (!is.null(resp) && !type %in% c("intervals", "groups")) {
    positions <- unlist(response_positions(x$model$design)[[r]], use.names = FALSE)
    chosen <- chosen %||% utils::head(positions, 16)
  }
  switch(type,
    predictive = plot_predictive(x, one_response_number(x, resp)),
    residuals = plot_residuals(x, one_response_number(x, resp)),
    hazards = plot_hazard_ratios(x, one_response_number(x, resp), chosen),
    intervals = plot_intervals(x, chosen %||% unname(coefficient_positions(x, r))),
    groups = plot_random_effects(x, r, chosen),
    priors = plot_priors(x, chosen),
    plot_chains(x, type, chosen %||% seq_len(min(9, x$model$before_effects)))
  )
}

plot_chains <- function(fit, type, chosen) {
  curve <- switch(type, trace = trace_curve, density = density_curve, running = running_mean_curve)
  weights <- stored_draw_weights(fit) %||% rep(1, length(fit$iterations))
  panels <- expand.grid(chain = seq_len(fit$chains), variable = chosen)
  curves <- do.call(rbind, Map(function(chain, variable) {
    data.frame(
      curve(fit$draws[, chain, variable], fit$iterations, weights),
      chain = chain, variable = fit$model$variables[variable]
    )
  }, panels$chain, panels$variable))
  curves$chain <- factor(curves$chain)
  curves$variable <- in_order(curves$variable)
  labels <- list(
    trace = c("Iteration", "Value"), density = c("Value", "Density"),
    running = c("Iteration", "Running mean")
  )[[type]]
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y", colour = "chain")) +
    ggplot2::geom_line(linewidth = 0.3, alpha = 0.7, show.legend = fit$chains %in% 2:8) +
    facet_by("variable", scales = if (type == "density") "free" else "free_y") +
    ggplot2::scale_colour_viridis_d(end = 0.9) +
    ggplot2::labs(x = labels[1], y = labels[2], colour = "Chain") +
    plot_theme()
}

trace_curve <- function(draws, iterations, weights) {
  shown <- evenly_spaced_indices(length(draws), 500)
  list(x = iterations[shown], y = draws[shown])
}

# Returns the running mean without the first 2% of iterations, which would dominate the y scale.
running_mean_curve <- function(draws, iterations, weights) {
  shown <- iterations >= max(iterations) / 50
  trace_curve((cumsum(draws * weights) / cumsum(weights))[shown], iterations[shown])
}

density_curve <- function(draws, iterations, weights) {
  if (length(draws) < 2) {
    abort("argument", "A density plot needs at least two draws from each chain.")
  }
  stats::density(
    draws, stats::bw.nrd0(draws), weights = weights / sum(weights), n = 200, cut = 0
  )[c("x", "y")]
}
