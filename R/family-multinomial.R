# The multinomial response is a matrix of `counts`, and `y` is each row's most frequent category.
family_multinomial <- function(spec) {
  categorical <- family_categorical(spec)
  utils::modifyList(categorical, list(
    density = "multinomial", read = read_count_columns,
    constant = function(data) lgamma(data$trials + 1) - rowSums(lgamma(data$counts + 1)),
    encode = function(data) {
      list(
        y = 0 * data$y, weight = data$frequency * data$trials,
        columns = data$counts[, -1, drop = FALSE] / pmax(data$trials, 1)
      )
    },
    contrasts = function(x, data) {
      cells <- which(data$counts > 0, arr.ind = TRUE)
      categorical$contrasts(x[cells[, 1], , drop = FALSE], replace(data, "y", list(cells[, 2])))
    }
  ))
}

has_category_counts <- function(family) family$density == "multinomial"

read_count_columns <- function(y, column) {
  refuse_censored(y, column$name)
  if (NCOL(y) < 2 || NCOL(y) > limits$categories || !is.null(column$labels) &&
        NCOL(y) != length(column$labels)) {
    abort(
      "data", "{.field {column$name}} must have a column of counts for each category, as in
               {.code cbind(a, b, c)}; and no more than {limits$categories}.",
      "For one category in each row, use {.code family = \"categorical\"}."
    )
  }
  counts <- matrix(vapply(seq_len(ncol(y)), function(k) {
    check_counts(numeric_response(y[, k], column$name, column$rows), column$name, column$rows)
  }, numeric(nrow(y))), nrow(y), ncol(y))
  names <- colnames(y) %||% character(ncol(y))
  names[names == ""] <- which(names == "")
  list(
    y = as.numeric(max.col(counts, "first")), trials = rowSums(counts), counts = counts,
    form = "counts", labels = make.unique(names)
  )
}
