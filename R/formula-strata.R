# strata() in a Cox model. Each stratum has a baseline whose shape is its own, and the term stays in
# the formula as a factor, which gives that baseline its level.

# Which of a formula's `variables` it is, if the family takes it.
strata_variables <- function(variables, fixed, family, home) {
  found <- vapply(variables, function(x) is_call_to(x, "strata") && is_special(x, home), NA) &
    family$stratifies
  names <- vapply(variables[found], column_name, "")
  if (sum(found) > 1 || !all(names %in% attr(fixed, "term.labels"))) {
    abort("formula", "{.fn strata} must be one term of the main formula, on its own.",
          "For several variables write {.code strata(a, b)}; for slopes that differ, add
           {.code x:strata(a, b)}.")
  }
  found
}

# survival's own labels depend on which rows it is given, so new data could not be matched to them.
strata_call <- function(written) {
  variables <- as.list(written)[-1]
  variables <- variables[!(names(variables) %||% character(length(variables))) %in% strata_options]
  as.call(c(quote(base::interaction), unname(variables), sep = "_", drop = TRUE))
}

strata_options <- c("na.group", "shortlabel", "sep")

# The stratum of each row of a frame; NULL if the design has none, or the frame lacks it.
read_strata <- function(design, frame) {
  if (!is.null(design[["strata"]])) frame[[design$strata]]
}
