#' @rdname cud_quality
#' @export
plot.lqmc_quality <- function(x, ...) {
  check_dots_empty(...)
  if (!all(c("lag", "t") %in% names(x))) abort_argument("x", x, "a result of `cud_quality()`")
  layout <- attr(x, "layout")
  worst <- max(x$t, layout[["m"]] - 1)
  ggplot2::ggplot(as.data.frame(x), aes_columns(x = "lag", y = "t")) +
    ggplot2::geom_segment(aes_columns(xend = "lag"), yend = 0, colour = "grey70") +
    ggplot2::geom_point(colour = series_colours(2)[2], size = 1.3) +
    ggplot2::scale_y_continuous(limits = c(0, worst), breaks = unique(floor(pretty(0:worst)))) +
    ggplot2::labs(
      x = "Lag, in steps", y = "t-value (0 is best)",
      title = if (!is.null(layout)) {
        sprintf("Lagged pairs at m = %d, with a stride of %.0f", layout[["m"]], layout[["stride"]])
      }
    ) +
    plot_theme()
}
