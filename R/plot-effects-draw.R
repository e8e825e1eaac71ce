# Draws the panels from effect_panels(). All the facets of a ggplot use one x scale, with one set of
# tick labels. So if the panels show different covariates, each is mapped to a separate interval of
# that scale, which can then have its own labels: see position_effect_panel(). `held` is from
# held_phrases().
ggplot_effects <- function(panels, label, held, scales = "free_x") {
  axes <- lapply(panels, function(panel) panel$grid$pair[1])
  numbers <- if (length(unique(axes)) > 1 || scales == "free") seq_along(panels) else 0
  placed <- Map(position_effect_panel, panels, numbers)
  surfaces <- vapply(panels, is_surface_panel, NA)
  titles <- unique(unlist(lapply(placed, function(panel) panel$curves$panel)))
  joined <- function(name, chosen = TRUE) {
    table <- do.call(rbind, lapply(placed[chosen], `[[`, name))
    if (!is.null(table$panel)) table$panel <- factor(table$panel, titles)
    table
  }
  ticks <- unique(joined("ticks"))
  curves <- joined("curves", !surfaces)
  heights <- setdiff(vapply(panels[surfaces], function(panel) panel$grid$pair[2], ""), "")
  if (any(surfaces) || (length(unique(axes)) > 1 && any(unlist(lapply(panels, `[[`, "clipped"))))) {
    scales <- "free"
  }
  plot <- if (all(surfaces)) {
    ggplot2::ggplot(joined("curves"), aes_columns(x = "x", y = "y"))
  } else {
    ggplot_effect_curves(curves, joined("points", !surfaces), sum(!surfaces))
  }
  plot +
    (if (any(surfaces)) surface_layers(
      joined("curves", surfaces), joined("points", surfaces), label
    )) +
    # Blank points widen the x range, or a factor's outer levels could lie on the panel's edges.
    ggplot2::geom_blank(aes_columns(x = "x"), joined("margins"), inherit.aes = FALSE) +
    ggplot2::scale_x_continuous(
      breaks = ticks$x, labels = ticks$label, guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    facet_by(
      "panel", scales = scales, strip.position = "bottom",
      width = strip_width * if (length(titles) == 1) 3 else 1
    ) +
    ggplot2::labs(
      x = NULL, caption = plot_caption(
        held_caption(held),
        if (any(joined("points", !surfaces)$mark %in% c("above", "below"))) {
          "Triangles are observations that lie beyond the axis."
        }
      ),
      y = wrap_labels(paste(c(if (!all(surfaces)) label, heights), collapse = ", or "), 40)
    ) +
    plot_theme() +
    ggplot2::theme(strip.placement = "outside", strip.background = ggplot2::element_blank())
}

point_shapes <- c(seen = 16, censored = 3, above = 2, below = 6)

# Draws the curves, credible bands and data points of `count` panels. A ggplot has only one fill
# scale, which the heat maps of two-covariate smooths need. Each band is therefore a separate layer
# with a fixed colour.
ggplot_effect_curves <- function(curves, points, count) {
  named <- setdiff(unique(curves$series), "")
  colours <- c(
    stats::setNames(distinct_colours(length(named)), named), plain = series_colours(2)[2],
    data = "grey30"
  )
  curves$series[curves$series == ""] <- "plain"
  points$series[points$series == ""] <- "data"
  smooth <- curves[!curves$discrete, ]
  bands <- lapply(unique(smooth$series), function(name) {
    ggplot2::geom_ribbon(
      aes_columns(ymin = "low", ymax = "high"), smooth[smooth$series == name, ], colour = NA,
      fill = colours[[name]], alpha = 0.25
    )
  })
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y", colour = "series")) +
    ggplot2::geom_point(
      aes_columns(shape = "mark"), points, show.legend = FALSE, stroke = 0.3,
      size = if (nrow(points) < 200 * count) 1.7 else 1.1,
      alpha = min(0.5, max(0.12, 8 / sqrt(nrow(points) / count)))
    ) +
    bands +
    ggplot2::geom_line(data = smooth, linewidth = 0.8, na.rm = TRUE) +
    ggplot2::geom_linerange(
      aes_columns(ymin = "low", ymax = "high"), curves[curves$discrete, ], linewidth = 0.8
    ) +
    ggplot2::geom_point(data = curves[curves$discrete, ], size = 2.2, na.rm = TRUE) +
    ggplot2::scale_colour_manual(NULL, values = colours, breaks = named) +
    (if (nrow(points) > 0) ggplot2::scale_shape_manual(values = point_shapes))
}

surface_layers <- function(cells, points, label) {
  place <- aes_columns(x = "x", y = "y")
  areas <- cells[!is.na(cells$ring), ]
  cells <- cells[is.na(cells$ring), ]
  list(
    if (nrow(areas) > 0) {
      ggplot2::geom_polygon(
        aes_columns(x = "x", y = "y", fill = "height", group = "ring"), areas, inherit.aes = FALSE,
        colour = "white", linewidth = min(0.25, 20 / length(unique(areas$ring)))
      )
    },
    lapply(split(cells, cells$panel, drop = TRUE), function(surface) {
      ggplot2::geom_raster(
        aes_columns(x = "x", y = "y", fill = "height"), surface, inherit.aes = FALSE
      )
    }),
    if (nrow(cells) > 0) {
      ggplot2::geom_contour(
        aes_columns(x = "x", y = "y", z = "height"), cells, inherit.aes = FALSE, colour = "white",
        linewidth = 0.25, bins = 8, na.rm = TRUE
      )
    },
    ggplot2::geom_point(place, points, inherit.aes = FALSE, size = 0.4, alpha = 0.5),
    ggplot2::scale_fill_viridis_c(wrap_labels(label, 20), na.value = "transparent")
  )
}

# Computes the x coordinates and ticks of a panel. The covariate's range is mapped to the interval
# from 2 `number` to 2 `number` + 1, so that different panels do not overlap. If `number` is 0, the
# covariate's values are used unchanged. At each level of a factor, the estimates in different
# colours are placed side by side, and the data points are jittered.
position_effect_panel <- function(panel, number) {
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
  at <- axis_values(marks, grid)
  ticks <- data.frame(x = position(at), label = format(marks, trim = TRUE, justify = "none"))
  list(
    curves = cbind(panel$curves, x = position(beside(panel$curves))),
    points = cbind(panel$points, x = position(beside(panel$points) + scatter)),
    margins = expand.grid(x = position(ends), panel = unique(panel$curves$panel)),
    ticks = ticks[at >= ends[1] & at <= ends[2], ]
  )
}
