# Converts each categorical covariate to a factor that stores its contrast matrix, so that later
# changes to options("contrasts") cannot alter a prediction.
apply_contrasts <- function(frame, predictors, contrasts) {
  for (name in predictors) {
    values <- frame[[name]]
    if (is_monotonic(values) && is.null(contrasts[[name]])) next
    if (is_categorical(values)) {
      frame[[name]] <- with_context(
        set_contrast(values, contrasts[[name]], name), "data", sprintf("`%s` cannot be coded", name)
      )
    } else if (!is.null(contrasts[[name]]) || !is.numeric(unclass(values))) {
      abort("data", "{.field {name}} is {describe(values)}, which cannot be coded as asked.")
    }
  }
  frame
}

is_categorical <- function(values) {
  !is_monotonic(values) && NCOL(values) == 1 && (is_text(values) || is.logical(values))
}

check_contrasts <- function(contrasts, predictors = names(contrasts)) {
  named <- sum(names(contrasts) %in% predictors) == length(contrasts)
  if (!is.null(contrasts) && !(is.list(contrasts) && named)) {
    abort_argument("contrasts", contrasts, "a list named by factors of the formula")
  }
}

set_contrast <- function(values, contrast, name) {
  if (is.logical(values)) {
    values <- factor(values, c(FALSE, TRUE))
  } else if (!is.factor(values) || any(tabulate(values, nlevels(values)) == 0)) {
    named <- attr(values, "contrasts")
    if (is.null(contrast) && is.matrix(named)) {
      warn("data", "The contrasts of {.field {name}} are dropped, as some levels have no rows.",
           "Set them again after {.fn droplevels}, or name them in {.arg contrasts}.")
    }
    contrast <- contrast %||% if (is.character(named)) named
    values <- factor(values, exclude = NULL)
  }
  if (nlevels(values) == 1) {
    attr(values, "contrasts") <- matrix(1, dimnames = list(levels(values), levels(values)))
    return(values)
  }
  if (!is.null(contrast)) {
    stats::contrasts(values, if (is.matrix(contrast)) ncol(contrast)) <- contrast
  }
  attr(values, "contrasts") <- stats::contrasts(values)
  values
}
