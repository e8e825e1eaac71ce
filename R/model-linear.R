#' @rdname models
#' @export
model_linear <- function(x, y, sigma, prior_sd = 1) {
  check_supplied("x", "y", "sigma")
  x <- check_matrix(x, "x")
  y <- as.numeric(check_matrix(y, "y"))
  check_response_length(y, x)
  known <- new_parameters("known", check_positive(sigma, "sigma"))
  family <- make_family(list(name = "gaussian"))
  rows <- new_likelihood(plain_rows(x, y), family)
  if (nrow(x) <= ncol(x)) {
    return(new_matrix_model("linear", x, rows, prior_sd, known))
  }
  compressed <- new_likelihood(as_gaussian_rows(design_triangle(x, y)), family)
  new_matrix_model("linear", x, compressed, prior_sd, known, all_rows = rows)
}
