# The rows for a `kind` of prediction, as evaluate_family() names them, or for that of a parameter.
# `omitted` are those that were left out for being NA.
prediction_rows <- function(fit, newdata, re_form = NULL, kind = "log_density", dpar = NULL) {
  dpar <- check_dpar(dpar, fit$model$design)
  design <- fit$model$design
  design <- keep_parts(keep_group_terms(design, re_form), needed_parts(design, kind, dpar))
  response <- switch(kind, draw = "trials", log_density = "all", "none")
  if (is.null(newdata)) {
    frame <- design$frame
    omitted <- attr(frame, "na.action")
    observed <- if (response != "none") design_response(design)
  } else {
    with_response <- response == "all" || (response == "trials" && identical(design$form, "counts"))
    with_weights <- response == "all" || (response == "trials" && identical(design$form, "share"))
    with_weights <- with_weights || (is.null(dpar) && needs_precisions(design, kind))
    also <- c(if (with_response) names(design$frame)[1], if (with_weights) "(weights)")
    also <- intersect(also, names(design$frame))
    frame <- new_frame(design, newdata, also)
    omitted <- NULL
    if (anyNA(frame, recursive = TRUE)) {
      frame <- stats::na.exclude(frame)
      omitted <- attr(frame, "na.action")
    }
    observed <- response_in_frame(frame, design, also, with_response)
  }
  rows <- as_observations(observed, design_predictors(design, frame))
  rows$names <- row.names(frame)
  rows$omitted <- omitted
  if (!is.null(design[["whole"]])) {
    rows$first_coefficient <- c(design$positions$coefficients, 1)[1] - 1
    rows$id <- if (is.null(newdata)) {
      design$rows
    } else {
      setdiff(seq_len(nrow(frame) + length(omitted)), omitted)
    }
  }
  rows$dpar <- dpar
  if (is.null(newdata) && is_pooled(fit)) {
    rows$imputed <- imputed_rows(fit, rows, function(one) {
      prediction_rows(one, NULL, re_form, kind, dpar)
    })
  }
  rows
}

response_in_frame <- function(frame, design, also, with_response) {
  if (with_response) {
    return(design_response(design, frame[also]))
  }
  list(trials = check_counts(read_frequencies(design, frame), "weights", attr(frame, "row.names")))
}
