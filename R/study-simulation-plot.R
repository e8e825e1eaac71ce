#' Plot a simulation study
#'
#' Draws the power, coverage, bias or calibration that [simulation_study()] measured.
#'
#' @param x An `lqmc_simulation`.
#' @param type A string. `NULL` means `"calibration"` if the true values came from the prior, and
#'   `"power"` otherwise.
#'
#'   * `"power"`, `"coverage"` and `"bias"` show that quantity for each design, with bars of two
#'     standard errors. A dashed line marks a power of 0.8, the nominal coverage, or zero bias.
#'     Unnamed designs are placed by their numbers of observations.
#'   * `"calibration"` shows the empirical distribution function of the true values' posterior
#'     ranks, minus the uniform one. If the model is calibrated, each curve stays inside its band
#'     with probability 0.95.
#' @param variables A character vector of parameter names. `NULL` shows up to nine parameters, and
#'   for `"power"` only slopes.
#' @param ... Must be empty.
#' @return A ggplot object.
#' @export
#' @examples
#' fit <- lqmc(extra ~ group, data = sleep, seed = 1)
#' plot(simulation_study(fit, truth = "prior", replicates = 20, seed = 1, threads = 1))
plot.lqmc_simulation <- function(x, type = NULL, variables = NULL, ...) {
  check_dots_empty(...)
  study <- check_simulation(x, "x")
  type <- check_choice(
    type %||% if (study$truth == "prior") "calibration" else "power", "type",
    c("power", "coverage", "bias", "calibration")
  )
  offered <- study$variables[study$variables$signed | type != "power", ]
  if (nrow(offered) == 0) {
    abort("argument", "Power is not defined, because no parameter of the study can take both
                       signs.")
  }
  usual <- utils::head(which(offered$slope | type != "power" | !any(offered$slope)), 9)
  chosen <- offered$variable[match_variables(variables %||% usual, offered$variable, "variables")]
  plot <- if (type == "calibration") {
    plot_rank_calibration(study, chosen)
  } else {
    plot_simulation_rates(study, chosen, type)
  }
  plot + plot_theme()
}

plot_simulation_rates <- function(study, chosen, type) {
  table <- summary(study)
  table <- table[table$variable %in% chosen & table$replicates > 0, ]
  ends <- table[[type]] + outer(table[[paste0(type, "_error")]], c(-2, 2))
  if (type != "bias") ends <- pmin(pmax(ends, 0), 1)
  designs <- study$designs
  by_rows <- identical(designs$design, as.character(seq_len(nrow(designs)))) && nrow(designs) > 1 &&
    !anyDuplicated(designs$rows)
  table <- data.frame(
    x = if (by_rows) table$rows else factor(table$design, designs$design), y = table[[type]],
    low = ends[, 1], high = ends[, 2], variable = factor(table$variable, chosen)
  )
  colour <- series_colours(2)[2]
  ggplot2::ggplot(table, aes_columns(x = "x", y = "y", group = "variable")) +
    ggplot2::geom_hline(
      yintercept = c(power = 0.8, coverage = study$level, bias = 0)[[type]], colour = "grey60",
      linetype = "dashed"
    ) +
    (if (length(unique(table$x)) > 1) ggplot2::geom_line(colour = colour)) +
    ggplot2::geom_pointrange(
      aes_columns(ymin = "low", ymax = "high"), colour = colour, size = 0.3
    ) +
    (if (type == "power") ggplot2::expand_limits(y = 0:1)) +
    facet_by("variable", scales = if (type == "bias") "free_y" else "fixed") +
    ggplot2::labs(
      x = if (by_rows) "Number of observations" else "Design",
      y = c(power = "Power", coverage = "Coverage", bias = "Bias of the posterior mean")[[type]]
    )
}

plot_rank_calibration <- function(study, chosen) {
  results <- study$results[study$results$variable %in% chosen, ]
  grid <- seq(0, 1, length.out = 201)
  cells <- split(results, results[c("design", "variable")], drop = TRUE)
  curves <- do.call(rbind, lapply(cells, function(cell) {
    data.frame(
      x = grid, y = stats::ecdf(cell$rank)(grid) - grid, design = cell$design[1],
      variable = cell$variable[1],
      # The half-width of the band is the asymptotic 95% Kolmogorov-Smirnov critical value.
      reach = 1.358 / sqrt(nrow(cell))
    )
  }))
  curves$variable <- factor(curves$variable, chosen)
  curves$design <- factor(curves$design, study$designs$design)
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y", colour = "design")) +
    ggplot2::annotate(
      "rect", xmin = 0, xmax = 1, ymin = -max(curves$reach), ymax = max(curves$reach),
      fill = "grey90"
    ) +
    ggplot2::geom_line(show.legend = nrow(study$designs) > 1) +
    ggplot2::scale_colour_manual(
      "Design", values = rev(series_colours(max(2, nrow(study$designs))))
    ) +
    ggplot2::scale_x_continuous(breaks = 0:2 / 2) +
    facet_by("variable") +
    ggplot2::labs(x = "Posterior rank of the true value", y = "Empirical minus uniform CDF")
}
