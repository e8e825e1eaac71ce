# Plots a posterior predictive check. The observed response is compared with replicates simulated
# from the fit, using proportions, densities or survival curves.
plot_predictive <- function(fit, r) {
  design <- fit_response(fit, r)
  family <- design_family(design)
  rows <- prediction_rows(fit, r, NULL)
  rows <- subset_rows(rows, repeated_by_frequency(rows))
  count <- min(
    if (family$discrete) max(50, min(400, 2e6 %/% length(rows$y))) else 50, stored_draw_count(fit)
  )
  replicates <- with_seed(fit$seed, predict_rows(fit, rows, some_draws(fit, count), "draw"))
  if (has_category_counts(family)) {
    totals <- rbind(apply(replicates, c(1, 3), sum), colSums(rows$counts))
    plot <- ggplot_bar_chart(t(totals) / sum(rows$counts), seq_along(design$labels), design$labels)
    return(plot + ggplot2::labs(x = NULL, y = "Proportion of the total count") + plot_theme())
  }
  values <- rbind(replicates, rows$y)
  has_trials <- has_trials(family) && is.null(design$labels)
  # A wide prior can make simulated responses overflow. They are limited to +/-1e100, so that they
  # still count in proportions but lie beyond the plotted range.
  values <- pmin(pmax(replace(values, is.na(values), Inf), -1e100), 1e100)
  ends <- range(stats::quantile(values[abs(values) < 1e100], c(0.001, 0.999), type = 1), rows$y)
  plot <- if (is_censored(design)) {
    ggplot_replicate_curves(predictive_check_survival_curves(values, rows), count)
  } else if (!is.null(design$labels)) {
    ggplot_proportions(values, seq_along(design$labels) - is.null(family$categories), design$labels)
  } else if (family$discrete && diff(ends) <= 40) {
    ggplot_proportions(values, ends[1]:ends[2])
  } else {
    ggplot_replicate_curves(distribution_curves(values, ends, family), count)
  }
  plot + ggplot2::labs(x = if (has_trials) "Successes" else response_title(design)) +
    plot_theme()
}

# Draws a curve for the observed data and for up to 50 of the `count` replicates. `shape$curve(i)`
# gives the curve of replicate i, and i = `count` + 1 gives that of the observed data.
ggplot_replicate_curves <- function(shape, count) {
  curves <- do.call(rbind, lapply(c(evenly_spaced_indices(count, 50), count + 1), function(i) {
    data.frame(shape$curve(i), draw = i, source = if (i > count) "Observed" else "Replicated")
  }))
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y", group = "draw", colour = "source")) +
    shape$geom(aes_columns(linewidth = "source")) +
    ggplot2::scale_colour_manual(NULL, values = c(Observed = "black", Replicated = "#56B4E980")) +
    ggplot2::scale_linewidth_manual(NULL, values = c(Observed = 1, Replicated = 0.3)) +
    ggplot2::labs(y = shape$label)
}

ggplot_proportions <- function(values, counts, labels = NULL) {
  tallies <- apply(values - counts[1] + 1, 1, tabulate, length(counts))
  ggplot_bar_chart(rbind(tallies) / ncol(values), counts, labels)
}

# Draws observed proportions as bars and replicated ones as intervals. `counts` has the response
# values or category numbers on the x axis. The matrix of proportions `bars` has a row for each of
# them. It has a column for each replicate, and a last column for the observed data.
ggplot_bar_chart <- function(bars, counts, labels) {
  ends <- apply(bars[, -ncol(bars), drop = FALSE], 1, stats::quantile, c(0.05, 0.5, 0.95))
  table <- data.frame(
    x = counts, y = bars[, ncol(bars)], low = ends[1, ], median = ends[2, ], high = ends[3, ],
    bars = "Observed", points = "Replicated: median and 90% interval"
  )
  breaks <- if (is.null(labels)) intersect(pretty(counts, 8), counts) else counts
  ggplot2::ggplot(table, aes_columns(x = "x")) +
    ggplot2::geom_col(aes_columns(y = "y", fill = "bars"), width = 0.8) +
    ggplot2::geom_pointrange(
      aes_columns(y = "median", ymin = "low", ymax = "high", colour = "points"), size = 0.3
    ) +
    ggplot2::scale_fill_manual(NULL, values = "grey78") +
    ggplot2::scale_colour_manual(NULL, values = series_colours(2)[2]) +
    ggplot2::scale_x_continuous(breaks = breaks, labels = labels %||% breaks) +
    ggplot2::labs(y = "Proportion of observations")
}

# Returns the indices of `rows`, in which a row of weight 3 appears three times, so that it can be
# replicated as three observations. More than 100,000 observations are thinned evenly.
repeated_by_frequency <- function(rows) {
  weight <- rows$frequency * is_informative(rows)
  resample(weight, round(min(max(sum(weight), sum(weight > 0)), 1e5)))
}

distribution_curves <- function(values, ends, family) {
  observed <- values[nrow(values), ]
  if (length(observed) < 2) abort("argument", "A density plot needs at least two observations.")
  # A density estimate cannot show a point mass at zero beside a long tail, so the empirical
  # distribution function is drawn for a family with point masses.
  if (length(family$atoms) > 0) {
    grid <- seq(0, max(observed), length.out = 200)
    return(list(
      curve = function(i) list(x = grid, y = stats::ecdf(values[i, ])(grid)),
      geom = ggplot2::geom_line, label = "Empirical distribution function"
    ))
  }
  list(geom = ggplot2::geom_line, label = "Density", curve = function(i) {
    stats::density(values[i, ], n = 200, from = ends[1], to = ends[2])[c("x", "y")]
  })
}

# The replicates are not censored, so their survival curves are compared with the Kaplan-Meier or
# Turnbull estimate from the data.
predictive_check_survival_curves <- function(values, rows) {
  ends <- lapply(rows[c("lower", "upper")], function(x) replace(x, is.infinite(x), NA))
  estimate <- if (any(rows[["entry"]] != 0)) {
    survival::survfit(survival::Surv(entry, lower, !is.na(upper)) ~ 1, c(ends, rows["entry"]))
  } else if (all(is_uncensored(rows) | rows$upper == Inf)) {
    survival::survfit(survival::Surv(lower, !is.na(upper)) ~ 1, ends)
  } else {
    survival::survfit(survival::Surv(lower, upper, type = "interval2") ~ 1, ends)
  }
  grid <- seq(min(unlist(ends), na.rm = TRUE), max(unlist(ends), na.rm = TRUE), length.out = 200)
  list(geom = ggplot2::geom_step, label = "Survival function", curve = function(i) {
    if (i < nrow(values)) {
      return(list(x = grid, y = 1 - stats::ecdf(values[i, ])(grid)))
    }
    list(x = grid, y = c(1, estimate$surv)[findInterval(grid, estimate$time) + 1])
  })
}
