check_simulation <- function(study, name) {
  check_class(study, name, "lqmc_simulation", "a study from `simulation_study()`")
  check_saved_format_version(study$format, simulation_format, "study")
  study
}

#' @rdname simulation_study
#' @param object,x An `lqmc_simulation`.
#' @export
summary.lqmc_simulation <- function(object, ...) {
  check_dots_empty(...)
  study <- check_simulation(object, "object")
  cells <- expand.grid(
    variable = seq_len(nrow(study$variables)), design = seq_len(nrow(study$designs))
  )
  table <- do.call(rbind, Map(function(v, d) {
    label <- study$designs$design[d]
    variable <- study$variables[v, ]
    results <- study$results[study$results$design == label, ]
    results <- results[results$variable == variable$variable, ]
    failed <- study$problems$failed[study$problems$design == label]
    data.frame(
      study$designs[d, ], variable = variable$variable, replicate_summary(results, variable$signed),
      calibration = if (study$truth == "prior") uniformity_p_value(results$rank) else NA_real_,
      replicates = nrow(results), warned = sum(!failed), failed = sum(failed)
    )
  }, cells$variable, cells$design))
  `row.names<-`(table, NULL)
}

replicate_summary <- function(results, signed) {
  with_error <- function(name, mean, error) {
    stats::setNames(list(mean, error), paste0(name, c("", "_error")))
  }
  # The standard error of a proportion is computed after adding two successes and two failures
  # (Agresti and Coull), so that it stays positive when all replicates agree.
  rate <- function(name, events) {
    eased <- (sum(events) + 2) / (length(events) + 4)
    with_error(name, mean(events), sqrt(eased * (1 - eased) / (length(events) + 4)))
  }
  misses <- results$mean - results$truth
  c(
    truth = mean(results$truth),
    rate("power", if (signed) results$lower > 0 | results$upper < 0 else NA),
    rate("coverage", results$lower <= results$truth & results$truth <= results$upper),
    with_error("bias", mean(misses), stats::sd(misses) / sqrt(length(misses))),
    width = mean(results$upper - results$lower)
  )
}

# Returns the Kolmogorov-Smirnov p-value for uniform ranks. Ranks among finitely many draws have
# ties, which matter little here, so the warning about them is suppressed.
uniformity_p_value <- function(ranks) {
  if (length(ranks) == 0) NA_real_ else suppressWarnings(stats::ks.test(ranks, "punif")$p.value)
}

#' @rdname simulation_study
#' @param digits A whole number of significant digits.
#' @export
print.lqmc_simulation <- function(x, digits = 3, ...) {
  table <- summary(check_simulation(x, "x"))
  digits <- check_count(digits, "digits", high = 15)
  source <- c(posterior = "posterior draws", prior = "draws from the prior", given = "given values")
  cat("Simulation study of ", x$title, "\n", format_count(x$replicates), " replicates at ",
      source[x$truth], ", with ", 100 * x$level, "% intervals. Standard errors are in brackets.\n",
      sep = "")
  number <- function(values, digits) vapply(signif(values, digits), format, "", scientific = 3)
  for (label in x$designs$design) {
    rates <- table[table$design == label, ]
    rate <- function(name) {
      cells <- sprintf("%.3f (%.3f)", rates[[name]], rates[[paste0(name, "_error")]])
      replace(cells, is.na(rates[[name]]), "")
    }
    cat("\n", if (nrow(x$designs) > 1) paste0("Design ", label, ": "), format_count(rates$rows[1]),
        " rows; ", rates$warned[1], " replicates warned, and ", rates$failed[1], " failed.\n",
        sep = "")
    cells <- cbind(
      truth = if (x$truth != "prior") number(rates$truth, digits),
      power = if (x$truth != "prior") rate("power"), coverage = rate("coverage"),
      bias = sprintf("%s (%s)", number(rates$bias, 2), number(rates$bias_error, 2)),
      `calibration p` = if (x$truth == "prior") number(rates$calibration, 2)
    )
    print(`rownames<-`(cells, rates$variable), quote = FALSE, right = TRUE)
  }
  if (nrow(x$problems) > 0) cat("\nThe messages are in `$problems`.\n")
  invisible(x)
}
