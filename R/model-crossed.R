#' @rdname models
#' @export
model_crossed <- function(y) {
  check_supplied("y")
  if (length(dim(y)) != 2) abort_argument("y", y, "an I x J numeric matrix")
  y <- check_matrix(y, "y")
  new_crossed_model(unname(rowSums(y)), unname(colSums(y)), sum(y^2))
}

# Builds the crossed random effects model for a two-way table y. The table has no missing cells, so
# the likelihood depends on y only through its row sums, column sums and sum of squares.
new_crossed_model <- function(row_sums, column_sums, sum_of_squares) {
  shape <- c(length(row_sums), length(column_sums))
  effects <- c(indexed_names("a", shape[1]), indexed_names("b", shape[2]))
  open_model(new_model(
    "crossed", sprintf("crossed random effects on a %d x %d table", shape[1], shape[2]),
    new_variables(c("mu", effects, "log_sigma2_a", "log_sigma2_b")),
    cost = 60 + 8 * length(effects),
    margins = list(row_sums = row_sums, column_sums = column_sums, sum_of_squares = sum_of_squares)
  ))
}

#' @export
open_model.lqmc_model_crossed <- function(model, coordinates = NULL) {
  replace(model, "layout", list(c(list(kind = "crossed"), model$margins)))
}
