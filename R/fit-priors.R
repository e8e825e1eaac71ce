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
  note <- truncation_notes(leading_bounds(model), prior_kinds[model$priors["kind", ] + 1])
  centred <- column_variables(model)[unique(model$intercepts[model$centres != 0]) + 1]
  note[centred] <- "predictors centred"
  for (set in threshold_sets(model)) note[set] <- note[set[1]]
  for (set in sorted_sets(model)) note[set] <- sub(", $", "", paste("ordered,", note[set]))
  upper <- model$table$upper[seq_along(note)]
  capped <- is.finite(upper) & upper != 1
  note[capped] <- sprintf("truncated at 0 and %.3g", upper[capped])
  note[which(model$table$section == "baseline")] <- "jointly uniform"
  data.frame(
    variable = model$variables[seq_len(model$global)], prior = format_priors(model$priors),
    note = with_terms_own(note, model, "notes")
  )
}

format_priors <- function(table) {
  as.character(Map(format_prior, prior_kinds[table[1, ] + 1], table[2, ], table[3, ], table[4, ]))
}

truncation_notes <- function(bounds, kinds) {
  note <- character(length(kinds))
  note[bounds == bounds_of[["scale"]] & kinds %in% c("flat", "normal", "student_t")] <-
    "truncated at 0"
  note[bounds == bounds_of[["over_one"]]] <- "truncated at 1"
  replace(note, bounds == bounds_of[["probability"]] & kinds != "beta", "truncated at 0 and 1")
}
