#' @rdname models
#' @export
model_logistic <- function(x, y, prior_sd = 1) {
  check_supplied("x", "y")
  x <- check_matrix(x, "x")
  if (is_text(y)) y <- read_binary_labels(y, "y")$y
  y <- as.numeric(check_matrix(y, "y"))
  check_response_length(y, x)
  check_rows(y == 0 | y == 1, y, "y", "0 or 1")
  open_model(new_matrix_model("logistic", x, y, prior_sd))
}
