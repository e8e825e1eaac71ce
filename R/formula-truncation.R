# Reads the argument `truncated`. Bounds that are given as single numbers are stored in the design.
# Bounds that are given for each observation are stored as one matrix column of the model frame.

# Evaluates `written`, the user's expression for `truncated`. Returns the bounds as a list if each
# is a single number, and otherwise NULL.
constant_truncation_bounds <- function(written, data, home) {
  if (is.null(written)) {
    return(NULL)
  }
  bounds <- with_context(eval(written, data, home), "argument", "`truncated` cannot be computed")
  if (is.null(bounds)) {
    return(list())
  }
  if (is.matrix(bounds)) bounds <- as.list(as.data.frame(bounds))
  named <- length(bounds) > 0 && all(names(bounds) %in% c("lower", "upper")) &&
    length(unique(names(bounds))) == length(bounds)
  if (!is.list(bounds) || !named || !all_are(bounds, function(x) is.numeric(x) && length(x) > 0)) {
    abort_argument("truncated", bounds, "a list of numbers named lower, upper or both")
  }
  if (all(lengths(bounds) == 1) && !anyNA(bounds)) lapply(bounds, as.numeric)
}

truncation_matrix_call <- function(written) {
  if (!is.null(written)) bquote(base::as.matrix(base::data.frame(.(written))))
}

# Returns a matrix with the lower and upper bound of each observation, or NULL if there are no
# bounds or the frame lacks their column.
read_truncation <- function(design, frame) {
  column <- frame[["(truncated)"]]
  given <- if (is.null(column)) design[["truncated"]] else as.data.frame(column)
  if (!is.null(given)) {
    cbind(rep_len(given$lower %||% -Inf, nrow(frame)), rep_len(given$upper %||% Inf, nrow(frame)))
  }
}

check_truncation <- function(design, family, response) {
  bounds <- read_truncation(design, design$frame)
  if (is.null(bounds)) {
    return(invisible())
  }
  if (is.null(family$support)) {
    abort(
      "family", "The {family$name} family cannot be {.arg truncated}.",
      "Any family for a continuous response or a count can, if it has no extra zeros. For late
       entry, write {.code Surv(start, stop, event)}."
    )
  }
  rows <- row.names(design$frame)
  check_rows(
    bounds[, 1] < bounds[, 2], paste(bounds[, 1], "to", bounds[, 2]), "truncated",
    "from a lower to a higher bound", rows
  )
  outside <- clip_to_truncation(c(response, list(truncation = bounds)), family)$outside
  check_rows(
    !outside, response$y, names(design$frame)[1], "within the bounds of `truncated`", rows,
    "If the observation was recorded but its exact value is unknown, it is censored: see {.code
     ?lqmc_family}."
  )
}

truncation_note <- function(design) {
  bounds <- design[["truncated"]]
  c(
    if (has_late_entry(design)) "late entry",
    if (!is.null(bounds)) {
      sprintf("truncated to [%.4g, %.4g]", bounds$lower %||% -Inf, bounds$upper %||% Inf)
    } else if (is_truncated(design)) {
      "truncated"
    }
  )
}
