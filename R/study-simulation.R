#' Power, coverage and calibration by simulation
#'
#' Simulates responses from a fit, fits the same model to each, and tabulates what those fits say of
#' the true values. It answers how large the next study must be, whether the intervals can be
#' trusted at that size, and whether the model is computed correctly.
#'
#' Every replicate has new groups, whose effects are drawn from the true sds and correlations. The
#' priors stay those of `fit`, even where they were scaled to its data; so do its contrasts and the
#' bases of its smooths. The result depends only on `seed`, and not on the cores or on any
#' [future::plan()] that shares the work. Each refit is run to 0.05 posterior sds, which is far
#' below the noise of a replicate.
#'
#' A replicate whose fit warns still counts towards the rates, as it would for its analyst. One that
#' fails has no result. Both are counted, and `$problems` has their messages.
#'
#' @section Designs:
#' A design has the predictors, groups, offsets and weights of the planned rows. It needs no
#' response, except for `cbind()` of counts, whose totals are its trials. A row of frequency 3 is
#' three rows. A response that predicts another, as a mediator does, is simulated first and passed
#' on.
#'
#' Right-censored times are censored again, at times drawn from the Kaplan-Meier estimate of the
#' censoring. That is the design's own if it has the response, and otherwise the fit's. So a design
#' whose rows are all censored at 365 has a year of follow-up. Other censoring is refused.
#'
#' @param fit An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param data A data frame of planned rows; a list of them, perhaps named, to compare; or `NULL`
#'   for the rows that were fitted.
#' @param truth `"posterior"` takes a posterior draw for each replicate, so that power allows for
#'   what is not known. A named vector or list gives some variables their values, and the rest their
#'   posterior means. `"prior"` takes draws from the prior, under which every interval must have its
#'   stated coverage (Talts and others, 2018, \doi{10.48550/arXiv.1804.06788}).
#' @param replicates A whole number, for each design.
#' @param seed A whole number, or `NULL` to take one from R's random numbers.
#' @param ... Must be empty.
#' @param level A number between 0 and 1: the probability in each central interval.
#' @param threads A whole number of processes, or `NULL` for the free cores. They are started only
#'   for a design that would otherwise take over a few seconds.
#' @return An `lqmc_simulation`, whose `results` has a row for each design, replicate and variable.
#'   `summary()` gives a data frame with a row for each design and variable:
#'
#'   | Column | Meaning |
#'   | --- | --- |
#'   | `truth` | The mean of the true values |
#'   | `power` | The proportion of intervals that leave out 0; `NA` for a variable of one sign |
#'   | `coverage` | The proportion that hold the true value |
#'   | `bias` | The mean of the posterior mean less the true value |
#'   | `width` | The mean width of the interval |
#'   | `calibration` | Under the prior, a p-value that the truth's posterior rank is uniform |
#'   | `replicates`, `warned`, `failed` | How many have a result, and how many warned or have none |
#'
#'   Each of `power`, `coverage` and `bias` has its standard error in a column such as
#'   `power_error`.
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
    abort("simulation", "Every replicate failed. The first said: {failures$message[1]}")
  }
  if (nrow(failures) > 0) {
    warn(
      "simulation", "{nrow(failures)} of {total} replicates failed, and the rates leave them out.",
      "The first said: {failures$message[1]}"
    )
  }
}
