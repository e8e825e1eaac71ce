#' Summarise and plot an MSE study
#'
#' Gives the mean squared errors of an [mse_study()], the factors by which they differ between
#' methods, and their rates of convergence.
#'
#' @section The rate of convergence:
#' The rate is the least-squares slope of log MSE against the log of the number of steps. The
#' shortest runs are often dominated by the starting point. They are dropped one at a time, until
#' the log-log curve shows no significant curvature, or only three runs remain. No run is dropped if
#' you give `m`, or with `curve = "within"`.
#'
#' The slope's standard error comes from the replicates. It is increased if the points scatter about
#' the line more than the replicates explain. That is common for CUD noise, because the quality of
#' the generator varies with `m`.
#'
#' @param x,object An `lqmc_study` from [mse_study()] or [lqmc_experiment()].
#' @param level A number between 0 and 1: the confidence level of intervals and bands.
#' @param ... Must be empty, except for `print()`.
#' @param m A vector of whole numbers: the runs to summarise. `NULL` means all.
#' @param against A string: whether the horizontal axis counts `"iterations"` or `"gradients"`.
#'   `plot(study, x = "gradients")` is accepted too, with `x` naming the axis. A minibatch counts as
#'   a fraction of a gradient. Warm-up and delayed rejections are not counted.
#' @return `as.data.frame()` has the columns `method`, `m`, `n`, `integrand`, `mse`, and its
#'   standard error `se`. It also has `kernel` and `model` if the study has several, and `gradients`
#'   if that differs from `n`.
#'
#'   `summary()` returns a list of three data frames:
#'
#'   * `reduction` has the first method's MSE divided by each other method's, with a confidence
#'     interval.
#'   * `slopes` has the rate of convergence, its standard error, and the range of `m` (`from` and
#'     `to`) that was used.
#'   * `errors` splits each MSE into `squared_bias` and `variance`. The squared bias is an unbiased
#'     estimate, so it can be slightly negative.
#'
#'   `plot()` returns a ggplot object with log axes, a panel for each integrand, and confidence
#'   bands. Reference lines have the slopes -1 (ordinary Monte Carlo) and -2. With a decreasing step
#'   size, -2/3 replaces -1.
#' @export
#' @examples
#' study <- lqmc_experiment("double_well", m = 10:13, seed = 1)
#' head(as.data.frame(study))
#' summary(study)$slopes
#' summary(study, m = 12:13)$slopes
summary.lqmc_study <- function(object, level = 0.95, ..., m = NULL) {
  check_dots_empty(...)
  table <- check_study(object, "object")$table
  critical <- study_critical_value(object, level)
  if (!is.null(m)) {
    if (!is_numbers(m) || !all(m %in% table$m)) {
      abort_argument("m", m, paste("among the study's values,", toString(unique(table$m))))
    }
    table <- table[table$m %in% m, ]
  }
  structure(
    list(
      reduction = reduction_table(table, critical),
      slopes = slope_table(table, settled = is.null(m) && object$curve == "complete"),
      errors = table[setdiff(names(table), c("se", "gradients"))]
    ),
    class = "lqmc_study_summary"
  )
}

study_critical_value <- function(study, level) {
  stats::qt((1 + check_probability(level, "level")) / 2, study$replicates - 1)
}

# Returns a label for each row's run length, by which methods are compared. Complete runs are
# matched by m, because the period of a given sequence need not be exactly 2^m - 1.
run_length_key <- function(table) {
  is_last <- table$n == stats::ave(table$n, table$method, table$m, FUN = max)
  paste(table$m, ifelse(is_last, "whole", table$n))
}

reduction_table <- function(table, critical) {
  is_baseline <- table$method == table$method[1]
  cell <- paste(panel_of(table), run_length_key(table))
  others <- table[!is_baseline, ]
  baseline <- table[is_baseline, ][match(cell[!is_baseline], cell[is_baseline]), ]
  reduction <- baseline$mse / others$mse
  spread <- exp(critical * sqrt((baseline$se / baseline$mse)^2 + (others$se / others$mse)^2))
  data.frame(
    others[intersect(c("method", "kernel", "integrand", "m", "n", "model"), names(table))],
    reduction = reduction, lower = reduction / spread, upper = reduction * spread, row.names = NULL
  )
}

# Returns how many significant digits show the smallest of some `relative` errors to two digits.
digits_for <- function(relative, fewest) {
  min(max(fewest, 2 - floor(log10(relative[relative > 0])), na.rm = TRUE), 10)
}

#' @export
print.lqmc_study_summary <- function(x, ...) {
  digits <- digits_for(x$reduction$upper / x$reduction$reduction - 1, 3)
  if (x$errors$kernel[1] == users_sampler_label) {
    x[] <- lapply(x, function(table) replace(table, "method", list(method_labels(table))))
  }
  show <- function(heading, table, digits) {
    if (length(unique(x$errors$kernel)) == 1) table$kernel <- NULL
    if (nrow(table) == 0) {
      return()
    }
    cat(heading, "\n", sep = "")
    print(table, digits = digits, row.names = FALSE)
    cat("\n")
  }
  longest <- function(table) table[run_length_key(table) == paste(max(x$errors$m), "whole"), ]
  show(
    sprintf("MSE of %s divided by each other method's, in the longest run:", x$errors$method[1]),
    if (nrow(x$reduction) > 0) longest(x$reduction) else x$reduction, digits
  )
  show("Slope of log MSE on log n, and the range of m that it was fitted to:", x$slopes, 3)
  show("Squared bias and variance, in the longest run:", longest(x$errors), digits)
  cat("$reduction and $errors hold every run.\n")
  invisible(x)
}

#' @rdname summary.lqmc_study
#' @export
as.data.frame.lqmc_study <- function(x, ...) {
  check_method_dots(...)
  table <- check_study(x, "x")$table
  table[c(
    "method", "m", "n", "integrand", "mse", "se", if (length(unique(table$kernel)) > 1) "kernel",
    intersect("model", names(table)), informative_gradients(table)
  )]
}

#' @rdname summary.lqmc_study
#' @export
print.lqmc_study <- function(x, ...) {
  table <- check_study(x, "x")$table
  truths <- if (is.null(table[["model"]])) list(x$truth) else x$truth
  methods <- unique(unlist(lapply(truths, `[[`, "method")))
  truth <- if (length(methods) > 0) paste0("; truth: ", toString(methods))
  cat("MSE study of ", x$title, " (", x$replicates, " replicates", truth, ")\n", sep = "")
  writeLines(strwrap(c(x$notes, if (x$curve == "within") within_note), 80))
  for (panel in split(table, in_order(panel_of(table)))) {
    heading <- toString(c(panel[["model"]][1], panel$kernel[1]))
    cat("\n", panel$integrand[1], ": ", heading, "\n", sep = "")
    print_study_panel(panel)
  }
  longest <- table[table$n == max(table$n), ]
  if (isTRUE(any(longest[["squared_bias"]] > longest$mse / 2))) writeLines(c("", bias_note))
  invisible(x)
}

# Prints each method's MSE at each run length, and the baseline's MSE over each of the others.
print_study_panel <- function(panel) {
  lengths <- in_order(run_length_key(panel))
  methods <- if (panel$kernel[1] == users_sampler_label) method_labels(panel) else panel$method
  mse <- tapply(panel$mse, list(lengths, in_order(methods)), identity)
  ratios <- mse[, 1] / mse[, -1, drop = FALSE]
  colnames(ratios) <- sprintf("%s/%s", colnames(mse)[1], colnames(ratios))
  digits <- digits_for(panel$se / panel$mse, 4)
  shown <- data.frame(
    n = format_count(panel$n[!duplicated(lengths)]), signif(mse, digits),
    signif(ratios, if (digits > 4) digits else 3), check.names = FALSE
  )
  print(shown, row.names = FALSE, digits = digits)
}

bias_note <- "Bias makes up most of some MSEs in the longest run: see summary()."

within_note <- paste(
  "This is the running average of one run. A CUD sequence is balanced only over its whole period,",
  "so the curve differs from that of complete runs."
)
