# Looks for mistakes in text columns: typing errors, which would become extra levels, and numbers
# read as text, which would become a factor. All suspect labels are reported in a single warning.
check_text_column_typos <- function(frame, predictors, groups, expressions, categories) {
  response <- if (categories || is_binary_with_blank(frame[[1]])) names(frame)[1]
  names <- unique(c(predictors, groups, response))
  typos <- unlist(lapply(names[vapply(frame[names], is_text, NA)], function(name) {
    column <- frame[[name]]
    numerals <- classify_numeric_text(column)
    # A call such as factor(x) in the formula shows that the numbers are meant as categories.
    meant <- is.factor(column) && !is.name(expressions[[name]]) &&
      !is_call_to(expressions[[name]], c("$", "[["))
    predictor <- name %in% predictors && !meant
    if (predictor && is_numeric_column_read_as_text(numerals, column)) {
      refuse_numbers_as_text(numerals, name, "For categories, write {.code factor({name})}.")
    }
    found <- c(
      describe_label_typos(numerals$values), if (!meant) describe_stray_words(numerals, predictor),
      if (predictor && length(column) > 10 && length(numerals$values) == length(column)) {
        "a different value in every row, so that each row gets a coefficient"
      }
    )
    if (length(found) > 0) cli::format_inline("{.field {name}} has {paste(found, collapse = '; ')}")
  }))
  if (length(typos) > 0) {
    warn(
      "data", "Each of these is fitted as a level of its own: {paste(typos, collapse = '. ')}.",
      "Correct any typing errors, or read the file again with the right {.arg na.strings} and
       {.arg strip.white}."
    )
  }
}

# Tests whether a text response has exactly two values, one of them blank, so that it would pass for
# a valid binary outcome. No other mistake in a binary response needs a warning: it would add a
# third value, which raises an error when the response is read.
is_binary_with_blank <- function(response) {
  outcomes <- if (is_text(response)) fold_case(as.character(unique(response)))
  length(outcomes) == 2 && "" %in% outcomes
}

quoted_values <- function(values) brief_list(encodeString(values, quote = "\""), 300)

# Returns phrases for a warning about `values` that are blank, or that differ only in case or
# spaces.
describe_label_typos <- function(values) {
  plain <- fold_case(values)
  twins <- plain %in% plain[duplicated(plain)] & plain != ""
  c(
    if (any(plain == "")) paste("the blank", quoted_values(values[plain == ""])),
    if (any(twins)) {
      shown <- quoted_values(values[twins][order(plain[twins])])
      paste0(shown, ", which differ only in case or spaces")
    }
  )
}

# Finds which values of a text column look like numbers. Returns the distinct `values`, their
# `counts`, and two logical vectors. `clean` marks plain numbers, such as "12.5", and `dressed`
# marks formatted ones, such as "1,200" or "5%". `mostly` is TRUE if more than half of the
# observations are numbers of either kind.
classify_numeric_text <- function(column) {
  values <- if (is.factor(column)) levels(column) else unique(as.vector(column))
  counts <- tabulate(if (is.factor(column)) column else match(column, values), length(values))
  present <- counts > 0 & !is.na(values)
  counts <- counts[present]
  values <- as_utf8(values[present])
  bytes <- function(pattern) grepl(pattern, values, TRUE, perl = TRUE, useBytes = TRUE)
  clean <- bytes("^\\s*[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?\\s*$")
  # A formatted number has a decimal comma, a thousands separator, a percent sign or a currency
  # sign. Any non-ASCII bytes are treated as a currency sign.
  dressed <- !clean & (bytes("[,%$']") | length(values) > 10)
  numeral <- gsub("[$%']|\\s|[^ -~]", "", values[dressed], perl = TRUE, useBytes = TRUE)
  dressed[dressed] <- grepl("^[-+]?[0-9][0-9.,]*$", numeral, perl = TRUE, useBytes = TRUE)
  list(
    values = values, counts = counts, clean = clean, dressed = dressed,
    mostly = sum(counts[clean | dressed]) > sum(counts) / 2
  )
}

# Tests whether a text column is really numeric. The caller refuses such a column, because a fit
# with a coefficient for each value would be useless, and could take very long.
is_numeric_column_read_as_text <- function(numerals, column) {
  count <- length(numerals$values)
  numerals$mostly && (
    (count > 10 && count > length(column) / 2) ||
      (any(numerals$dressed) && (is.character(column) || count > 10)) ||
      (is.character(column) && count > if (all(numerals$clean)) 10 else 100)
  )
}

# Returns a phrase for a warning that lists the suspect words in a column of numbers, or NULL if
# there are none. A word is suspect if it means "missing", as "n/a" does, or if it is rare and the
# column is a predictor. Genuine categories, such as "control" among doses or "3+" among counts, are
# accepted.
describe_stray_words <- function(numerals, predictor) {
  if (sum(numerals$clean) < 2 || all(numerals$clean)) {
    return(NULL)
  }
  plain <- fold_case(numerals$values)
  counts <- numerals$counts
  missing <- grepl(paste0(
    "^(n[/.]?[ad][.]?|#.*|nan|null|nil|missing|unk(nown)?|refused|dk|don.?tknow|no(data|answer)|",
    "not(known|recorded|available|applicable)|[-?.*_/]+)$"
  ), plain, perl = TRUE)
  usual <- stats::median(counts[numerals$clean])
  rare <- predictor & numerals$mostly & !grepl("^[0-9]+[+]$", plain) &
    (counts < min(usual / 3, sum(counts) / 20) | sum(numerals$clean) > 10)
  words <- !numerals$clean & plain != ""
  stray <- words & (rare | (missing & sum(numerals$clean) > sum(words & !missing)))
  if (any(stray)) paste(quoted_values(numerals$values[stray]), "among its numbers")
}

refuse_numbers_as_text <- function(numerals, name, hint = NULL) {
  if (!numerals$mostly) {
    return(invisible())
  }
  values <- numerals$values
  odd <- c(values[numerals$dressed], values[!numerals$clean])[1]
  cause <- if (is.na(odd)) {
    "its values, such as {.val {values[1]}}, are in quotes"
  } else if (grepl("%", odd, fixed = TRUE, useBytes = TRUE)) {
    "{.val {odd}} has a percent sign"
  } else if (any(numerals$dressed)) {
    "{.val {odd}} has a comma, a space or a currency sign"
  } else {
    "{.val {odd}} is not a number"
  }
  abort(
    "data", paste0("{.field {name}} holds numbers that were read as text: ", cause, "."),
    "Convert it with {.fn as.numeric} after cleaning it, or read the file again with the right
     {.arg dec} and {.arg na.strings}.",
    hint
  )
}
