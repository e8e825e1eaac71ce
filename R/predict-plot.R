# The response against replicates of it: shares of rows, densities, or survival curves.
plot_predictive <- function(fit) {
  fit <- check_regression(fit, "x")
  design <- fit$design
  family <- design_family(design)
  count <- min(50, length(fit$iterations) * fit$chains)
  rows <- observation_rows(prediction_rows(fit, NULL, response = "all"))
  values <- rbind(
    with_seed(fit$seed, predict_rows(fit, rows, some_draws(fit, count), "draw")), rows$y
  )
  shape <- if (is_censored(design)) survival_curves(values, rows) else spread_curves(values, family)
  curves <- do.call(rbind, lapply(seq_len(count + 1), function(i) {
    data.frame(shape$curve(i), draw = i, source = if (i > count) "Observed" else "Replicated")
  }))
  successes <- identical(family$read, read_successes)
  ggplot2::ggplot(curves, map_columns(x = "x", y = "y", group = "draw", colour = "source")) +
    shape$geom(map_columns(linewidth = "source")) +
    ggplot2::scale_colour_manual(NULL, values = c(Observed = "black", Replicated = "#56B4E980")) +
    ggplot2::scale_linewidth_manual(NULL, values = c(Observed = 1, Replicated = 0.3)) +
    shape$axis +
    ggplot2::labs(x = if (successes) "Successes" else names(design$frame)[1], y = shape$label) +
    plot_theme()
}

# A row of weight 3 is three observations, each with its own replicates. Past 100,000 they are
# thinned evenly.
observation_rows <- function(rows) {
  weight <- rows$frequency * is_informative(rows)
  count <- round(min(max(sum(weight), sum(weight > 0)), 1e5))
  subset_rows(rows, findInterval(stats::ppoints(count, 0.5) * sum(weight), cumsum(weight)) + 1)
}

# The last row of `values` is the observed one.
spread_curves <- function(values, family) {
  observed <- values[nrow(values), ]
  ends <- range(stats::quantile(values, c(0.001, 0.999), type = 1), observed)
  if (!is.null(family$categories)) {
    return(share_curves(values, seq_along(family$categories), family$categories))
  }
  if (family$discrete && diff(ends) <= 30) {
    return(share_curves(values, ends[1]:ends[2]))
  }
  if (length(observed) < 2) abort("argument", "A density needs at least two rows.")
  # A spike of zeros beside a long tail shows only in the distribution function.
  if (family$zeros != "plain") {
    grid <- seq(0, max(observed), length.out = 200)
    return(list(
      curve = function(i) list(x = grid, y = stats::ecdf(values[i, ])(grid)),
      geom = ggplot2::geom_line, label = "Share of rows up to this"
    ))
  }
  list(geom = ggplot2::geom_line, label = "Density", curve = function(i) {
    stats::density(values[i, ], n = 200, from = ends[1], to = ends[2])[c("x", "y")]
  })
}

share_curves <- function(values, counts, labels = NULL) {
  list(
    curve = function(i) {
      list(x = counts, y = tabulate(values[i, ] - counts[1] + 1, length(counts)) / ncol(values))
    },
    geom = ggplot2::geom_line, label = "Share of rows",
    axis = if (!is.null(labels)) ggplot2::scale_x_continuous(breaks = counts, labels = labels)
  )
}

# Replicates are not censored, so they are set against the Kaplan-Meier or Turnbull estimate.
survival_curves <- function(values, rows) {
  ends <- lapply(rows[c("lower", "upper")], function(x) replace(x, is.infinite(x), NA))
  estimate <- if (all(is_exact(rows) | rows$upper == Inf)) {
    survival::survfit(survival::Surv(lower, !is.na(upper)) ~ 1, ends)
  } else {
    survival::survfit(survival::Surv(lower, upper, type = "interval2") ~ 1, ends)
  }
  grid <- seq(min(unlist(ends), na.rm = TRUE), max(unlist(ends), na.rm = TRUE), length.out = 200)
  list(geom = ggplot2::geom_step, label = "Share of rows above this", curve = function(i) {
    if (i < nrow(values)) {
      return(list(x = grid, y = 1 - stats::ecdf(values[i, ])(grid)))
    }
    list(x = grid, y = c(1, estimate$surv)[findInterval(grid, estimate$time) + 1])
  })
}
