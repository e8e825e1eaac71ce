# Plots the randomised quantile residuals of response r: a normal QQ plot, and the residuals against
# the fitted values with a smooth trend. Each band holds the whole of its curve in 95% of simulated
# sets of independent normal residuals.
plot_residuals <- function(fit, r) {
  fitted <- fitted_for_residuals(fit, r)
  rows <- repeated_by_frequency(observed_response(fit_response(fit, r)))
  points <- data.frame(x = fitted$values[rows], y = c(quantile_residuals(fit, r, rows = rows)))
  if (nrow(points) < 3) abort("argument", "A residual plot needs at least three observations.")
  layers <- with_seed(fit$seed, list(qq_layers(points$y), trend_layers(points)))
  titles <- c("Normal quantile", fitted$title)
  joined <- function(name) {
    tables <- lapply(layers, `[[`, name)
    cbind(do.call(rbind, tables), panel = rep(in_order(titles), vapply(tables, nrow, 0L)))
  }
  shown <- joined("points")
  ggplot2::ggplot(shown, aes_columns(x = "x", y = "y")) +
    ggplot2::geom_ribbon(
      aes_columns(x = "x", ymin = "low", ymax = "high"), joined("band"), inherit.aes = FALSE,
      fill = series_colours(2)[2], alpha = 0.25
    ) +
    ggplot2::geom_point(
      size = 1.4, stroke = 0, alpha = max(0.3, min(0.9, 25 / sqrt(nrow(shown))))
    ) +
    ggplot2::geom_line(data = joined("line"), colour = series_colours(1), linewidth = 0.6) +
    facet_by("panel", scales = "free_x", strip.position = "bottom", width = 40) +
    ggplot2::labs(
      x = NULL, y = "Randomised quantile residual",
      caption = plot_caption(
        "If the model is right, the points (left) and the trend (right)",
        "each stay inside the band with 95% probability."
      )
    ) +
    plot_theme() +
    ggplot2::theme(strip.placement = "outside", strip.background = ggplot2::element_blank())
}

# Returns the fitted `values` to plot residuals against, and their `title`. They leave out the
# random effects, whose estimates follow the residuals and so would make a trend under the true
# model.
fitted_for_residuals <- function(fit, r) {
  several <- !is.null(fit_family(fit, r)$predictors)
  rows <- prediction_rows(fit, r, NULL, NA, if (several) "mean" else "link")
  values <- posterior_mean_predictions(fit, rows, on_link = !several)
  list(
    values = unname(if (several) drop(values %*% seq_len(ncol(values))) else values),
    title = paste0(
      if (several) "Fitted mean of the category's position" else "Fitted linear predictor",
      if (length(response_group_terms(fit, r)) > 0) ", without random effects"
    )
  )
}

band_simulations <- 2000

# At most this many points are drawn in a panel.
most_residual_points <- 4000

# The band is computed for up to 200 order statistics, which are simulated from gamma spacings.
qq_layers <- function(residuals) {
  count <- length(residuals)
  quantiles <- stats::qnorm(stats::ppoints(count))
  ranks <- unique(findInterval(seq(quantiles[1], quantiles[count], length.out = 200), quantiles))
  ranks <- if (count <= 200) seq_len(count) else union(ranks, count)
  spacings <- diff(c(0, ranks, count + 1))
  sums <- apply(
    matrix(stats::rgamma(band_simulations * length(spacings), spacings), length(spacings)), 2,
    cumsum
  )
  uniforms <- sums[seq_along(ranks), ] / rep(sums[length(spacings), ], each = length(ranks))
  tails <- stats::pbeta(uniforms, ranks, count + 1 - ranks)
  pointwise <- stats::quantile(apply(pmin(tails, 1 - tails), 2, min), 0.05, names = FALSE)
  end <- function(p) stats::qnorm(stats::qbeta(p, ranks, count + 1 - ranks))
  shown <- union(evenly_spaced_indices(count, most_residual_points), ranks)
  list(
    points = data.frame(x = quantiles, y = sort(residuals))[shown, ],
    band = data.frame(x = quantiles[ranks], low = end(pointwise), high = end(1 - pointwise)),
    line = data.frame(x = range(quantiles), y = range(quantiles))
  )
}

# The trend is a natural spline, with a knot for each 15 observations and at most six.
trend_layers <- function(points) {
  points <- points[order(points$x), ]
  count <- nrow(points)
  knots <- stats::quantile(points$x, seq(0, 1, length.out = min(6, 2 + count %/% 15)), type = 1)
  knots <- knots[c(TRUE, diff(knots) > 1e-3 * diff(range(knots)))]
  columns <- function(x) {
    inner <- utils::head(knots[-1], -1)
    cbind(1 + 0 * x, if (length(knots) > 1) splines::ns(x, NULL, inner, FALSE, range(knots)))
  }
  basis <- columns(points$x)
  root <- chol(crossprod(basis))
  grid <- even_grid_over(points$x + (length(knots) == 1) * c(-0.5, numeric(count - 2), 0.5), 100)
  loadings <- columns(grid) %*% solve(root)
  sds <- sqrt(rowSums(loadings^2))
  simulated <- (loadings / sds) %*% matrix(
    stats::rnorm(band_simulations * ncol(basis)), ncol(basis)
  )
  half <- sds * stats::quantile(apply(abs(simulated), 2, max), 0.95, names = FALSE)
  trend <- loadings %*% backsolve(root, crossprod(basis, points$y), transpose = TRUE)
  list(
    points = points[evenly_spaced_indices(count, most_residual_points), ],
    band = data.frame(x = grid, low = -half, high = half),
    line = data.frame(x = grid, y = c(trend))
  )
}
