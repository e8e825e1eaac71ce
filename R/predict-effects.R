# The expected response against each predictor.

# What the expected response, or a parameter, depends on with the group effects at zero.
population_design <- function(design, dpar = NULL) {
  keep_parts(keep_group_terms(design, NA), needed_parts(design, "mean", dpar))
}

population_variables <- function(design) {
  variables_behind(design, c(design$kept$predictors, design$kept$offsets))
}

# The columns of each of its terms.
term_column_sets <- function(design) {
  fixed <- lapply(linear_parts(design)[design$kept$parts], function(part) {
    factors <- attr(part$fixed, "factors")
    columns <- vapply(term_variables(part$fixed), column_name, "")
    lapply(seq_len(NCOL(factors) * (length(factors) > 0)), function(j) columns[factors[, j] > 0])
  })
  smooths <- Filter(function(smooth) smooth$predictor %in% design$kept$parts, design[["smooths"]])
  # A curve is drawn along the column with most values, such as the time and not the dose.
  curved <- design[["nonlinear"]]$columns
  curved <- curved[order(-lengths(lapply(design$frame[curved], unique)))]
  c(
    if (1 %in% design$kept$parts) list(curved), do.call(c, fixed),
    lapply(smooths, `[[`, "columns")
  )
}

is_discrete_predictor <- function(name, data, design) {
  values <- data[[name]]
  uses <- Filter(
    function(column) name %in% all.vars(design$expressions[[column]]), design$predictors
  )
  count <- NROW(unique(values))
  is_text(values) || count <= 2 || any(vapply(design$frame[uses], is_steps, NA)) ||
    (count <= 30 && any(vapply(design$frame[uses], is.factor, NA)))
}

typical_value <- function(values, discrete, weight) {
  if (is.matrix(values)) {
    return(crossprod(weight, values) / sum(weight))
  }
  if (discrete) {
    first <- match(values, values)
    return(values[unique(first)[which.max(rowsum(weight, first, reorder = FALSE))]])
  }
  like(stats::weighted.mean(as.numeric(values), weight), values)
}

# Numbers with the class and unit of a column.
like <- function(numbers, column) {
  kept <- intersect(c("class", "units", "tzone"), names(attributes(column)))
  `attributes<-`(numbers, attributes(column)[kept])
}

# Each is a predictor, or two. Of two, a continuous one goes along the axis.
effect_pairs_of <- function(design, data, discrete, variables) {
  single <- names(Filter(Negate(is.matrix), data))
  terms <- lapply(term_column_sets(design), function(columns) {
    intersect(variables_behind(design, columns), single)
  })
  if (!is.null(variables)) {
    pairs <- if (is.character(variables)) strsplit(variables, ":", fixed = TRUE)
    known <- unique(unlist(terms))
    if (length(pairs) == 0 || !all(unlist(pairs) %in% known) || !all(lengths(pairs) %in% 1:2)) {
      abort_argument("variables", variables, paste("among", toString(known), "or pairs of them"))
    }
    return(pairs)
  }
  pairs <- unique(lapply(terms[lengths(terms) == 2], function(pair) pair[order(discrete[pair])]))
  pairs <- c(as.list(setdiff(unlist(terms), unlist(pairs))), pairs)
  if (length(pairs) == 0) abort("argument", "The fit has no predictor to show the effect of.")
  pairs
}

# The `rows` to predict for: each of the `values` along the axis, at each of the `settings` of any
# second predictor.
effect_grid <- function(data, pair, discrete, typical) {
  along <- data[[pair[1]]]
  values <- if (discrete[[pair[1]]]) {
    sort(unique(along))
  } else {
    like(seq(min(as.numeric(along)), max(as.numeric(along)), length.out = 60), along)
  }
  other <- if (length(pair) == 2) data[[pair[2]]]
  settings <- if (length(pair) == 2 && discrete[[pair[2]]]) {
    sort(unique(other))
  } else if (length(pair) == 2) {
    unique(
      like(stats::quantile(as.numeric(other), c(0.1, 0.5, 0.9), names = FALSE, type = 1), other)
    )
  }
  count <- length(values) * max(1, length(settings))
  rows <- lapply(typical, function(value) {
    if (is.matrix(value)) value[rep(1, count), , drop = FALSE] else rep(value, count)
  })
  rows[[pair[1]]] <- rep(values, length.out = count)
  if (length(pair) == 2) rows[[pair[2]]] <- rep(settings, each = length(values))
  list(
    pair = pair, discrete = discrete[pair], values = values, settings = settings,
    rows = structure(rows, class = "data.frame", row.names = c(NA, -count))
  )
}

setting_labels <- function(grid) {
  if (is.null(grid$settings)) {
    return("")
  }
  paste(grid$pair[2], "=", format(grid$settings, digits = 3, trim = TRUE, justify = "none"))
}

# A factor's levels are at 1, 2 and so on.
axis_numbers <- function(values, grid) {
  if (grid$discrete[1]) match(values, grid$values) else as.numeric(values)
}

effect_curves <- function(fit, family, grid, dpar) {
  ends <- predict(fit, grid$rows, "response", "credible", re.form = NA, dpar = dpar)
  count <- nrow(grid$rows)
  ends <- array(ends, c(count, 3, length(ends) / count / 3))
  label_series(data.frame(
    value = axis_numbers(grid$rows[[grid$pair[1]]], grid), y = c(ends[, 1, ]), low = c(ends[, 2, ]),
    high = c(ends[, 3, ]), setting = rep(setting_labels(grid), each = length(grid$values)),
    category = rep(family$categories %||% "", each = count)
  ), grid, family)
}

# Up to 2,000 rows; or for categories, the share of each in eight bins.
effect_points <- function(data, grid, response, family) {
  points <- data.frame(
    value = axis_numbers(data[[grid$pair[1]]], grid), y = response$y / response$trials,
    setting = setting_labels(grid)[nearest_setting(data, grid)], category = "",
    censored = !is_exact(response), weight = response$frequency
  )
  points$counts <- response[["counts"]]
  # A time has no place on an axis of hazards.
  points <- points[is_informative(response) & !family$stratifies, ]
  if (is.null(family$categories)) {
    return(label_series(points[evenly_spaced(nrow(points), 2000), ], grid, family))
  }
  bin <- if (grid$discrete[1]) points$value else ceiling(8 * rank(points$value) / nrow(points))
  label_series(do.call(rbind, lapply(split(points, list(bin, points$setting), TRUE), function(own) {
    rows <- list(y = own$y, frequency = own$weight, counts = own[["counts"]])
    counts <- category_counts(rows, length(family$categories))
    data.frame(
      value = stats::weighted.mean(own$value, own$weight), y = counts / sum(counts),
      setting = own$setting[1], category = family$categories, censored = FALSE, weight = 1
    )
  })), grid, family)
}

nearest_setting <- function(data, grid) {
  if (is.null(grid$settings)) {
    return(1)
  }
  other <- data[[grid$pair[2]]]
  if (grid$discrete[2]) {
    return(match(other, grid$settings))
  }
  settings <- as.numeric(grid$settings)
  1 + findInterval(as.numeric(other), (settings[-1] + settings[-length(settings)]) / 2)
}

# Categories take the colours, and a second predictor then gets a panel for each of its values.
label_series <- function(table, grid, family) {
  by_category <- !is.null(family$categories)
  table$series <- if (by_category) table$category else table$setting
  table$panel <- rep(grid$pair[1], nrow(table))
  if (by_category && !is.null(grid$settings)) table$panel <- paste0(
    table$panel, ", ", table$setting
  )
  table$discrete <- rep(unname(grid$discrete[1]), nrow(table))
  table
}

effect_label <- function(design, family) {
  name <- names(design$frame)[1]
  if (family$stratifies) {
    return("Hazard, as a multiple of the baseline")
  }
  if (has_counts(family)) {
    return("Probability of each category")
  }
  if (has_successes(family)) {
    event <- if (!is.null(design$labels)) paste("that", name, "is", design$labels[2])
    return(paste("Probability", event %||% "of success"))
  }
  if (is.null(family$categories)) name else paste("Probability of each", name)
}
