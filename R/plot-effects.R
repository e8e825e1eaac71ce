plot_effects <- function(fit, variables, dpar) {
  views <- response_views(fit)
  if (length(views) == 1) {
    found <- effect_panels(fit, variables, dpar)
    return(draw_effects(found$panels, found$label))
  }
  # A response that lacks those predictors, or that parameter, has no panels.
  each <- lapply(views, function(view) {
    tryCatch(effect_panels(view, variables, dpar), lqmc_error_argument = identity)
  })
  failed <- vapply(each, inherits, NA, "error")
  if (all(failed)) stop(each[[1]])
  panels <- Map(function(found, label) {
    lapply(found$panels, function(panel) {
      for (name in c("curves", "points")) {
        panel[[name]]$panel <- sprintf("%s against %s", label, panel[[name]]$panel)
      }
      panel
    })
  }, each[!failed], names(each)[!failed])
  draw_effects(do.call(c, unname(panels)), dpar %||% "Expected response", scales = "free")
}

# The `panels` of one response, with the `label` of what they show.
effect_panels <- function(fit, variables, dpar) {
  dpar <- check_dpar(dpar, fit$model$design)
  design <- population_design(fit$model$design, dpar)
  data <- whole_data(design, population_variables(design))
  response <- design_response(design)
  weight <- response$frequency * is_informative(response)
  discrete <- vapply(names(data), is_discrete_predictor, NA, data, design)
  typical <- Map(typical_value, data, discrete, list(weight))
  family <- design_family(design)
  panels <- lapply(effect_pairs_of(design, data, discrete, variables), function(pair) {
    grid <- effect_grid(data, pair, discrete, typical)
    points <- effect_points(data, grid, response, family)
    list(
      grid = grid, curves = effect_curves(fit, family, grid, dpar),
      points = if (is.null(dpar)) points else points[0, ]
    )
  })
  list(panels = panels, label = dpar %||% effect_label(design, family))
}

# Draws the `curves` and `points` of each of effect_panels()'s panels. A ggplot has one x scale, so
# several predictors each get their own stretch of it, with their own labels.
draw_effects <- function(panels, label, scales = "free_x") {
  placed <- Map(place_effect, panels, seq_along(panels) * (length(panels) > 1))
  joined <- function(name) do.call(rbind, lapply(placed, `[[`, name))
  curves <- joined("curves")
  points <- joined("points")
  ticks <- joined("ticks")
  series <- unique(curves$series)
  curves$panel <- in_order(curves$panel)
  points$panel <- factor(points$panel, levels(curves$panel))
  margins <- joined("margins")
  margins$panel <- factor(margins$panel, levels(curves$panel))
  named <- setdiff(series, "")
  palette <- if (length(named) > 6) grDevices::hcl.colors else series_colours
  colours <- c(stats::setNames(palette(length(named)), named), plain = "#222222")
  curves$series[curves$series == ""] <- "plain"
  points$series[points$series == ""] <- "plain"
  smooth <- curves[!curves$discrete, ]
  ggplot2::ggplot(curves, map_columns(x = "x", y = "y", colour = "series")) +
    ggplot2::geom_point(
      map_columns(shape = "censored"), points, show.legend = FALSE, stroke = 0.3,
      size = if (nrow(points) < 200 * length(panels)) 1.7 else 1.1,
      alpha = min(0.5, max(0.12, 8 / sqrt(nrow(points) / length(panels))))
    ) +
    ggplot2::geom_ribbon(
      map_columns(ymin = "low", ymax = "high", fill = "series"), smooth, colour = NA, alpha = 0.25
    ) +
    ggplot2::geom_line(data = smooth, linewidth = 0.8) +
    ggplot2::geom_pointrange(
      map_columns(ymin = "low", ymax = "high"), curves[curves$discrete, ], size = 0.35,
      linewidth = 0.8
    ) +
    # Without any points, the outer levels of a factor would stand on the panel's edges.
    ggplot2::geom_blank(map_columns(x = "x"), margins, inherit.aes = FALSE) +
    ggplot2::scale_colour_manual(
      NULL, values = colours, breaks = named, aesthetics = c("colour", "fill")
    ) +
    ggplot2::scale_shape_manual(values = c("FALSE" = 16, "TRUE" = 3)) +
    ggplot2::scale_x_continuous(
      breaks = ticks$x, labels = ticks$label, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::facet_wrap("panel", scales = scales, strip.position = "bottom") +
    ggplot2::labs(x = NULL, y = label) +
    plot_theme() +
    ggplot2::theme(strip.placement = "outside", strip.background = ggplot2::element_blank())
}

# Panel number 0 keeps its own scale. At a factor's level, series stand side by side and the data
# are spread about them.
place_effect <- function(panel, number) {
  grid <- panel$grid
  series <- unique(panel$curves$series)
  ends <- range(panel$curves$value) + grid$discrete[[1]] * c(-0.5, 0.5)
  position <- function(value) {
    if (number == 0) value else 2 * number + (value - ends[1]) / diff(ends)
  }
  width <- grid$discrete[[1]] * 0.7 / length(series)
  beside <- function(table) {
    table$value + width * (match(table$series, series) - (length(series) + 1) / 2)
  }
  scatter <- width * 0.6 * ((seq_len(nrow(panel$points)) * (sqrt(5) - 1) / 2) %% 1 - 0.5)
  marks <- if (grid$discrete[[1]]) grid$values else pretty(grid$values, 4)
  at <- axis_numbers(marks, grid)
  ticks <- data.frame(x = position(at), label = format(marks, trim = TRUE, justify = "none"))
  list(
    curves = cbind(panel$curves, x = position(beside(panel$curves))),
    points = cbind(panel$points, x = position(beside(panel$points) + scatter)),
    margins = expand.grid(x = position(ends), panel = unique(panel$curves$panel)),
    ticks = ticks[at >= ends[1] & at <= ends[2], ]
  )
}
