interval_table <- function(fit, chosen) {
  if (length(chosen) == 0) abort("argument", "The fit has no variables of that {.arg type}.")
  ends <- fit_quantiles(fit, c(0.025, 0.25, 0.5, 0.75, 0.975), chosen, errors = FALSE)$value
  rows <- stats::setNames(data.frame(t(ends)), c("low", "q1", "median", "q3", "high"))
  rows$variable <- fit$model$variables[chosen]
  rows
}

# `zero` lists the panels that show it. `crowded` rows get thin lines and no markers.
draw_intervals <- function(rows, y, zero, crowded = FALSE) {
  colour <- series_colours(2)[2]
  ggplot2::ggplot(rows, map_columns(x = "median", y = y)) +
    ggplot2::geom_vline(
      map_columns(xintercept = "x"), data.frame(x = numeric(length(zero)), panel = zero),
      colour = "grey60", linetype = "dashed"
    ) +
    ggplot2::geom_linerange(
      map_columns(xmin = "low", xmax = "high"), colour = colour, alpha = if (crowded) 0.35 else 1,
      linewidth = if (crowded) 0.25 else 0.5
    ) +
    ggplot2::geom_linerange(
      map_columns(xmin = "q1", xmax = "q3"), colour = colour, linewidth = if (crowded) 0.3 else 1.5
    ) +
    ggplot2::geom_point(shape = 21, fill = "white", size = if (crowded) 0.1 else 1.8) +
    ggplot2::labs(x = "Posterior median, with 50% and 95% intervals", y = NULL) +
    plot_theme()
}

plot_intervals <- function(fit, chosen) {
  rows <- interval_table(fit, chosen)
  rows$variable <- factor(rows$variable, rev(rows$variable))
  rows$panel <- in_order(share_axes(rows$low, rows$high))
  near_zero <- vapply(split(rows, rows$panel), function(own) {
    is_legible(c(0, own$low, own$high), own$high - own$low)
  }, NA)
  draw_intervals(rows, "variable", unique(rows$panel)[near_zero], nrow(rows) > 80) +
    ggplot2::facet_wrap("panel", scales = "free", ncol = ceiling(nlevels(rows$panel) / 4)) +
    ggplot2::theme(strip.text = ggplot2::element_blank())
}

is_legible <- function(ends, widths) diff(range(ends)) <= 15 * min(widths)

# The panel of each interval: the first in which it neither is a dot nor makes one of another.
share_axes <- function(low, high) {
  panel <- integer(length(low))
  for (i in seq_along(low)) {
    panel[i] <- Position(function(candidate) {
      own <- c(which(panel == candidate), i)
      length(own) == 1 || is_legible(c(low[own], high[own]), (high - low)[own])
    }, seq_len(max(panel) + 1))
  }
  panel
}

# Each panel has its own stretch of one y axis, so that each can have its own order and labels.
plot_groups <- function(fit, chosen) {
  effects <- if (has_formula(fit)) effect_table(check_regression(fit, "x"))
  if (!is.null(chosen)) effects <- effects[effects$position %in% chosen, ]
  rows <- cbind(interval_table(fit, effects$position), effects[c("panel", "level")])
  rows$panel <- in_order(rows$panel)
  rank <- stats::ave(rows$median, rows$panel, FUN = function(x) rank(x, ties.method = "first"))
  count <- stats::ave(rank, rows$panel, FUN = length)
  rows$place <- rank + 2 * (max(count) + 1) * (as.integer(rows$panel) - 1)
  most <- if (nlevels(rows$panel) > 3) 12 else 30
  spacing <- ifelse(count <= most, 1, (count - 1) / (most / 2))
  labelled <- rank == round(1 + spacing * round((rank - 1) / spacing))
  draw_intervals(rows, "place", unique(rows$panel), max(count) > 80) +
    ggplot2::scale_y_continuous(breaks = rows$place[labelled], labels = rows$level[labelled]) +
    ggplot2::facet_wrap("panel", scales = "free")
}

effect_table <- function(fit) {
  do.call(rbind, lapply(fitted_group_terms(fit), function(term) {
    data.frame(
      position = as.vector(term$positions$effects[, term$columns]), level = term$levels,
      panel = rep(paste0(term$group, ": ", term$names), each = length(term$levels))
    )
  }))
}
