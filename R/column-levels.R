# Converts values to the strings that label factor levels. A whole number gets the same label
# whether it is an integer or a double. Other numbers keep 15 digits, as in factor().
level_labels <- function(values) {
  if (!is.numeric(values)) {
    return(as_utf8(as.character(values)))
  }
  values <- as.vector(unclass(values)) + 0
  labels <- if (isTRUE(all(abs(values) < 2^31 & values == round(values)))) {
    sprintf("%d", as.integer(values))
  } else {
    sprintf(ifelse(values == round(values) & !is.na(values), "%.16g", "%.15g"), values)
  }
  replace(labels, is.na(values), NA)
}

# Returns the position of each value in `levels`, or NA. Values are matched as text, so "1.10" does
# not match "1.1". A value with no such match is then compared as a number, if any of these holds:
# - `values` is numeric;
# - the levels were made from numbers (`from_numbers`);
# - the value or the level is in scientific notation, so that "1e+05" matches "100000".
match_levels <- function(values, levels, from_numbers = FALSE) {
  distinct <- unique(values)
  labels <- level_labels(distinct)
  level <- match(labels, as_utf8(levels))
  left <- which(is.na(level) & !is.na(labels))
  if (length(left) > 0) {
    as_number <- function(text) level_labels(suppressWarnings(as.numeric(text)))
    numbers <- as_number(as_utf8(levels))
    numbers[numbers %in% numbers[duplicated(numbers)]] <- NA
    found <- match(as_number(labels[left]), numbers, incomparables = NA)
    exponent <- grepl("e[-+]", paste(labels[left], levels[found]), useBytes = TRUE)
    level[left] <- ifelse(is.numeric(values) | from_numbers | exponent, found, NA)
  }
  level[match(values, distinct)]
}

# Returns the group labels for new `values` of a grouping variable. A value that matches one of the
# fit's `known` levels gets that level's label. `fitted` is the variable in the original data.
match_group_labels <- function(values, known, fitted, name) {
  labels <- level_labels(values)
  if (inherits(values, "POSIXct") && inherits(fitted, "POSIXct")) {
    # Times are matched by value, because a time's label depends on its time zone and on the other
    # times in the vector.
    labels <- level_labels(fitted)[match(as.numeric(values), as.numeric(fitted))]
    return(ifelse(is.na(labels), format(values, "%F %T %z"), labels))
  }
  level <- match_levels(values, known, is.numeric(fitted))
  near <- unique(labels[is.na(level) & fold_case(labels) %in% fold_case(known)])
  if (length(near) > 0) {
    warn("data", "{.field {name}} has {.val {near}}, treated as {?a new group/new groups}, although
                  a fitted group differs only in case or spaces.")
  }
  ifelse(is.na(level), labels, known[level])
}

# Lower-cases labels and removes spaces and invisible characters, with the same result in any
# locale.
fold_case <- function(labels) {
  labels <- as_utf8(labels)
  foreign <- has_non_ascii(labels)
  if (any(foreign)) {
    # Unicode normalisation and case folding are separate calls, because utf8_normalize() ignores
    # `map_case` when `map_compat` and `remove_ignorable` are both set too.
    plain <- utf8::utf8_normalize(labels[foreign], map_compat = TRUE, remove_ignorable = TRUE)
    labels[foreign] <- utf8::utf8_normalize(plain, map_case = TRUE)
  }
  gsub("([A-Z]+)|[ \t-\r]+", "\\L\\1", labels, perl = TRUE)
}

in_order <- function(x) factor(x, unique(x))
