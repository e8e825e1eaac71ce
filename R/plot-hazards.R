# Plots the coefficients of a Cox model against time. The scaled Schoenfeld residuals, added to the
# posterior mean, estimate a coefficient at each event time, and a regression spline smooths them.
# `chosen` has the positions of the coefficients to show, or is NULL for the first twelve.
plot_hazard_ratios <- function(fit, r, chosen) {
  tests <- hazards_tests(fit, r, "km")
  fit <- fit[["imputations"]][[1]] %||% fit
  found <- schoenfeld_residuals(fit, r, "km")
  shown <- which(found$position %in% (chosen %||% utils::head(found$position, 12)))
  if (length(shown) == 0) abort("argument", "{.arg variables} must name a fixed effect.")
  if (length(unique(found$clock)) < 3) abort("argument", "This plot needs three event times.")
  covariance <- sum(found$weight) * generalised_inverse(found$information(1 + 0 * found$weight))
  means <- fit$estimates$mean[found$position]
  estimates <- found$residuals %*% covariance + rep(means, each = length(found$clock))
  grid <- even_grid_over(found$clock, 60)
  spline <- splines::ns(unique(found$clock), df = min(3, length(unique(found$clock)) - 2))
  basis <- cbind(1, stats::predict(spline, found$clock))
  at_grid <- cbind(1, stats::predict(spline, grid))
  smoother <- at_grid %*% solve(crossprod(basis, found$weight * basis))
  trend <- smoother %*% crossprod(basis, found$weight * estimates)
  half <- stats::qnorm(0.975) * sqrt(outer(rowSums(smoother * at_grid), diag(covariance)))
  p <- tests$p[match(found$term, tests$term)]
  p <- ifelse(p < 0.001 & !is.na(p), "< 0.001", paste("=", signif(p, 2)))
  titles <- sprintf("%s (p %s)", fit$model$variables[found$position], p)
  table <- function(x, ...) {
    columns <- lapply(list(...), function(values) c(values[, shown]))
    data.frame(x = x, columns, panel = rep(in_order(titles[shown]), each = length(x)))
  }
  points <- evenly_spaced_indices(length(found$clock), 1000)
  ticks <- signif(stats::quantile(found$time, c(0.05, 0.35, 0.65, 0.95), names = FALSE), 2)
  places <- stats::approx(found$time, found$clock, ticks, rule = 2, ties = mean)$y
  curves <- table(grid, y = trend, low = trend - half, high = trend + half)
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y")) +
    ggplot2::geom_point(
      data = table(found$clock[points], y = estimates[points, , drop = FALSE]), size = 1,
      stroke = 0, alpha = 0.35
    ) +
    ggplot2::geom_ribbon(
      aes_columns(ymin = "low", ymax = "high"), fill = series_colours(2)[2], alpha = 0.25
    ) +
    ggplot2::geom_line(colour = series_colours(2)[2], linewidth = 0.8) +
    ggplot2::geom_hline(
      aes_columns(yintercept = "y"), table(0, y = rbind(means)), colour = series_colours(1),
      linetype = 2
    ) +
    ggplot2::scale_x_continuous(
      breaks = places, labels = format_short(ticks),
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    facet_by("panel", scales = "free_y") +
    ggplot2::labs(
      x = wrap_labels(response_title(fit_response(fit, r)), 70), y = "Log hazard ratio",
      caption = plot_caption(
        "Scaled Schoenfeld residuals, with their trend and its 95% band. Under proportional",
        "hazards the trend follows the dashed line. A p-value tests the whole term."
      )
    ) +
    plot_theme()
}
