#' The priors of a fit
#'
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param ... Must be empty.
#' @return A data frame: `variable`, `prior`, and a `note` on how it applies.
#' @seealso [priors] for the defaults.
#' @export
#' @examples
#' prior_summary(lqmc(mpg ~ wt, data = mtcars, seed = 1))
prior_summary <- function(object, ...) UseMethod("prior_summary")

#' @rdname prior_summary
#' @rawNamespace S3method(rstantools::prior_summary, lqmc_regression)
#' @export
prior_summary.lqmc_regression <- function(object, ...) {
  check_dots_empty(...)
  model <- check_regression(object, "object")$model
  note <- bounds_notes(model)
  centred <- column_variables(model)[unique(model$intercepts[model$centres != 0]) + 1]
  note[centred] <- sub(", $", "", paste("predictors centred,", note[centred]))
  for (set in threshold_sets(model)) note[set] <- note[set[1]]
  for (set in sorted_sets(model)) note[set] <- sub(", $", "", paste("ordered,", note[set]))
  note[which(model$table$section == "baseline")] <- "jointly uniform"
  data.frame(
    variable = model$variables[seq_len(model$global)], prior = format_priors(model$priors),
    note = with_terms_own(note, model, "notes")
  )
}

# For the priors that reach past the range that they are given.
bounds_notes <- function(model) {
  ends <- prior_ends(model)
  reach <- table_reach(model$priors)
  cut <- ends$lower > reach$lower | ends$upper < reach$upper
  ifelse(cut, as.character(Map(bounds_note, ends$lower, ends$upper)), "")
}
