#' Power, coverage and calibration by simulation
#'
#' Simulates data sets from a fit, refits the model to each, and compares the estimates with the
#' true values. Use it to choose the sample size of a study, to check the coverage of intervals, or
#' for simulation-based calibration.
#'
#' Each simulated data set has new groups, with random effects drawn from their true distribution.
#' Each refit keeps the priors, contrasts and spline bases of `fit`, and has a tolerance of 0.05
#' posterior standard deviations. The result depends only on `seed`, and not on the number of cores
#' or on any [future::plan()].
#'
#' A replicate whose fit gives a warning still counts. A replicate whose fit fails is left out. The
#' summary counts both, and `$problems` has their messages.
#'
#' @section Designs:
#' A design is a data frame with the predictors, grouping factors, offsets and weights of the
#' planned observations. It needs no response, except that a `cbind()` of counts gives the numbers
#' of trials. A row with a frequency weight of 3 becomes three observations. If one response
#' predicts another, as a mediator does, it is simulated first.
#'
#' Right-censored times are censored again, at times drawn from the Kaplan-Meier estimate of the
#' censoring distribution. That estimate comes from the design if it has the response, and otherwise
#' from the fit. So for a year of follow-up, give a design in which every time is censored at 365
#' days. Other kinds of censoring are refused.
#'
#' @param fit An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param data A design, or a list of designs to compare. `NULL` means the fitted data.
#' @param truth The true parameter values. `"posterior"` takes a posterior draw for each replicate,
#'   so that power allows for their uncertainty. A named vector or list sets some parameters, and
#'   leaves the rest at their posterior means. `"prior"` takes draws from the prior, for
#'   simulation-based calibration (Talts and others, 2018, \doi{10.48550/arXiv.1804.06788}).
#' @param replicates A whole number: the simulated data sets for each design.
#' @param seed A whole number, or `NULL` to use R's random number generator.
#' @param ... Must be empty.
#' @param level A number between 0 and 1: the probability of each central interval.
#' @param threads A whole number of processes, or `NULL` for the free cores. A design that takes
#'   only a few seconds uses one.
#' @return An `lqmc_simulation`. Its element `results` has a row for each design, replicate and
#'   parameter. `summary()` returns a data frame with a row for each design and parameter:
#'
#'   | Column | Meaning |
#'   | --- | --- |
#'   | `truth` | The mean of the true values |
#'   | `power` | The proportion of intervals that exclude 0, or `NA` for a positive parameter |
#'   | `coverage` | The proportion of intervals that contain the true value |
#'   | `bias` | The average of the posterior mean minus the true value |
#'   | `width` | The mean width of the intervals |
#'   | `calibration` | Under the prior, the p-value for uniform ranks of the true values |
#'   | `replicates`, `warned`, `failed` | The numbers of fits that succeeded, warned and failed |
#'
#'   `power_error`, `coverage_error` and `bias_error` are standard errors.
#' @concept sample size
#' @concept power analysis
#' @seealso [plot.lqmc_simulation()]
#' @export
#' @examples
#' fit <- lqmc(extra ~ group, data = sleep, seed = 1)
#' designs <- lapply(c(10, 20), function(n) data.frame(group = gl(2, n)))
#' study <- simulation_study(fit, designs, c(group2 = 1.5), replicates = 20, seed = 1, threads = 1)
#' study
#' plot(study)
simulation_study <- function(fit, data = NULL, truth = "posterior", replicates = 200, seed = NULL,
                             ..., level = 0.95, threads = NULL) {
  check_supplied("fit")
  check_dots_empty(...)
  fit <- check_regression(fit)
  if (is_survey_fit(fit)) {
    abort("argument", "A study cannot repeat the sampling design of a survey fit.")
  }
  replicates <- check_count(replicates, "replicates", low = 2, high = 2^20)
  level <- check_probability(level, "level")
  threads <- check_threads(threads)
  seed <- check_seed(seed)
  plans <- lapply(planned_designs(data), plan_replicates, fit, level)
  truths <- true_values(fit, truth, replicates, seed)
  seeds <- with_seed(seed, sample.int(.Machine$integer.max, replicates * length(plans)))
  bar <- delayed_progress_bar("Replicates", length(seeds))
  on.exit(bar$close())
  outcomes <- lapply(seq_along(plans), function(d) {
    before <- (d - 1) * replicates
    progress <- function(done) bar$update(before + done)
    run_replicates(plans[[d]], truths, seeds[before + seq_len(replicates)], threads, progress)
  })
  study <- new_simulation(fit, plans, outcomes, truth, level, seed)
  signal_replicate_problems(study)
  study
}

# Returns the planned designs as a named list of data frames. A NULL element means the fitted data.
planned_designs <- function(data) {
  if (is.null(data) || is.data.frame(data)) {
    return(list(`1` = data))
  }
  if (!is.list(data) || is.object(data) || length(data) == 0 || !all_are(data, is.data.frame)) {
    abort_argument("data", data, "a data frame, or a list of them")
  }
  labels <- element_names(data)
  labels[labels == ""] <- which(labels == "")
  stats::setNames(data, make.unique(labels))
}

simulation_format <- 1L

new_simulation <- function(fit, plans, outcomes, truth, level, seed) {
  labelled <- function(field) {
    do.call(rbind, Map(function(outcome, label) {
      tables <- lapply(outcome, `[[`, field)
      counts <- vapply(tables, NROW, 0L)
      data.frame(
        design = rep(label, sum(counts)), replicate = rep(seq_along(outcome), counts),
        do.call(rbind, tables), row.names = NULL, check.names = FALSE
      )
    }, outcomes, names(plans)))
  }
  rows <- vapply(plans, function(plan) nrow(model_data(plan$model$design)$frame), 0L)
  shown <- studied_variables(fit$model)
  table <- fit$model$table
  structure(
    list(
      format = simulation_format, title = fit$model$label, level = level, seed = seed,
      truth = if (is.character(truth)) truth else "given", replicates = length(outcomes[[1]]),
      designs = data.frame(design = names(plans), rows = unname(rows)),
      # `signed` is TRUE for a variable that can take either sign, so that its interval could
      # include 0.
      variables = data.frame(
        variable = fit$model$variables[shown], signed = (table$lower < 0 & table$upper > 0)[shown],
        slope = table$section[shown] == "coefficient" &
          !endsWith(fit$model$variables[shown], "(Intercept)")
      ),
      results = labelled("result"), problems = labelled("problem")
    ),
    class = "lqmc_simulation"
  )
}

# Returns the indices of the variables that a simulation study reports. These are the variables that
# a fit prints, apart from any constants. A Cox model's baseline hazard and intercept are also
# excluded, because their scale differs between replicates.
studied_variables <- function(model) {
  table <- model$table
  levels <- unlist(lapply(model$design$responses, function(design) {
    if (design_family(design)$stratifies) prefix_with_labels("(Intercept)", design$response_name)
  }))
  which(table$role == "printed" & table$section != "baseline" & table$lower < table$upper &
          !model$variables %in% levels)
}

signal_replicate_problems <- function(study) {
  failures <- study$problems[study$problems$failed, ]
  total <- study$replicates * nrow(study$designs)
  if (nrow(failures) == total) {
    abort("simulation", "Every replicate failed. The first error was: {failures$message[1]}")
  }
  if (nrow(failures) > 0) {
    warn(
      "simulation", "{nrow(failures)} of {total} replicates failed, and the rates leave them out.",
      "The first error was: {failures$message[1]}"
    )
  }
}
