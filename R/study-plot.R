#' @rdname summary.lqmc_study
#' @export
plot.lqmc_study <- function(x, level = 0.95, ..., against = c("iterations", "gradients")) {
  check_dots_empty(...)
  study <- check_study(x, "x")
  by_gradients <- check_choice(against, "against", c("iterations", "gradients")) == "gradients"
  table <- study_plot_data(study, level, by_gradients)
  against_truth <- !is.null(study$truth)
  figure <- ggplot2::ggplot(table, aes_columns(x = "n", y = "mse")) + study_panels(table)
  if (anyDuplicated(table[c("method", "column", "integrand")])) {
    figure <- figure + (if (against_truth) convergence_rate_lines(table, study$decreasing)) +
      ggplot2::geom_ribbon(
        aes_columns(ymin = "lower", ymax = "upper", fill = "method"), alpha = 0.2
      ) +
      ggplot2::geom_line(aes_columns(colour = "method"))
  } else {
    figure <- figure +
      ggplot2::geom_linerange(aes_columns(ymin = "lower", ymax = "upper", colour = "method")) +
      ggplot2::expand_limits(x = range(table$n) * c(1 / 4, 4))
  }
  counted <- if (by_gradients) "Gradient evaluations" else "Iterations"
  figure +
    ggplot2::geom_point(aes_columns(colour = "method", shape = "method"), size = 1.6) +
    ggplot2::scale_x_continuous(
      trans = "log2", breaks = function(ends) 2^seq(2 * ceiling(log2(ends[1]) / 2), 44, by = 2),
      labels = function(n) parse(text = sprintf("2^%.0f", log2(n)))
    ) +
    (if (against_truth) ggplot2::scale_y_log10(labels = power_of_ten_labels)) +
    ggplot2::scale_colour_manual(
      values = series_colours(nlevels(table$method)), aesthetics = c("colour", "fill")
    ) +
    ggplot2::scale_shape_manual(values = rep_len(c(16, 17, 15, 3, 7, 8), nlevels(table$method))) +
    ggplot2::labs(
      x = paste0(counted, if (study$curve == "within") " within one run"),
      y = if (against_truth) "Mean squared error" else "Test error",
      colour = NULL, fill = NULL, shape = NULL,
      # The title's first letter is capitalised, unless the title contains a formula.
      title = wrap_labels(sub("^([a-z])([^~]*)$", "\\U\\1\\E\\2", study$title, perl = TRUE), 60)
    ) +
    (if (max(nchar(levels(table$method))) * nlevels(table$method) > legend_characters) {
      ggplot2::guides(colour = ggplot2::guide_legend(ncol = 2))
    }) +
    plot_theme()
}

# A legend with more characters than this would be wider than the plot, so it has two columns.
legend_characters <- 70

# In plot(study, x = "gradients"), R matches the string to the generic's `x` and the study to its
# `y`, so it dispatches on the string. Any other plot of a character vector is passed on unchanged.
#' @export
plot.character <- function(x, y, ...) {
  if (missing(y) || !inherits(y, "lqmc_study")) {
    return(NextMethod())
  }
  plot(y, ..., against = check_choice(x, "x", c("iterations", "gradients")))
}

# Returns the study's table with its confidence bands, and with factors to label the plot. `n` is
# the horizontal position, and `column` names the model and the kernel, of those that vary.
study_plot_data <- function(study, level, by_gradients) {
  table <- study$table
  if (by_gradients && anyNA(table$gradients)) {
    abort(
      "argument", "This study did not record its gradient evaluations.",
      "It used a sampler of your own, or was saved before version 0.8.0."
    )
  }
  if (by_gradients) table$n <- table$gradients
  spread <- exp(study_critical_value(study, level) * finite_or_zero(table$se / table$mse))
  table[c("lower", "upper")] <- list(table$mse / spread, table$mse * spread)
  join_varying <- function(...) {
    varying <- Filter(function(x) length(unique(x)) > 1, list(...))
    if (length(varying) > 0) do.call(paste, c(varying, sep = ", "))
  }
  # Gradient evaluations are counted in order to compare kernels, so these then have one panel.
  methods <- method_labels(table)
  table$column <- in_order(join_varying(table[["model"]], if (!by_gradients) table$kernel) %||% "")
  table$method <- in_order(join_varying(methods, if (by_gradients) table$kernel) %||% methods)
  table$integrand <- in_order(integrand_labels(table$integrand, table$kernel[1]))
  table
}

# Returns the label of each integrand, as plotmath text. A user's sampler names its own estimates.
integrand_labels <- function(names, kernel) {
  known <- if (kernel != users_sampler_label) builtin_integrands
  vapply(names, function(name) known[[name]]$label %||% deparse1(name), "")
}

power_of_ten_labels <- function(values) {
  notation <- strsplit(sprintf("%.0e", ifelse(is.na(values), 1, values)), "e", fixed = TRUE)
  parse(text = vapply(notation, function(pieces) {
    paste0(if (pieces[1] != "1") paste0(pieces[1], "%*%"), "10^", as.integer(pieces[2]))
  }, ""))
}

study_panels <- function(table) {
  labeller <- ggplot2::labeller(
    integrand = ggplot2::label_parsed, column = function(labels) wrap_labels(labels, strip_width)
  )
  if (nlevels(table$column) == 1) {
    ggplot2::facet_wrap("integrand", scales = "free_y", labeller = labeller)
  } else {
    ggplot2::facet_grid(integrand ~ column, scales = "free_y", labeller = labeller)
  }
}

# The rates r of the reference lines n^-r, and their line types: Langevin Monte Carlo with the
# paper's decreasing step size (Teh, Thiery and Vollmer, 2016), ordinary Monte Carlo, and the best
# of QMC.
reference_rates <- c("-2/3" = 2 / 3, "-1" = 1, "-2" = 2)
reference_line_types <- c("-2/3" = "dotdash", "-1" = "dashed", "-2" = "dotted")

# Returns two reference lines for each panel: the Monte Carlo rate just above the baseline method's
# curve, and 1/n^2 just below the curve that ends lowest. `decreasing` names the kernels that have a
# decreasing step size.
convergence_rate_lines <- function(table, decreasing) {
  panels <- split(table[table$mse > 0, ], ~ integrand + column, drop = TRUE)
  guides <- do.call(rbind, lapply(panels, function(panel) {
    curves <- split(panel, panel$method, drop = TRUE)
    lowest <- which.min(vapply(curves, function(curve) curve$mse[nrow(curve)], 0))
    rbind(
      reference_line(curves[[1]], if (panel$kernel[1] %in% decreasing) "-2/3" else "-1", TRUE),
      reference_line(curves[[lowest]], "-2", FALSE)
    )
  }))
  if (is.null(guides)) {
    return(NULL)
  }
  rates <- intersect(names(reference_rates), guides$rate)
  list(
    ggplot2::geom_segment(
      aes_columns(xend = "end", yend = "last", linetype = "rate"), guides, colour = "grey35"
    ),
    ggplot2::scale_linetype_manual(
      NULL, values = reference_line_types, limits = rates,
      labels = parse(text = sprintf("n^{%s}", rates))
    )
  )
}

# A reference line keeps at least the factor `gap` from its curve, and ends where it is the factor
# `drift` further away than that.
reference_line_rule <- c(gap = 1.6, drift = 8)

# Returns the ends of a reference line that runs `above` or below the later half of a `curve`.
reference_line <- function(curve, rate, above) {
  r <- reference_rates[[rate]]
  later <- curve[seq(max(1, nrow(curve) %/% 2), nrow(curve)), ]
  side <- if (above) 1 else -1
  heights <- side * (log(later$mse) + r * log(later$n))
  near <- which(max(heights) - heights <= log(reference_line_rule[["drift"]]))
  if (length(near) == 1) near <- intersect(near + c(-1, 0, 1), seq_along(heights))
  ends <- later$n[range(near)]
  values <- exp(side * max(heights)) * reference_line_rule[["gap"]]^side / ends^r
  data.frame(
    later[1, c("integrand", "column")], rate = rate, n = ends[1], mse = values[1], end = ends[2],
    last = values[2], row.names = NULL
  )
}
