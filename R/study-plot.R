#' @rdname summary.lqmc_study
#' @export
plot.lqmc_study <- function(x, level = 0.95, ...) {
  check_dots_empty(...)
  table <- check_study(x, "x")$table
  spread <- exp(study_critical_value(x, level) * finite_or_zero(table$se / table$mse))
  table[c("lower", "upper")] <- list(table$mse / spread, table$mse * spread)
  table$method <- in_order(method_labels(table))
  table$kernel <- in_order(table$kernel)
  table$integrand <- in_order(integrand_labels(table$integrand))
  against_truth <- !is.null(x$truth)
  figure <- ggplot2::ggplot(table, aes_columns(x = "n", y = "mse")) + study_panels(table)
  if (length(unique(table$n)) > 1) {
    figure <- figure + (if (against_truth) convergence_rate_lines(table)) +
      ggplot2::geom_ribbon(
        aes_columns(ymin = "lower", ymax = "upper", fill = "method"), alpha = 0.2
      ) +
      ggplot2::geom_line(aes_columns(colour = "method"))
  }
  figure +
    ggplot2::geom_point(aes_columns(colour = "method", shape = "method"), size = 1.6) +
    ggplot2::scale_x_continuous(
      trans = "log2", breaks = function(ends) 2^seq(2 * ceiling(log2(ends[1]) / 2), 32, by = 2),
      labels = function(n) parse(text = sprintf("2^%.0f", log2(n)))
    ) +
    (if (against_truth) ggplot2::scale_y_log10(labels = power_of_ten_labels)) +
    ggplot2::scale_colour_manual(
      values = series_colours(nlevels(table$method)), aesthetics = c("colour", "fill")
    ) +
    ggplot2::labs(
      x = if (x$curve == "within") "Iteration within one run" else "Iterations",
      y = if (against_truth) "Mean squared error" else "Test error",
      colour = NULL, fill = NULL, shape = NULL,
      # The title's first letter is capitalised, unless the title contains a formula.
      title = wrap_labels(sub("^([a-z])([^~]*)$", "\\U\\1\\E\\2", x$title, perl = TRUE), 60)
    ) +
    plot_theme()
}

# Returns the label of each integrand, as plotmath text.
integrand_labels <- function(names) {
  vapply(names, function(name) builtin_integrands[[name]]$label %||% deparse1(name), "")
}

power_of_ten_labels <- function(values) {
  notation <- strsplit(sprintf("%.0e", ifelse(is.na(values), 1, values)), "e", fixed = TRUE)
  parse(text = vapply(notation, function(pieces) {
    paste0(if (pieces[1] != "1") paste0(pieces[1], "%*%"), "10^", as.integer(pieces[2]))
  }, ""))
}

study_panels <- function(table) {
  labeller <- ggplot2::labeller(integrand = ggplot2::label_parsed)
  if (nlevels(table$kernel) == 1) {
    ggplot2::facet_wrap("integrand", scales = "free_y", labeller = labeller)
  } else {
    ggplot2::facet_grid(integrand ~ kernel, scales = "free_y", labeller = labeller)
  }
}

# Returns reference lines for the convergence rates 1/n and 1/n^2. In each panel they start at the
# baseline method's largest MSE, and stop at the edge of the plotted data.
convergence_rate_lines <- function(table) {
  panels <- split(table, list(table$integrand, table$kernel), drop = TRUE)
  guides <- do.call(rbind, lapply(panels, function(panel) {
    first <- panel[which.max(panel$mse * (panel$method == panel$method[1])), ]
    end <- pmin(max(panel$n), first$n * (2 * first$mse / min(panel$lower))^(1 / 1:2))
    data.frame(
      first[c("integrand", "kernel", "n", "mse")],
      rate = c("1", "2"), end = end, last = first$mse * (first$n / end)^(1:2), row.names = NULL
    )
  }))
  list(
    ggplot2::geom_segment(
      aes_columns(xend = "end", yend = "last", linetype = "rate"), guides,
      colour = "grey45", na.rm = TRUE
    ),
    ggplot2::scale_linetype_manual(
      NULL, values = c("dashed", "dotted"), labels = expression(n^-1, n^-2)
    )
  )
}
