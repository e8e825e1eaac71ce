#' The priors of a fit
#'
#' Lists the prior of each parameter, whether you gave it or it is a default.
#'
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param ... Not used.
#' @return A data frame with the columns `variable`, `prior` and `note`. A prior's numbers are the
#'   arguments of its function, so `exponential(2)` has the rate 2. The note says how the prior
#'   applies:
#'
#'   | Note | Meaning |
#'   | --- | --- |
#'   | jointly | The prior is the marginal of a joint distribution |
#'   | predictors centred | It is the prior in the same model with centred predictors |
#'   | given the slopes with your priors | This default applies when those slopes are 0 |
#'   | gap from | The prior is on the distance from the threshold that the note names |
#'   | at the typical disc | For the parameter times the mean observation's discrimination |
#' @seealso [priors] for the defaults.
#' @export
#' @examples
#' prior_summary(lqmc(mpg ~ wt, data = mtcars, seed = 1))
prior_summary <- function(object, ...) UseMethod("prior_summary")

#' @rdname prior_summary
#' @rawNamespace S3method(rstantools::prior_summary, lqmc_regression)
#' @export
prior_summary.lqmc_regression <- function(object, ...) {
  check_method_dots(...)
  model <- check_regression(object, "object")$model
  note <- joined_notes(centring_notes(model), bounds_notes(model))
  for (set in order_conditioned_thresholds(model)) note[set] <- joined_notes("ordered", note[set])
  is_baseline <- model$table$section[seq_along(note)] == "baseline"
  note[is_baseline & table_kinds(model$priors) == "beta"] <-
    paste0("jointly uniform", if (revises_constants(model$design)) ", then rescaled")
  data.frame(
    variable = model$variables[seq_len(model$global)],
    prior = format_priors(marginal_priors(model)), note = with_term_priors(note, model, "notes")
  )
}

joined_notes <- function(first, second) {
  paste0(first, ifelse(first != "" & second != "", ", ", ""), second)
}

# Returns notes for prior_summary(), one for each variable other than random effects and the
# coefficients of smooths. If the prior is on a transformation of the variable, the note says so.
# For example, "predictors centred" marks a prior on the intercept at the covariates' means.
centring_notes <- function(model) {
  centring <- model$centring
  columns <- coef_positions(model)
  notes <- character(length(columns))
  marginals <- block_priors(centring, model$priors[, columns, drop = FALSE])
  for (k in seq_along(marginals)) {
    set <- centring$sets[[k]]
    depends <- rowSums(marginals[[k]]$values[, -set, drop = FALSE] != 0) > 0
    outside <- c("given the slopes with your priors", "predictors centred")[
      1 + centring$is_intercept[k]
    ]
    notes[set] <- joined_notes(
      ifelse(marginals[[k]]$correlated, "jointly", ""), ifelse(depends, outside, "")
    )
  }
  notes <- joined_notes(notes, ifelse(centring$scaled_by > 0, "at the typical disc", ""))
  notes <- replace(character(model$global), columns, notes)
  for (set in threshold_sets(model)) {
    origin <- intersect(set, columns)
    gaps <- intersect(set, threshold_gap_positions(model))
    notes[set] <- notes[origin]
    notes[gaps] <- joined_notes(
      paste("gap from", model$variables[gaps + sign(origin - gaps)]),
      if (centring$scaled_by[match(origin, columns)] > 0) "at the typical disc" else ""
    )
  }
  notes
}

# Returns a note on the bounds of each prior that is truncated, and "" for the other priors.
bounds_notes <- function(model) {
  ends <- prior_bounds(model)
  reach <- prior_support(model$priors)
  cut <- ends$lower > reach$lower | ends$upper < reach$upper
  ifelse(cut, as.character(Map(describe_truncation, ends$lower, ends$upper)), "")
}
