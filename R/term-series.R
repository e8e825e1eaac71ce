# What the terms for time series have in common. Their levels are the (group, time) pairs, in order,
# and the last variable in `written$parts` is the time. `written$series` holds the name of the
# grouping factor (`group`), and each level's group (`label`) and `time`.

time_name <- function(written) utils::tail(names(written$parts), 1)

series_sd_name <- function(written) {
  sprintf("sd_%s__%s", safe_label(written$series$group), effect_labels(written))
}

series_effect_names <- function(written) {
  sprintf(
    "r_%s__%s[%s]", safe_label(written$series$group), effect_labels(written),
    make.unique(safe_label(written$levels))
  )
}

series_phrase <- function(written) {
  parts <- without_backticks(names(written$parts))
  within <- if (length(parts) > 1) paste(" within", paste(utils::head(parts, -1), collapse = ":"))
  paste0("over ", parts[length(parts)], within)
}

time_differences <- function(series) {
  replace(diff(series$time), series$label[-1] != series$label[-length(series$label)], NA)
}

# Adds `series` to a term whose levels are known.
with_series <- function(term, frame) {
  name <- time_name(term)
  first <- match(term$keys, observation_level_keys(frame, term, frame))
  group <- paste(utils::head(names(term$parts), -1), collapse = ":")
  term$series <- list(
    group = if (group == "") name else group, label = series_group_labels(term$keys),
    time = numeric_times(frame[[name]][first], frame[[name]], name, "data")
  )
  if (all(is.na(time_differences(term$series)))) {
    abort("data", "No series has two different values of {.field {name}}, so there is no change
                   over time to estimate.")
  }
  if (is.factor(frame[[name]])) check_level_order(levels(frame[[name]]), name)
  term
}

series_group_labels <- function(keys) sub("[^\r]*$", "", keys)

# Converts the `values` of a time variable to numbers. `fitted` is that variable in the fitted data.
# The levels of a factor are one unit apart, as in glmmTMB. A new level is allowed only if the
# fitted levels are evenly spaced numbers. For example, the levels 2000, 2005 and 2010 have the
# times 1, 2 and 3, so 2020 has the time 5.
numeric_times <- function(values, fitted, name, class) {
  as_number <- function(x) suppressWarnings(as.numeric(as.character(x)))
  if (!is.factor(fitted) && (is_text(fitted) || !is.numeric(unclass(fitted)))) {
    if (is_text(fitted)) refuse_numbers_as_text(classify_numeric_text(fitted), name)
    abort(class, "The time {.field {name}} of a series is {describe(fitted)}.",
          "It must be numbers, dates, or a factor whose levels are in order.")
  }
  times <- if (is.factor(fitted)) {
    steps <- unique(signif(diff(as_number(levels(fitted))), 10))
    beyond <- 1 + (as_number(values) - as_number(levels(fitted)[1])) / steps[length(steps) == 1][1]
    known <- match_levels(values, levels(fitted))
    as.numeric(ifelse(is.na(known), beyond, known))
  } else if (is_text(values)) {
    as_number(values)
  } else {
    as.numeric(check_same_type(values, fitted, name))
  }
  if (!all(is.finite(times))) {
    abort(class, "lqmc cannot place {.val {as.character(values[!is.finite(times)][1])}} among
                  the times of {.field {name}}.", "Give the times as finite numbers.")
  }
  times
}

# Fills in the design of a series for the observations in `frame`. `rows$later` lists the
# (group, time) pairs that are not in the fitted data. Predictions may be computed for one subset of
# observations at a time. Every subset keeps this whole list, so all of them simulate the same
# sample path.
fill_series_design <- function(rows, written, design, frame, bases) {
  rows <- fill_group_design(rows, written, design, frame, bases)
  name <- time_name(written)
  new <- which(is.na(rows$level) & !duplicated(rows$keys))
  rows$later <- list(
    key = rows$keys[new], label = series_group_labels(rows$keys[new]),
    time = numeric_times(frame[[name]][new], design$frame[[name]], name, "newdata")
  )
  rows
}
