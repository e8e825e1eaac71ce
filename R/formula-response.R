# Reads the response from a model frame. Returns a list with `y`, `frequency` and `trials`, which is
# 1 unless `y` counts successes. Where they apply, the list also has the category `labels`, and the
# `form` in which the response was given, such as "counts". By default, the category labels that are
# stored in the design are reused.
observed_response <- function(design, frame = design$frame, family = design_family(design),
                            labels = design$labels) {
  weights <- read_frequencies(design, frame)
  response <- family$read(frame[[1]], list(
    name = names(frame)[1], rows = attr(frame, "row.names"), weights = weights, labels = labels
  ))
  response$frequency <- response$frequency %||% weights
  response
}
