# Applies a design to new data. The coefficients keep their meaning, because the contrasts, the
# bases of poly() and of smooths, and any strata are unchanged. The levels of the random effects are
# taken from the new data.

# Returns the design with its observations replaced by those in `data`. `to_be_drawn` is TRUE if the
# responses will be simulated. A response that `data` lacks is then filled with NA.
design_with_data <- function(design, data, to_be_drawn = FALSE) {
  design$responses <- unify_levels(lapply(design$responses, with_new_frame, data, to_be_drawn))
  if (!is.null(design$joint)) {
    rows <- sort(unique(unlist(lapply(design$responses, `[[`, "rows"))))
    frame <- data[rows, intersect(names(design$joint$frame), names(data)), drop = FALSE]
    design$joint[c("rows", "frame")] <- list(rows, frame)
  }
  design
}

# Does the work of design_with_data() for the design of one response.
with_new_frame <- function(design, data, to_be_drawn) {
  response <- names(design$frame)[1]
  absent <- to_be_drawn && !all(source_variables(design, response) %in% names(data))
  frame <- newdata_model_frame(
    keep_predictors(design), data, setdiff(names(design$frame), if (absent) response)
  )
  rows <- which(stats::complete.cases(frame[setdiff(names(frame), if (to_be_drawn) response)]))
  if (length(rows) == 0) abort("data", "No row of {.arg data} is complete.")
  if (absent) frame[[response]] <- rep(NA, nrow(frame))
  frame <- frame[rows, names(design$frame), drop = FALSE]
  inputs <- input_rows(data[intersect(names(design$inputs), names(data))], rows)
  terms <- lapply(design$terms, function(term) {
    if (is_redrawn(term)) term_kind(term)$set_levels(term, frame) else term
  })
  replace(design, c("frame", "inputs", "terms", "rows"), list(frame, inputs, terms, rows))
}

# Returns the design with each response's `data_constants` replaced by `f(response, family, r)`,
# where r is the response's index. A response is unchanged if it has none, or if `f` returns NULL.
#
# Data constants are summaries of the data that a family depends on, such as the smallest response.
replace_data_constants <- function(design, f) {
  map_responses(design, function(response, r) {
    if (!is.null(response[["data_constants"]])) {
      revised <- f(response, design_family(response), r)
      if (!is.null(revised)) response$data_constants <- revised
    }
    response
  }, seq_along(design$responses))
}

# Recomputes the constants that depend on the response values: the upper bound of the non-decision
# time `ndt`, and the time scale of a Cox model.
with_new_data_constants <- function(design) {
  replace_data_constants(design, function(design, family, r) {
    family$data_constants(informative_observations(design), like = design$data_constants)
  })
}

# Repeats each observation as many times as its frequency weight, so that a simulation study can
# draw a response for each copy.
with_rows_repeated_by_weight <- function(design) {
  weighted <- !all_are(design$responses, function(response) all(read_frequencies(response) == 1))
  if (weighted && has_several_responses(design)) {
    abort("argument", "A study of several responses cannot have frequency {.arg weights}.")
  }
  map_responses(design, repeat_rows_by_frequency)
}

repeat_rows_by_frequency <- function(design) {
  frame <- design$frame
  if (identical(design$form, "counts") && anyNA(frame[[1]])) {
    abort("data", "{.arg data} needs {.field {source_variables(design, names(frame)[1])}}, whose
                   totals are the trials of each row.")
  }
  weights <- read_frequencies(design)
  if (identical(design$form, "share") || all(weights == 1)) {
    return(design)
  }
  check_rows(is_whole(weights), weights, "weights", "whole numbers, to simulate", row.names(frame))
  if (sum(weights) > limits$observations) {
    abort(
      "limit", "The {.arg weights} stand for {format_count(sum(weights))} observations, and a study
                simulates each. The limit is 2^24.", "Give {.arg data} with smaller weights."
    )
  }
  rows <- rep(seq_along(weights), round(weights))
  design$frame <- frame[rows, , drop = FALSE]
  if (!has_precision_weights(design)) design$frame[["(weights)"]] <- 1
  replace(design, c("inputs", "rows"), list(input_rows(design$inputs, rows), seq_along(rows)))
}
