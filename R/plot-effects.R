# Plots the conditional effects for the responses whose indices are in `numbers`. `asked` is a list
# of the user's arguments `dpar`, `conditions`, `level` and `marginal`.
plot_effects <- function(fit, numbers, variables, asked) {
  if (length(numbers) == 1) {
    found <- effect_panels(fit, numbers, variables, asked)
    return(ggplot_effects(found$panels, found$label, found$held))
  }
  # A response that lacks the requested covariates or parameter gets no panels.
  each <- lapply(numbers, function(r) {
    tryCatch(effect_panels(fit, r, variables, asked), lqmc_error_argument = identity)
  })
  failed <- vapply(each, inherits, NA, "error")
  if (all(failed)) stop(each[[1]])
  panels <- Map(function(found, label) {
    lapply(found$panels, retitle_panel, function(title) sprintf("%s against %s", label, title))
  }, each[!failed], names(each)[!failed])
  ggplot_effects(do.call(c, unname(panels)), asked$dpar %||% "Expected response",
                 unique(unlist(lapply(each[!failed], `[[`, "held"))), scales = "free")
}

retitle_panel <- function(panel, change) {
  for (name in c("curves", "points")) panel[[name]]$panel <- change(panel[[name]]$panel)
  panel
}

# Returns the `panels` of one response, the y-axis `label`, and what is `held` fixed. If any
# prediction has no posterior mean, all panels show the posterior median, since a curve that
# switched from means to medians would have a jump.
effect_panels <- function(fit, r, variables, asked) {
  setting <- effect_plot_inputs(fit, r, asked)
  tryCatch(build_effect_panels(setting, variables), lqmc_warning_tail = function(warning) {
    found <- build_effect_panels(replace(setting, "has_no_mean", TRUE), variables)
    retitle <- function(title) paste(title, "(posterior median)")
    replace(found, "panels", list(lapply(found$panels, retitle_panel, retitle)))
  })
}

build_effect_panels <- function(setting, variables) {
  maps <- mapped_terms(setting)
  if (!is.null(variables)) maps <- maps[names(maps) %in% variables]
  others <- variables[!variables %in% names(maps)]
  only_maps <- length(others) == 0 && length(variables) > 0
  pairs <- if (!only_maps) effects_to_plot(setting, others)
  if (length(pairs) + length(maps) == 0) {
    abort("argument", "The fit has no predictor to show the effect of.",
          if (length(setting$conditions) > 0) "The predictors in {.arg conditions} are held fixed.")
  }
  titled <- function(panel, k) {
    label <- condition_label(setting$conditions, k)
    retitle_panel(
      panel, function(title) if (label == "") title else sprintf("%s, %s", title, label)
    )
  }
  cells <- expand.grid(k = seq_len(nrow(setting$conditions)), pair = seq_along(pairs))
  panels <- Map(function(pair, k) {
    surface <- is_smooth_surface_pair(setting, pair)
    grid <- effect_grid(setting$data, pair, setting$discrete, held_covariates(setting, k), surface)
    chosen <- rows_matching_condition(setting, k)
    panel <- if (surface) {
      surface_panel(setting, grid, chosen)
    } else {
      list(curves = effect_curves(setting, grid), points = effect_points(setting, grid, chosen))
    }
    titled(c(panel, list(grid = grid)), k)
  }, pairs[cells$pair], cells$k)
  panels <- lapply(split(panels, cells$pair), clip_panel_range, setting)
  maps <- Map(function(term, name) {
    conditions <- seq_len(nrow(setting$conditions))
    lapply(conditions, function(k) titled(map_panel(term, name, setting, k), k))
  }, maps, names(maps))
  list(
    panels = do.call(c, unname(c(panels, maps))), label = effect_y_axis_label(setting),
    held = held_phrases(setting, if (length(maps) == 0) Reduce(intersect, pairs))
  )
}

# Returns the heat map panel for a smooth of two covariates. Its table `curves` has a row for each
# grid cell, and `points` has a row for each observation shown. In both, `value` and `y` are the two
# covariates. The estimate is `curves$height`. It is NA in cells far from every observation, where
# the smooth is poorly determined.
surface_panel <- function(setting, grid, chosen) {
  table <- function(rows) {
    data.frame(
      value = as.numeric(rows[[grid$pair[1]]]), y = as.numeric(rows[[grid$pair[2]]]),
      series = rep("", nrow(rows)),
      panel = rep(sprintf("%s across, %s up", grid$pair[1], grid$pair[2]), nrow(rows))
    )
  }
  cells <- table(grid$rows)
  seen <- table(setting$data)[evenly_spaced_indices(nrow(setting$data), 2000), ]
  in_unit_square <- function(x) {
    cbind(x$value / diff(range(cells$value)), x$y / diff(range(cells$y)))
  }
  near <- rowSums(distances_between(in_unit_square(cells), in_unit_square(seen)) < 0.12) > 0
  cells$height <- NA
  cells$height[near] <- effect_estimates(
    setting, grid$rows[near, , drop = FALSE], intervals = FALSE
  )
  cells$ring <- NA
  points <- table(setting$data[chosen, , drop = FALSE])
  list(curves = cells, points = points[evenly_spaced_indices(nrow(points), 2000), ], surface = TRUE)
}

is_surface_panel <- function(panel) isTRUE(panel[["surface"]])

# Limits the y range of a set of panels that show the same covariate. A few very large responses
# would stretch the axis until the credible bands were too thin to see, so points far outside the
# bands are drawn at the edge of the panel. A median survival time is not drawn past the end of
# follow-up.
clip_panel_range <- function(panels, setting) {
  if (is_surface_panel(panels[[1]])) {
    return(panels)
  }
  gather <- function(layer, names) unlist(lapply(panels, function(panel) panel[[layer]][names]))
  seen <- gather("points", "y")
  sight <- c(-Inf, Inf)
  if (length(seen) > 0 && is.null(setting$family$categories) && !has_trials(setting$family)) {
    core <- range(
      gather("curves", c("low", "high")), stats::quantile(seen, c(0.1, 0.9)), finite = TRUE
    )
    sight <- core + c(-0.15, 0.15) * diff(core)
    if (shows_medians(setting) || diff(range(seen, core)) < 1.8 * diff(sight)) sight <- c(-Inf, Inf)
  }
  last <- if (shows_medians(setting)) max(setting$response$y) else Inf
  lapply(panels, function(panel) {
    y <- panel$points$y
    panel$points$mark <- ifelse(y > sight[2], "above", ifelse(
      y < sight[1], "below", ifelse(panel$points$censored, "censored", "seen")
    ))
    panel$points$y <- pmin(pmax(y, sight[1]), sight[2])
    panel$curves$y[panel$curves$y > last] <- NA
    panel$curves[c("low", "high")] <- lapply(panel$curves[c("low", "high")], pmin, last)
    panel$clipped <- any(is.finite(sight))
    panel
  })
}
