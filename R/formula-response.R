# Reads the response from a model frame. Returns `y`, `trials` (1 unless `y` counts successes) and
# `frequency`, with the category `labels` and input format (`form`) if there are any. Labels that
# are already known from a fit are reused.
design_response <- function(design, frame = design$frame, family = design_family(design),
                            labels = design$labels) {
  weights <- read_frequencies(design, frame)
  response <- family$read(frame[[1]], list(
    name = names(frame)[1], rows = attr(frame, "row.names"), weights = weights, labels = labels
  ))
  response$frequency <- response$frequency %||% weights
  response
}
