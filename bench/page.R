# Prints a benchmark's tables, and writes them into their places in docs/benchmarks.md.

# A count is written whole, and any other number to two digits, as times are good to no more.
figure <- function(x) {
  if (is.na(x)) {
    return("")
  }
  if (is.character(x)) {
    return(x)
  }
  format(if (is.integer(x)) x else signif(x, 2), big.mark = ",", scientific = x >= 1e7)
}

percent <- function(share) sub(".0%", "%", sprintf("%.1f%%", 100 * share), fixed = TRUE)

span <- function(x) paste(unique(vapply(range(x), figure, "")), collapse = " to ")

# `rows` is a named list of named lists, and `first` is the heading over the rows' names.
markdown_table <- function(rows, first) {
  line <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  c(
    line(c(first, names(rows[[1]]))), line(rep("---", 1 + length(rows[[1]]))),
    unlist(Map(function(name, row) line(c(name, vapply(row, figure, ""))), names(rows), rows))
  )
}

print_table <- function(rows, first = "Model") writeLines(c(markdown_table(rows, first), ""))

# A script with arguments runs only some of its models, and so leaves the page alone.
publish_lines <- function(place, lines) {
  writeLines(c(lines, ""))
  if (length(commandArgs(TRUE)) == 0) {
    page <- readLines("docs/benchmarks.md")
    ends <- match(sprintf(c("<!-- %s -->", "<!-- end of %s -->"), place), page)
    stopifnot(!anyNA(ends))
    writeLines(
      c(page[1:ends[1]], "", lines, "", page[ends[2]:length(page)]), "docs/benchmarks.md"
    )
  }
}

publish <- function(place, rows, first = "Model") publish_lines(place, markdown_table(rows, first))

# Those whose names match a pattern among the script's arguments, or all of them.
chosen <- function(models) models[grep(paste(commandArgs(TRUE), collapse = "|"), names(models))]
