#' Read and plot a study
#'
#' @param x,object An `lqmc_study` from [mse_study()] or [lqmc_experiment()].
#' @param level A number between 0 and 1: the confidence level of intervals and bands.
#' @param ... Must be empty, except for `print()`.
#' @return `as.data.frame()`: the columns `method`, `m`, `n`, `integrand`, `mse` and `se` (its
#'   standard error over replicates), and `kernel` if the study has several.
#'
#'   `summary()`: a list of three data frames. `reduction` has the first method's MSE over each
#'   other method's, with a confidence interval. `slopes` has the least-squares slope of log MSE on
#'   log `n`, with its standard error. `errors` splits each MSE into `squared_bias` and `variance`;
#'   the first is an unbiased estimate, so it can fall a little under zero.
#'
#'   `plot()`: a ggplot object with log axes, a panel for each integrand, confidence bands, and
#'   guides of slope -1 (Monte Carlo) and -2.
#' @export
#' @examples
#' study <- lqmc_experiment("double_well", m = 10:13, seed = 1)
#' head(as.data.frame(study))
#' summary(study)$slopes
summary.lqmc_study <- function(object, level = 0.95, ...) {
  check_dots_empty(...)
  table <- check_study(object, "object")$table
  critical <- study_critical_value(object, level)
  structure(
    list(
      reduction = reduction_table(table, critical), slopes = slope_table(table),
      errors = table[setdiff(names(table), "se")]
    ),
    class = "lqmc_study_summary"
  )
}

study_critical_value <- function(study, level) {
  stats::qt((1 + check_probability(level, "level")) / 2, study$replicates - 1)
}

reduction_table <- function(table, critical) {
  is_baseline <- table$method == table$method[1]
  others <- table[!is_baseline, ]
  cell <- function(rows) paste(rows$kernel, rows$integrand, rows$n)
  baseline <- table[is_baseline, ][match(cell(others), cell(table[is_baseline, ])), ]
  reduction <- baseline$mse / others$mse
  spread <- exp(critical * sqrt((baseline$se / baseline$mse)^2 + (others$se / others$mse)^2))
  data.frame(
    others[c("method", "kernel", "integrand", "m", "n")],
    reduction = reduction, lower = reduction / spread, upper = reduction * spread, row.names = NULL
  )
}

slope_table <- function(table) {
  curves <- split(table, in_order(paste(table$method, table$kernel, table$integrand)))
  slopes <- do.call(rbind, lapply(curves, function(curve) {
    centred <- log(curve$n) - mean(log(curve$n))
    weights <- if (nrow(curve) > 1) centred / sum(centred^2) else NA_real_
    data.frame(
      curve[1, c("method", "kernel", "integrand")],
      slope = sum(weights * log(curve$mse)), se = sqrt(sum((weights * curve$se / curve$mse)^2))
    )
  }))
  row.names(slopes) <- NULL
  slopes
}

#' @export
print.lqmc_study_summary <- function(x, ...) {
  longest <- max(x$errors$n)
  show <- function(heading, table) {
    if (length(unique(x$errors$kernel)) == 1) table$kernel <- NULL
    if (nrow(table) == 0) {
      return()
    }
    cat(heading, "\n", sep = "")
    print(table, digits = 3, row.names = FALSE)
    cat("\n")
  }
  show(
    sprintf("MSE of %s over that of each other method, in the longest run:", x$errors$method[1]),
    x$reduction[x$reduction$n == longest, ]
  )
  show("Slope of log MSE on log n:", x$slopes)
  show("Bias beside variance, in the longest run:", x$errors[x$errors$n == longest, ])
  cat("$reduction and $errors hold every run.\n")
  invisible(x)
}

#' @rdname summary.lqmc_study
#' @export
as.data.frame.lqmc_study <- function(x, ...) {
  check_dots_empty(..., harmless = data_frame_arguments)
  table <- check_study(x, "x")$table
  several <- length(unique(table$kernel)) > 1
  table[c("method", "m", "n", "integrand", "mse", "se", if (several) "kernel")]
}

#' @rdname summary.lqmc_study
#' @export
print.lqmc_study <- function(x, ...) {
  table <- check_study(x, "x")$table
  truth <- if (!is.null(x$truth)) paste0("; truth: ", x$truth$method)
  cat("MSE study of ", x$title, " (", x$replicates, " replicates", truth, ")\n", sep = "")
  writeLines(strwrap(c(x$notes, if (x$curve == "within") within_note), 80))
  for (panel in split(table, in_order(paste(table$integrand, table$kernel)))) {
    cat("\n", panel$integrand[1], ": ", panel$kernel[1], "\n", sep = "")
    mse <- tapply(
      panel$mse, list(in_order(format_count(panel$n)), in_order(panel$method)), identity
    )
    ratios <- mse[, 1] / mse[, -1, drop = FALSE]
    colnames(ratios) <- sprintf("%s/%s", colnames(mse)[1], colnames(ratios))
    print(data.frame(n = rownames(mse), signif(mse, 4), signif(ratios, 3), check.names = FALSE),
          row.names = FALSE)
  }
  invisible(x)
}

within_note <- paste(
  "This is the running average of one run. A CUD sequence is balanced only over its whole period,",
  "so the curve differs from that of complete runs."
)
