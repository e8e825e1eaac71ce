# The response as y, trials (1 but for successes) and frequency, with its `labels` and `form` if it
# has them. Labels that are known from a fit are used again.
design_response <- function(design, frame = design$frame, family = design_family(design),
                            labels = design$labels) {
  weights <- read_frequencies(design, frame)
  response <- family$read(frame[[1]], list(
    name = names(frame)[1], rows = attr(frame, "row.names"), weights = weights, labels = labels
  ))
  response$frequency <- response$frequency %||% weights
  response
}
