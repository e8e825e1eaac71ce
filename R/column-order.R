# Checks on the order of factor levels. factor() sorts levels as text, which puts "V10" before "V2"
# and April before January. A model that depends on the order would then be wrong without warning.

# Stops if the numbers or dates in the levels are out of order. With `only_alphabetical`, levels
# that are not in alphabetical order are assumed to be ordered deliberately, and are not checked.
check_level_order <- function(levels, name, only_alphabetical = FALSE) {
  levels <- as_utf8(levels)
  alphabetical <- !is.unsorted(levels) || identical(levels, sort(levels, method = "radix"))
  if (only_alphabetical && !alphabetical) {
    return(invisible())
  }
  misplaced <- misplaced_levels(levels, may_wrap = !alphabetical)
  if (length(misplaced) > 0) {
    abort(
      "data", "The levels of {.field {name}} are out of order: {quoted_values(misplaced)}.",
      "Give their order in {.code factor(..., levels = )}, or use numbers or dates.",
      data = list(variable = name)
    )
  }
}

# Returns levels that contain numbers in neither increasing nor decreasing order, such as "V1",
# "V10", "V2", or NULL if there are none. If every level contains a year, the years must be in
# order. Other numbers are compared only between levels whose remaining text is the same. If
# `may_wrap` is TRUE, the numbers may restart once, as in the months 11, 12, 1, 2.
misplaced_levels <- function(levels, may_wrap) {
  text <- with_calendar_numbers(tolower(levels))
  number <- "(?:(?<![[:alnum:]])-)?(?:(?<![0-9.])[0-9]+[.][0-9]+(?![0-9.])|[0-9]+)"
  numbers <- lapply(regmatches(text, gregexpr(number, text, perl = TRUE)), as.numeric)
  years <- lapply(numbers, function(x) x[x %in% 1900:2100])
  if (all(lengths(years) == 1) && !is_in_order(cbind(unlist(years)), FALSE)) {
    return(levels)
  }
  for (same in split(seq_along(levels), gsub(number, "#", text, perl = TRUE))) {
    values <- do.call(rbind, numbers[same])
    if (length(same) < 3 || ncol(values) == 0) next
    # A date may have its year, month and day in any order.
    fields <- seq_len(ncol(values))
    readings <- if (ncol(values) == 3) list(1:3, 3:1, c(3, 1, 2)) else list(fields, rev(fields))
    year <- which(colSums(values < 1900 | values > 2100) == 0)
    if (length(year) == 1) readings <- lapply(readings, function(x) union(year, x))
    if (!any(vapply(readings, function(x) is_in_order(values[, x, drop = FALSE], may_wrap), NA))) {
      return(levels[same])
    }
  }
}

# Tests whether the rows of a matrix are in increasing or decreasing lexicographic order.
is_in_order <- function(values, may_wrap) {
  signs <- sign(diff(values))
  steps <- signs[cbind(seq_len(nrow(signs)), max.col(abs(signs), "first"))]
  wraps <- may_wrap && sum(steps < 0) == 1 && values[nrow(values), 1] <= values[1, 1]
  all(steps >= 0) || all(steps <= 0) || wraps
}

# Replaces English month and weekday names, in full or as three letters, with their numbers.
with_calendar_numbers <- function(text) {
  weekdays <- c("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
  for (names in list(tolower(month.name), weekdays)) {
    for (k in seq_along(names)) {
      word <- sprintf("(?<![a-z])(%s|%s)(?![a-z])", names[k], substr(names[k], 1, 3))
      text <- gsub(word, sprintf("_%d_", k), text, perl = TRUE)
    }
  }
  text
}
