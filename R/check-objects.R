# Helpers for validating lqmc objects, which may have been saved by another version of the package.

check_saved_format_version <- function(format, newest, what) {
  if (!is_number(format)) abort_malformed("format")
  if (format > newest) {
    abort("format", "This {what} has format {format}, from a newer lqmc.", "Update the package.")
  }
}

all_are <- function(values, test, ...) all(vapply(values, test, NA, ...))

is_flag <- function(x) isTRUE(x) || isFALSE(x)

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)
