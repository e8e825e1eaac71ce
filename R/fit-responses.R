# Which responses of a fit a method is to work on, and how their results are joined.

# Returns the numbers of the responses that `resp` gives by name or by number; all if it is NULL.
response_numbers <- function(fit, resp = NULL) {
  labels <- response_labels(fit$model$design)
  numbers <- if (is.character(resp) || is.numeric(resp)) {
    match(unique(resp), if (is.character(resp)) labels else seq_along(labels))
  }
  if (!is.null(resp) && (length(numbers) == 0 || anyNA(numbers))) {
    abort_argument("resp", resp, paste("among", toString(dQuote(labels, FALSE))))
  }
  stats::setNames(seq_along(labels), names(fit$model$design$responses))[numbers %||% TRUE]
}

# The same where `resp` must be one response or NULL. A fit without a formula has no responses.
one_or_all_responses <- function(fit, resp, name = "object") {
  if (!is.null(resp)) check_regression(fit, name)
  if (length(resp) > 1) abort_argument("resp", resp, "the name of one response")
  if (has_formula(fit)) response_numbers(fit, resp)
}

# The same for a method that needs a single response.
one_response <- function(fit, resp) {
  r <- one_or_all_responses(fit, resp)
  if (length(r) > 1) {
    abort(
      "argument", "This needs one of the fit's responses: {.or {.val {names(r)}}}.",
      "Name it with {.arg resp}, as in {.code resp = \"{names(r)[1]}\"}."
    )
  }
  unname(r)
}

fit_response <- function(fit, r) fit$model$design$responses[[r]]

fit_responses <- function(fit, r) fit$model$design$responses[r]

fit_family <- function(fit, r) design_family(fit_response(fit, r))

# These two check a user's fit, for methods that need only the designs of its responses.
chosen_responses <- function(fit, resp, name = "object") {
  fit <- check_regression(fit, name)
  fit_responses(fit, one_or_all_responses(fit, resp))
}

sole_response <- function(fit, resp, name = "object") {
  fit <- check_regression(fit, name)
  fit_response(fit, one_response(fit, resp))
}

# Returns `f(r)` for each response in `resp`, with the responses as a last dimension. The result for
# one has `rank` dimensions, and one more if it has categories. Its rows are `along` one of them.
over_responses <- function(fit, resp, f, rank = 1, along = 1) {
  numbers <- response_numbers(fit, resp)
  if (length(numbers) == 1) {
    return(f(numbers[[1]]))
  }
  each <- lapply(lapply(numbers, f), as.array)
  own_rows <- lapply(each, function(values) dimnames(values)[[along]])
  rows <- own_rows[[1]]
  if (length(unique(own_rows)) > 1) rows <- row.names(model_data(fit$model$design)$frame)
  layers <- Map(function(values, label) {
    if (length(dim(values)) > rank) paste0(label, "_", dimnames(values)[[rank + 1]]) else label
  }, each, names(each))
  filled <- Map(function(values, own) {
    index <- rep(list(TRUE), length(dim(values)))
    if (!identical(own, rows)) index[[along]] <- match(rows, own)
    do.call(`[`, c(list(values), index, drop = FALSE))
  }, each, own_rows)
  names <- replace((dimnames(each[[1]]) %||% list(NULL))[seq_len(rank)], along, list(rows))
  array(
    unlist(filled, use.names = FALSE), c(dim(filled[[1]])[seq_len(rank)], length(unlist(layers))),
    c(names, list(unlist(layers, use.names = FALSE)))
  )
}
