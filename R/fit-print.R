#' @rdname summary.lqmc_fit
#' @export
print.lqmc_fit <- function(x, digits = 3, ..., details = NULL) {
  x <- check_fit(x, "x")
  digits <- check_count(digits, "digits", high = 15)
  details <- check_flag(details %||% (!has_formula(x) || !is_tuned(x$kernel)), "details")
  cat(paste("Model:", x$model$label), sep = "\n")
  if (has_formula(x)) {
    cat(paste("      ", c(design_notes(x$model$design), survey_note(x))), sep = "\n")
  }
  cat("\n")
  shown <- shown_variables(x)
  figures <- summarise_variables(x, shown)
  table <- format_summary(figures, digits)
  print(table[, details | colnames(table) != "rhat", drop = FALSE], quote = FALSE, right = TRUE)
  left <- length(x$model$variables) - length(shown)
  random <- Filter(function(term) is_random(term) && !is_residual(term), x$model[["terms"]])
  if (left > 0 && has_formula(x) && length(shown) == x$model$global &&
        left == length(unlist(lapply(random, effects_of_own_levels)))) {
    cat("... and", format_count(left), "random effects, in ranef() and summary().\n")
  } else if (left > 0) {
    cat("... and", format_count(left), "more in summary().\n")
  }
  cat(c("", if (details) sampler_lines(x), if (!details || is_pooled(x)) mcse_notes(x)), sep = "\n")
  cat(c(modes_note(x), heavy_tail_note(figures), fit_verdict(x)), sep = "\n")
  invisible(x)
}

# Returns the positions of the variables that come before the random effects. The spline weights of
# a Cox baseline hazard are left out, since they cannot be interpreted individually.
printable_variables <- function(fit) {
  leading <- seq_len(fit$model$before_effects)
  leading[fit$model$table$section[leading] != "baseline"]
}

max_printed_rows <- 40

shown_variables <- function(fit) utils::head(printable_variables(fit), max_printed_rows)

# Formats a summary table. Each row is rounded to the decimal place that gives the row's sd `digits`
# significant digits. A mean that is large relative to its sd therefore keeps its precision.
format_summary <- function(table, digits) {
  spread <- ifelse(is.na(table$sd), robust_sd(table$q2.5, table$q97.5), table$sd)
  decimals <- digits - 1 - finite_or_zero(floor(log10(spread)))
  values <- as.matrix(table[c("mean", "sd", "q2.5", "q97.5")])
  cells <- ifelse(
    rep(abs(decimals) < 9, 4), sprintf("%.*f", pmax(decimals, 0), values),
    sprintf("%.*e", digits, values)
  )
  error <- if (any(is.na(table$error) & !is.na(table$mcse))) "mcse" else "error"
  # A column is easier to read in one notation, so only extreme values use scientific notation.
  errors <- vapply(signif(table[[error]], 2), format, "", scientific = 3, decimal.mark = ".")
  matrix(
    c(cells, errors, sprintf("%.2f", table$rhat)), nrow(table),
    dimnames = list(table$variable, c("mean", "sd", "2.5%", "97.5%", "MC error", "rhat"))
  )
}

# Describes the length of a run, as in "4 chains of 512 steps".
format_run <- function(fit) {
  paste(
    fit$chains, if (fit$chains == 1) "chain" else "chains", "of", format_count(fit$steps), "steps"
  )
}

survey_note <- function(fit) {
  if (is_survey_fit(fit)) {
    paste("a weighted pseudo-posterior, with its variance corrected for", fit$survey$description)
  }
}

mcse_notes <- function(fit) {
  errors <- stopping_rule_errors(fit)
  meaning <-
    "sd is the posterior standard deviation; MC error is the mean's Monte Carlo standard error."
  if (is_pooled(fit)) {
    return(c(meaning, sprintf(
      "Pooled over %d imputations. The largest MC error is %.2g sd; more imputations reduce it.",
      length(fit$imputations), max(errors[fit$model$table$role == "printed", "mean"])
    )))
  }
  ends <- if (!is.null(fit$estimates$quantile_error)) errors[, "ends"]
  means <- errors[, "mean"]
  limits <- c(
    if (is_numbers(means)) sprintf("%.2g%% of sd for means", 100 * max(means)),
    if (is_numbers(ends)) sprintf("%.2g%% for quantiles", 100 * max(ends))
  )
  largest <- if (length(limits) > 0) paste0(" The largest MC error is ", english_list(limits), ".")
  c(meaning, paste0(format_run(fit), ".", largest))
}

sampler_lines <- function(fit) {
  spec <- fit$sampler$kernel
  leaps <- if (spec$kind == "underdamped") sprintf(" x %d", spec$leapfrogs) else ""
  tuned <- if (has_tuned_step(fit$kernel)) sprintf(" (%.2g%s)", spec$step, leaps)
  accepted <- if (fit$kernel$adjusted) {
    sprintf(", %.0f%% accepted", 100 * mean(fit$moments$acceptance))
  }
  thinned <- if (length(fit$iterations) < fit$steps) {
    sprintf("; %s stored", format_count(length(fit$iterations)))
  }
  c(
    paste0("Kernel: ", format(fit$kernel), tuned, accepted, ", on ", fit$driver$label),
    paste0("Run:    ", format_run(fit), " after ", format_count(fit$warmup), " of warm-up", thinned)
  )
}

# A summary's attribute `brief` has the number of rows to print (`shown`), the convergence `verdict`
# and the original number of `rows`. If rows have since been added or removed, the table is printed
# as a plain data frame.

#' @export
print.lqmc_summary <- function(x, digits = 3, ...) {
  brief <- attr(x, "brief")
  table <- as.data.frame(x)
  if (!identical(brief$rows, nrow(table))) {
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  print(table[seq_len(brief$shown), ], digits = digits, ...)
  if (brief$shown < brief$rows) {
    cat(
      "... and", format_count(brief$rows - brief$shown), "more rows; as.data.frame() shows all.\n"
    )
  }
  cat("", heavy_tail_note(table), brief$verdict, sep = "\n")
  invisible(x)
}

#' @export
as.data.frame.lqmc_summary <- function(x, ...) {
  as.data.frame(structure(x, class = "data.frame", brief = NULL), ...)
}

#' @export
`[.lqmc_summary` <- function(x, ...) as.data.frame(x)[...]

# ggeffects takes a list for empty if as.character() gives "NULL" for any of its fields.
#' @export
as.character.lqmc_fit <- function(x, ...) check_fit(x, "x")$model$label
