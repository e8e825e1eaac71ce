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
  table <- prior_columns(model)
  kinds <- prior_kinds[table["kind", ] + 1]
  note <- truncation_notes(variable_bounds(model)[seq_along(kinds)], kinds)
  centred <- unique(model$intercepts[model$centres != 0]) + 1
  note[centred] <- "predictors centred"
  note[threshold_positions(model)] <- paste0(
    "ordered", if (length(centred) > 0) ", predictors centred"
  )
  shrunk <- shrunk_columns(model)
  note[shrunk] <- paste("in units of", signif(table["scale", shrunk], 3))
  correlations <- sum(variable_bounds(model) == bounds_of[["correlation"]])
  lkj <- if (correlations > 0) format_prior("lkj", scale = model$terms[[1]]$lkj_shape)
  scales <- horseshoe_columns(model)
  data.frame(
    variable = model$variables[seq_len(model$global)],
    prior = c(format_priors(table), rep(lkj, correlations), format_priors(scales)),
    note = c(
      note, rep("jointly", correlations),
      ifelse(
        seq_along(horseshoe_positions(model)) == 2, "for 1 / scale^2", "for the scale, above 0"
      )
    )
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
