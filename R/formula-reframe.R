# A design on other rows. It keeps its coefficients and what they mean: the contrasts, the bases of
# poly() and of smooths, and any strata. Its groups are those of the new rows.

# A response that `data` lacks is left NA, if it is `to_be_drawn`.
design_on <- function(design, data, to_be_drawn = FALSE) {
  designs <- share_levels(lapply(response_designs(design), response_on, data, to_be_drawn))
  if (!has_responses(design)) {
    return(replace(designs[[1]], "rows", list(NULL)))
  }
  rows <- sort(unique(unlist(lapply(designs, `[[`, "rows"))))
  frame <- data[rows, intersect(names(design$frame), names(data)), drop = FALSE]
  replace(design, c("responses", "rows", "frame"), list(designs, rows, frame))
}

response_on <- function(design, data, to_be_drawn) {
  response <- names(design$frame)[1]
  absent <- to_be_drawn && !all(variables_behind(design, response) %in% names(data))
  frame <- new_frame(
    keep_parts(design, seq_along(linear_parts(design))), data,
    setdiff(names(design$frame), if (absent) response)
  )
  rows <- which(stats::complete.cases(frame[setdiff(names(frame), if (to_be_drawn) response)]))
  if (length(rows) == 0) abort("data", "No row of {.arg data} is complete.")
  if (absent) frame[[response]] <- rep(NA, nrow(frame))
  frame <- frame[rows, names(design$frame), drop = FALSE]
  inputs <- input_rows(data[intersect(names(design$inputs), names(data))], rows)
  terms <- lapply(design$terms, function(term) {
    if (!is_random(term)) {
      return(term)
    }
    keys <- level_keys(term, frame)
    term[c("keys", "levels")] <- list(keys, key_labels(keys))
    if (!is.null(term[["series"]])) term$series <- complete_series(term, frame)$series
    term
  })
  replace(design, c("frame", "inputs", "terms", "rows"), list(frame, inputs, terms, rows))
}

# Returns the design with `f(design, family)` in place of the data constants of each response that
# has some. The result is NULL where they are to stay.
replace_data_constants <- function(design, f) {
  if (has_responses(design)) {
    return(replace(design, "responses", list(lapply(design$responses, replace_data_constants, f))))
  }
  if (!is.null(design[["data_constants"]])) {
    design$data_constants <- f(design, design_family(design)) %||% design$data_constants
  }
  design
}

# The ceiling of `ndt` and the time scale of a Cox model must follow new responses.
with_new_data_constants <- function(design) {
  replace_data_constants(design, function(design, family) {
    stratum <- read_strata(design, design$frame)
    rows <- as_observations(design_response(design), list(stratum = stratum))
    family$data_constants(informative_rows(rows), like = design$data_constants)
  })
}
