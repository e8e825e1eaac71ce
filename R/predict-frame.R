# Builds the observations at which to predict, from `newdata` or else from the fitted data. The
# prediction is of response `r`, or of its distributional parameter `dpar`. `kind` is "link",
# "mean", "variance", "draw" or "log_density", and only the data that this kind needs are read. For
# example, only "log_density" needs the value of the response. The field `omitted` lists the
# observations that were dropped for missing values.
prediction_rows <- function(fit, r, newdata, re_form = NULL, kind = "log_density", dpar = NULL) {
  design <- keep_re_form_terms(fit_response(fit, r), re_form, fit$model$design$responses)
  dpar <- check_dpar(dpar, design)
  design <- keep_predictors(design, needed_predictors(design, kind, dpar))
  response <- switch(kind, draw = "trials", log_density = "all", "none")
  if (is.null(newdata)) {
    frame <- design$frame
    omitted <- attr(frame, "na.action")
    observed <- if (response != "none") observed_response(design)
  } else {
    with_response <- response == "all" || (response == "trials" && identical(design$form, "counts"))
    with_weights <- response == "all" || (response == "trials" && identical(design$form, "share"))
    with_weights <- with_weights || (is.null(dpar) && needs_precision_weights(design, kind))
    also <- c(if (with_response) names(design$frame)[1], if (with_weights) "(weights)")
    also <- intersect(also, names(design$frame))
    frame <- newdata_model_frame(design, newdata, also)
    omitted <- NULL
    if (anyNA(frame, recursive = TRUE)) {
      frame <- stats::na.exclude(frame)
      omitted <- attr(frame, "na.action")
    }
    observed <- read_newdata_response(frame, design, also, with_response)
  }
  given <- setdiff(seq_len(nrow(frame) + length(omitted)), omitted)
  rows <- as_observations(observed, design_matrices(design, frame), list(
    names = row.names(frame), id = if (is.null(newdata)) design$rows else given, omitted = omitted,
    r = r, dpar = dpar,
    first_coefficient = c(response_positions(fit$model$design)[[r]]$coefficients, 1)[1] - 1
  ))
  if (is.null(newdata) && is_pooled(fit)) {
    rows$imputed <- fields_differing_by_imputation(fit, rows, function(one) {
      prediction_rows(one, r, NULL, re_form, kind, dpar)
    })
  }
  rows
}

# Reads the response from the columns `also` of a model frame for new data. If `with_response` is
# FALSE, only the numbers of trials are read, from the weights.
read_newdata_response <- function(frame, design, also, with_response) {
  if (with_response) {
    return(observed_response(design, frame[also]))
  }
  list(trials = check_counts(read_frequencies(design, frame), "weights", attr(frame, "row.names")))
}
