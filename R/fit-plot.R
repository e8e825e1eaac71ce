#' Plot a fit
#'
#' @param x An `lqmc_fit` from [lqmc()].
#' @param type A string. `"trace"`, `"density"` and `"running"` (the running mean) draw a panel for
#'   each variable and a line for each chain. `"intervals"` draws medians with 50% and 95% intervals
#'   for the coefficients, and `"groups"` does so for the group effects. `"predictive"` sets the
#'   response of a formula fit against replicates from the posterior predictive distribution.
#' @param variables A character vector of variable names or a vector of their positions. `NULL`
#'   shows the first nine as panels, or all that suit an interval plot.
#' @param ... Must be empty.
#' @return A ggplot object. Running means use the stored draws.
#' @export
#' @examples
#' fit <- lqmc(mpg ~ wt + (1 | cyl), data = mtcars, chains = 4, tolerance = 0.05, seed = 1)
#' plot(fit)
#' plot(fit, "running", variables = "wt")
#' plot(fit, "groups")
#' plot(fit, "predictive")
plot.lqmc_fit <- function(x, type = c("trace", "density", "running", "intervals", "groups",
                                      "predictive"),
                          variables = NULL, ...) {
  check_dots_empty(...)
  x <- check_fit(x, "x")
  type <- check_choice(type, "type", eval(formals(plot.lqmc_fit)$type))
  chosen <- if (!is.null(variables)) match_variables(variables, x$model$variables, "variables")
  switch(type,
    predictive = plot_predictive(x),
    intervals = plot_intervals(x, chosen %||% seq_along(coefficient_names(x))),
    groups = plot_intervals(x, chosen %||% group_effect_positions(x)),
    plot_chains(x, type, chosen %||% seq_len(min(9, x$model$global, x$model$dim)))
  )
}

match_variables <- function(wanted, variables, name) {
  positions <- if (is.character(wanted) || is.numeric(wanted)) {
    match(wanted, if (is.character(wanted)) variables else seq_along(variables))
  }
  if (length(positions) == 0 || anyNA(positions)) {
    abort_argument(name, wanted, paste("among", toString(variables, width = 60)))
  }
  unique(positions)
}

plot_chains <- function(fit, type, chosen) {
  curve <- switch(type, trace = trace_curve, density = density_curve, running = running_curve)
  weights <- stored_weights(fit) %||% rep(1, length(fit$iterations))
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
  ggplot2::ggplot(curves, map_columns(x = "x", y = "y", colour = "chain")) +
    ggplot2::geom_line(linewidth = 0.3, alpha = 0.7, show.legend = fit$chains %in% 2:8) +
    ggplot2::facet_wrap("variable", scales = if (type == "density") "free" else "free_y") +
    ggplot2::scale_colour_viridis_d(end = 0.9) +
    ggplot2::labs(x = labels[1], y = labels[2], colour = "Chain") +
    plot_theme()
}

plotted_points <- function(count) unique(round(seq(1, count, length.out = 500)))

trace_curve <- function(draws, iterations, weights) {
  shown <- plotted_points(length(draws))
  list(x = iterations[shown], y = draws[shown])
}

# The first 2% would set the scale and flatten the rest.
running_curve <- function(draws, iterations, weights) {
  shown <- iterations >= max(iterations) / 50
  trace_curve((cumsum(draws * weights) / cumsum(weights))[shown], iterations[shown])
}

density_curve <- function(draws, iterations, weights) {
  if (length(draws) < 2) abort("argument", "A density needs at least two draws from each chain.")
  stats::density(
    draws, stats::bw.nrd0(draws), weights = weights / sum(weights), n = 200, cut = 0
  )[c("x", "y")]
}

plot_intervals <- function(fit, chosen) {
  if (length(chosen) == 0) abort("argument", "The fit has no variables of that {.arg type}.")
  ends <- fit_quantiles(fit, c(0.025, 0.25, 0.5, 0.75, 0.975), chosen, errors = FALSE)$value
  rows <- stats::setNames(data.frame(t(ends)), c("low", "q1", "median", "q3", "high"))
  names <- fit$model$variables[chosen]
  rows$variable <- factor(names, rev(names))
  colour <- series_colours(2)[2]
  ggplot2::ggplot(rows, map_columns(x = "median", y = "variable")) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey60", linetype = "dashed") +
    ggplot2::geom_linerange(map_columns(xmin = "low", xmax = "high"), colour = colour) +
    ggplot2::geom_linerange(
      map_columns(xmin = "q1", xmax = "q3"), colour = colour, linewidth = 1.5
    ) +
    ggplot2::geom_point(shape = 21, fill = "white", size = 1.8) +
    ggplot2::labs(x = "Posterior median, with 50% and 95% intervals", y = NULL) +
    plot_theme()
}
