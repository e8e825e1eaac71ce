# The response against replicates of it: shares of rows, densities, or survival curves.
plot_predictive <- function(fit) {
  fit <- check_regression(fit, "x")
  design <- fit$design
  family <- design_family(design)
  count <- min(50, length(fit$iterations) * fit$chains)
  response <- design_response(design)
  values <- rbind(posterior_predict(fit, ndraws = count, seed = fit$seed), response$y)
  # A row that stands for several counts as often; one of no weight is not shown.
  weight <- response$frequency * is_informative(response)
  shape <- if (is_censored(design)) {
    survival_curves(values, weight / sum(weight), response)
  } else {
    distribution_curves(values, weight / sum(weight), family)
  }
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

# The last row of `values` is the observed one.
distribution_curves <- function(values, share, family) {
  observed <- values[nrow(values), share > 0]
  ends <- range(stats::quantile(values[, share > 0], c(0.001, 0.999), type = 1), observed)
  if (!is.null(family$categories)) ends <- c(1, length(family$categories))
  if (family$discrete && (diff(ends) <= 30 || !is.null(family$categories))) {
    return(share_curves(values, share, ends[1]:ends[2], family$categories))
  }
  if (length(observed) < 2) abort("argument", "A density needs at least two rows.")
  # A spike of zeros beside a long tail shows only in the distribution function.
  if (family$zeros != "plain") {
    grid <- seq(0, max(observed), length.out = 200)
    return(list(
      curve = function(i) list(x = grid, y = share_up_to(grid, values[i, ], share)),
      geom = ggplot2::geom_line, label = "Share of rows up to this"
    ))
  }
  list(geom = ggplot2::geom_line, label = "Density", curve = function(i) {
    stats::density(
      values[i, ], stats::bw.nrd0(values[i, share > 0]), weights = share, n = 200, from = ends[1],
      to = ends[2]
    )[c("x", "y")]
  })
}

share_curves <- function(values, share, counts, labels) {
  list(
    curve = function(i) {
      list(x = counts, y = diff(share_up_to(c(counts[1] - 1, counts), values[i, ], share)))
    },
    geom = ggplot2::geom_line, label = "Share of rows",
    axis = if (!is.null(labels)) ggplot2::scale_x_continuous(breaks = counts, labels = labels)
  )
}

share_up_to <- function(grid, values, share) {
  sorted <- order(values)
  c(0, cumsum(share[sorted]))[findInterval(grid, values[sorted]) + 1]
}

# Replicates are not censored, so they are set against the Kaplan-Meier or Turnbull estimate.
survival_curves <- function(values, share, response) {
  ends <- lapply(response[c("lower", "upper")], function(x) replace(x, is.infinite(x), NA)[share > 0])
  times <- if (all(is_exact(response) | response$upper == Inf)) {
    survival::Surv(ends$lower, !is.na(ends$upper))
  } else {
    survival::Surv(ends$lower, ends$upper, type = "interval2")
  }
  estimate <- survival::survfit(times ~ 1, weights = share[share > 0] / min(share[share > 0]))
  grid <- seq(min(unlist(ends), na.rm = TRUE), max(unlist(ends), na.rm = TRUE), length.out = 200)
  list(geom = ggplot2::geom_step, label = "Share of rows above this", curve = function(i) {
    if (i < nrow(values)) {
      return(list(x = grid, y = 1 - share_up_to(grid, values[i, ], share)))
    }
    list(x = grid, y = c(1, estimate$surv)[findInterval(grid, estimate$time) + 1])
  })
}
