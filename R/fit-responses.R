# One response of a fit with several. Its view is the same fit with that response's design, so that
# whatever serves a lone response serves it too. That design gains the `whole` one, and the
# `positions` of its own variables.

# A named list of views: of those that `resp` names, or of all. A lone response is its own view.
response_views <- function(fit, resp = NULL) {
  design <- fit$model$design
  labels <- names(design[["responses"]]) %||% design$response_name %||%
    response_label(design$formula[[2]])
  if (!is.null(resp) && !(is.character(resp) && length(resp) > 0 && all(resp %in% labels))) {
    abort_argument("resp", resp, paste("among", toString(dQuote(labels, FALSE))))
  }
  if (!has_responses(design)) {
    return(list(fit))
  }
  positions <- response_positions(design)
  pieces <- lengths(lapply(design$responses, `[[`, "terms"))
  lapply(stats::setNames(nm = unique(resp %||% labels)), function(label) {
    r <- match(label, labels)
    own <- design$responses[[r]]
    own$terms <- with_indices(own$terms, sum(pieces[seq_len(r - 1)]))
    with_design(fit, c(own, list(whole = design, positions = positions[[r]])))
  })
}

# A checked fit with a formula: the view of one response, or if `resp` is NULL, all of it.
check_response <- function(fit, resp, name = "object") {
  fit <- check_regression(fit, name)
  if (is.null(resp)) {
    return(fit)
  }
  if (!is_string(resp)) abort_argument("resp", resp, "the name of one response")
  response_views(fit, resp)[[1]]
}

# The same for what needs a single response.
check_one_response <- function(fit, resp, name = "object") {
  fit <- check_response(fit, resp, name)
  design_family(fit$model$design)
  fit
}

# Where the variables of a lone response, or of a view, are.
own_positions <- function(design) design[["positions"]] %||% response_positions(design)[[1]]

# What `f` gives for each view, with the responses as a last dimension. A result for one has `rank`
# dimensions, and one more if it has categories. Its rows are `along` one of them.
over_responses <- function(fit, resp, f, rank = 1, along = 1) {
  views <- response_views(fit, resp)
  if (length(views) == 1) {
    return(f(views[[1]]))
  }
  each <- lapply(lapply(views, f), as.array)
  own_rows <- lapply(each, function(values) dimnames(values)[[along]])
  rows <- if (length(unique(own_rows)) == 1) own_rows[[1]] else row.names(fit$model$design$frame)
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

# The fit that a view is of.
whole_fit <- function(fit) with_design(fit, fit$model$design[["whole"]] %||% fit$model$design)
