interval_table <- function(fit, chosen) {
  if (length(chosen) == 0) abort("argument", "The fit has no variables of that {.arg type}.")
  ends <- posterior_quantiles(fit, c(0.025, 0.25, 0.5, 0.75, 0.975), chosen, errors = FALSE)$value
  rows <- stats::setNames(data.frame(t(ends)), c("low", "q1", "median", "q3", "high"))
  rows$variable <- fit$model$variables[chosen]
  rows
}

# Draws medians with 50% and 95% intervals. `zero` lists the panels that get a reference line at 0.
# If `crowded` is TRUE, the lines are thin and the markers tiny.
ggplot_intervals <- function(rows, y, zero, crowded = FALSE) {
  colour <- series_colours(2)[2]
  ggplot2::ggplot(rows, aes_columns(x = "median", y = y)) +
    ggplot2::geom_vline(
      aes_columns(xintercept = "x"), data.frame(x = numeric(length(zero)), panel = zero),
      colour = "grey60", linetype = "dashed"
    ) +
    ggplot2::geom_linerange(
      aes_columns(xmin = "low", xmax = "high"), colour = colour, alpha = if (crowded) 0.35 else 1,
      linewidth = if (crowded) 0.25 else 0.5
    ) +
    ggplot2::geom_linerange(
      aes_columns(xmin = "q1", xmax = "q3"), colour = colour, linewidth = if (crowded) 0.3 else 1.5
    ) +
    ggplot2::geom_point(shape = 21, fill = "white", size = if (crowded) 0.1 else 1.8) +
    ggplot2::labs(x = "Posterior median, with 50% and 95% intervals", y = NULL) +
    plot_theme()
}

plot_intervals <- function(fit, chosen) {
  rows <- interval_table(fit, chosen)
  factors <- interval_panel_group_labels(fit)[chosen]
  blocks <- ifelse(is.na(factors), paste(seq_along(chosen)), factors)
  # A factor's coefficients are differences from its first level, so their axis must include 0.
  zeroed <- !is.na(factors) & factors != "threshold"
  rows$panel <- in_order(assign_interval_panels(rows$low, rows$high, blocks, zeroed))
  shows_zero <- vapply(split(seq_along(chosen), rows$panel), function(members) {
    any(zeroed[members]) ||
      can_use_one_axis(c(0, rows$low[members], rows$high[members]), (rows$high - rows$low)[members])
  }, NA)
  rows$variable <- factor(rows$variable, rev(rows$variable))
  ggplot_intervals(rows, "variable", unique(rows$panel)[shows_zero], nrow(rows) > 80) +
    ggplot2::scale_y_discrete(labels = function(labels) wrap_labels(labels, 32)) +
    ggplot2::facet_wrap("panel", scales = "free", ncol = ceiling(nlevels(rows$panel) / 4)) +
    ggplot2::theme(strip.text = ggplot2::element_blank())
}

# Returns a label for each variable, such that variables with the same label belong in one panel.
# The coefficients of one factor term have a common label, and so do the ordinal thresholds. Every
# other variable gets NA.
interval_panel_group_labels <- function(fit) {
  variables <- fit$model$variables
  blocks <- ifelse(fit$model$table$section == "threshold", "threshold", NA)
  for (design in if (has_formula(fit)) fit$model$design$responses) {
    for (k in seq_along(design$predictors)) {
      fixed <- design$predictors[[k]]$fixed
      x <- design_matrix(fixed, design$frame[1, , drop = FALSE])
      columns <- lapply(
        vapply(term_variables(fixed), column_name, ""), function(x) design$frame[[x]]
      )
      is_factor <- vapply(columns, function(x) is_text(x) || is.logical(x), NA)
      terms <- which(colSums(cbind(attr(fixed, "factors"))[is_factor, , drop = FALSE]) > 0)
      in_factor <- attr(x, "assign") %in% terms
      for (copy in design_family(design)$predictors %||% list(NULL)) {
        labels <- c(design$response_name, copy, predictor_prefixes(design)[[k]])
        prefix <- paste(c(labels, ""), collapse = "_")
        found <- match(sprintf("%s%s", prefix, colnames(x)[in_factor]), variables)
        blocks[found[!is.na(found)]] <-
          paste(prefix, "term", attr(x, "assign")[in_factor])[!is.na(found)]
      }
    }
  }
  blocks
}

# Returns whether an axis that covers `ends` is short enough for intervals of these `widths` to be
# visible.
can_use_one_axis <- function(ends, widths) diff(range(ends)) <= 15 * min(widths)

# Assigns the intervals from `low` to `high` to panels, and returns their panel numbers. A panel has
# one x axis, so intervals of very different sizes or locations need different panels. Intervals
# with the same value of `blocks` are assigned together. They join the first panel in which every
# interval would still be wide enough to see, or else start a new panel. If `zeroed` is TRUE for an
# interval, its panel's axis must include 0.
assign_interval_panels <- function(low, high, blocks = seq_along(low), zeroed = FALSE) {
  panel <- integer(length(low))
  zeroed <- rep_len(zeroed, length(low))
  for (block in split(seq_along(low), in_order(blocks))) {
    panel[block] <- Position(function(candidate) {
      joined <- c(which(panel == candidate), block)
      length(joined) == length(block) ||
        can_use_one_axis(
          c(low[joined], high[joined], if (any(zeroed[joined])) 0), (high - low)[joined]
        )
    }, seq_len(max(panel) + 1))
  }
  panel
}

# Plots the random effects, with the levels of each panel sorted by their posterior medians. All the
# facets of a ggplot use one y scale, so each panel is placed in a separate interval of that scale,
# where it can have its own labels.
plot_random_effects <- function(fit, r, chosen) {
  effects <- random_effect_table(fit, r)
  if (!is.null(chosen)) effects <- effects[effects$position %in% chosen, ]
  rows <- cbind(interval_table(fit, effects$position), effects[c("panel", "level")])
  rows$panel <- in_order(rows$panel)
  rank <- stats::ave(rows$median, rows$panel, FUN = function(x) rank(x, ties.method = "first"))
  count <- stats::ave(rank, rows$panel, FUN = length)
  rows$place <- rank + 2 * (max(count) + 1) * (as.integer(rows$panel) - 1)
  most <- if (nlevels(rows$panel) > 3) 12 else 30
  spacing <- ifelse(count <= most, 1, (count - 1) / (most / 2))
  labelled <- rank == round(1 + spacing * round((rank - 1) / spacing))
  ggplot_intervals(rows, "place", unique(rows$panel), max(count) > 80) +
    ggplot2::scale_y_continuous(breaks = rows$place[labelled], labels = rows$level[labelled]) +
    facet_by("panel", scales = "free")
}

random_effect_table <- function(fit, r) {
  do.call(rbind, lapply(fitted_group_terms(fit, r), function(term) {
    data.frame(
      position = as.vector(term$positions$effects[, term$columns]), level = term$levels,
      panel = rep(paste0(term$group, ": ", term$names), each = length(term$levels))
    )
  }))
}
