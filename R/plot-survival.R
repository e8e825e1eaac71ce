# Plots the survival curves of response `r`. `asked` is a list of the user's plotting arguments,
# such as `conditions` and `level`, for effect_plot_inputs().
plot_survival <- function(fit, r, variables, asked) {
  with_response_marked_censored(fit, r)
  setting <- effect_plot_inputs(fit, r, asked, "variance")
  seen <- setting$response$y
  entries <- setting$response[["entry"]]
  from_zero <- is.finite(setting$family$support[1] %||% 0)
  first <- min(seen, entries[is.finite(entries)], if (from_zero) 0)
  times <- seq(first, max(seen), length.out = 100)
  varied <- survival_plot_covariates(setting, variables)
  cells <- expand.grid(k = seq_len(nrow(setting$conditions)), variable = seq_along(varied))
  found <- Map(function(name, k) survival_panel(setting, name, k, times, length(varied) > 1),
               varied[cells$variable], cells$k)
  tables <- lapply(c(curves = "curves", medians = "medians"), function(layer) {
    table <- do.call(rbind, lapply(found, `[[`, layer))
    replace(table, c("series", "panel"), lapply(table[c("series", "panel")], in_order))
  })
  ggplot_survival_curves(tables$curves, tables$medians, response_title(setting$design)) +
    ggplot2::labs(
      caption = plot_caption(held_caption(held_phrases(setting, Reduce(intersect, varied))))
    )
}

# Returns a list of the covariates to draw curves for. The default is the first discrete covariate,
# or the first covariate if none is discrete. With no covariates the list has one empty element,
# which gives a single curve.
survival_plot_covariates <- function(setting, variables) {
  offered <- setdiff(
    names(Filter(Negate(is.matrix), setting$data)), c(names(setting$conditions), "(se)")
  )
  if (is.null(variables)) {
    return(list(c(offered[setting$discrete[offered]], offered)[1][length(offered) > 0]))
  }
  if (!is.character(variables) || length(variables) == 0 || !all(variables %in% offered)) {
    abort_argument("variables", variables, paste("among", toString(offered)))
  }
  as.list(unique(variables))
}

survival_panel <- function(setting, name, k, times, names_variable) {
  newdata <- repeated_row_data_frame(held_covariates(setting, k), 1)
  series <- ""
  if (length(name) > 0) {
    values <- representative_values(setting$data[[name]], setting$discrete[[name]])
    newdata <- repeated_row_data_frame(held_covariates(setting, k), length(values))
    newdata[[name]] <- values
    series <- paste(name, "=", format_short(values))
  }
  fit <- setting$fit
  rows <- prediction_rows(fit, setting$r, newdata, setting$re_form, "variance")
  curves <- survival_summaries(fit, rows, times, setting$tails)
  medians <- median_survival_quantiles(fit, rows, c(0.5, setting$tails))
  panel <- toString(
    setdiff(c(if (names_variable) name, condition_label(setting$conditions, k)), "")
  )
  medians[medians > max(times)] <- NA
  list(
    curves = data.frame(
      time = rep(times, each = length(series)), y = c(curves[1, , ]), low = c(curves[2, , ]),
      high = c(curves[3, , ]), series = series, panel = panel
    ),
    medians = data.frame(
      time = medians[1, ], low = medians[2, ], high = pmin(medians[3, ], max(times), na.rm = TRUE),
      # The medians' interval bars are staggered vertically so that they do not hide each other.
      y = 0.5 + 0.012 * (seq_along(series) - (length(series) + 1) / 2), series = series,
      panel = panel, row.names = NULL
    )
  )
}

ggplot_survival_curves <- function(curves, medians, title) {
  ggplot2::ggplot(curves, aes_columns(x = "time", y = "y", colour = "series")) +
    ggplot2::geom_ribbon(aes_columns(ymin = "low", ymax = "high", fill = "series"), colour = NA,
                         alpha = 0.2) +
    ggplot2::geom_line(linewidth = 0.8) +
    ggplot2::geom_linerange(
      aes_columns(xmin = "low", xmax = "high"), medians[!is.na(medians$time), ], linewidth = 0.5,
      show.legend = FALSE
    ) +
    ggplot2::geom_point(data = medians, size = 2, na.rm = TRUE, show.legend = FALSE) +
    ggplot2::scale_colour_manual(
      NULL, values = distinct_colours(nlevels(curves$series)), aesthetics = c("colour", "fill"),
      breaks = setdiff(levels(curves$series), "")
    ) +
    ggplot2::expand_limits(y = 0:1) +
    (if (any(curves$panel != "")) facet_by("panel")) +
    ggplot2::labs(
      x = wrap_labels(title, 70), y = "Survival probability",
      caption = if (!all(is.na(medians$time))) "A dot and bar mark the median and its interval."
    ) +
    plot_theme()
}
