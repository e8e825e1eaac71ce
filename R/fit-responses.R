# Selects the responses of a fit that a method works on, and combines their results.

# Returns the indices of the responses that `resp` gives by name or by number. If `resp` is NULL,
# returns the indices of all the responses.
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

# Returns the index of the one response that `resp` selects, or of all the responses if `resp` is
# NULL. Returns NULL for a fit without a formula, which has no responses.
one_or_all_responses <- function(fit, resp, name = "object") {
  if (!is.null(resp)) check_regression(fit, name)
  if (length(resp) > 1) abort_argument("resp", resp, "the name of one response")
  if (has_formula(fit)) response_numbers(fit, resp)
}

# Returns the number of the response in `resp`, for a method that needs exactly one response.
one_response_number <- function(fit, resp) {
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

# Checks a user's fit, and returns the designs of the responses that `resp` selects.
chosen_responses <- function(fit, resp, name = "object") {
  fit <- check_regression(fit, name)
  fit_responses(fit, one_or_all_responses(fit, resp))
}

one_response_design <- function(fit, resp, name = "object") {
  fit <- check_regression(fit, name)
  fit_response(fit, one_response_number(fit, resp))
}

# Calls `f(r)` for each response in `resp`. If there are several, their results are bound along a
# new last dimension. For example, draw x observation matrices (`rank` = 2, `along` = 2) become a
# draw x observation x response array.
#
# `rank` is the number of dimensions of a result, and `along` is the one that indexes observations.
# A result may have one further dimension for categories, each of which then gets its own slice.
bind_response_results <- function(fit, resp, f, rank = 1, along = 1) {
  numbers <- response_numbers(fit, resp)
  if (length(numbers) == 1) {
    return(f(numbers[[1]]))
  }
  each <- lapply(lapply(numbers, f), as.array)
  rows_of_each <- lapply(each, function(values) dimnames(values)[[along]])
  rows <- rows_of_each[[1]]
  if (length(unique(rows_of_each)) > 1) rows <- row.names(model_data(fit$model$design)$frame)
  layers <- Map(function(values, label) {
    if (length(dim(values)) > rank) paste0(label, "_", dimnames(values)[[rank + 1]]) else label
  }, each, names(each))
  filled <- Map(function(values, present) {
    index <- rep(list(TRUE), length(dim(values)))
    if (!identical(present, rows)) index[[along]] <- match(rows, present)
    do.call(`[`, c(list(values), index, drop = FALSE))
  }, each, rows_of_each)
  names <- replace((dimnames(each[[1]]) %||% list(NULL))[seq_len(rank)], along, list(rows))
  array(
    unlist(filled, use.names = FALSE), c(dim(filled[[1]])[seq_len(rank)], length(unlist(layers))),
    c(names, list(unlist(layers, use.names = FALSE)))
  )
}
