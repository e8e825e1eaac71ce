# Computes conditional effects: the expected response as a function of one or two covariates, with
# the others held fixed.

# Returns the names of the data variables that a design from design_for_effects_plot() needs.
effects_plot_variables <- function(design) {
  source_variables(design, c(design$kept$columns, design$kept$offsets))
}

# Returns a list that gives, for each term, the names of the model-frame columns that the term uses.
# For example, x + a:b gives "x" and c("a", "b"). The terms are the nonlinear formula, the
# fixed-effect terms, the smooths and the process_terms().
columns_used_by_each_term <- function(design) {
  fixed <- lapply(unname(design$predictors)[design$kept$predictors], function(predictor) {
    factors <- attr(predictor$fixed, "factors")
    columns <- vapply(term_variables(predictor$fixed), column_name, "")
    lapply(seq_len(NCOL(factors) * (length(factors) > 0)), function(j) columns[factors[, j] > 0])
  })
  smooths <- Filter(function(x) x$predictor %in% design$kept$predictors, design[["smooths"]])
  # The covariates of a nonlinear formula are sorted by decreasing number of distinct values,
  # because the first goes on the x axis. For example, many times and a few doses give a curve over
  # time for each dose.
  curved <- design$predictors$mu$expression$covariates
  curved <- curved[order(-lengths(lapply(design$frame[curved], unique)))]
  c(
    if (1 %in% design$kept$predictors) list(curved), do.call(c, fixed),
    lapply(smooths, `[[`, "columns"),
    lapply(
      process_terms(design), function(term) c(names(term$parts), term_column_names(term$effects))
    )
  )
}

# Returns the terms that are functions of covariates, such as gp(x, y) and rw1(time).
process_terms <- function(design) {
  Filter(function(term) is_redrawn(term) && !is_random(term), design$terms)
}

is_discrete_predictor <- function(name, data, design) {
  values <- data[[name]]
  uses <- Filter(
    function(column) name %in% all.vars(design$expressions[[column]]), design$columns
  )
  count <- NROW(unique(values))
  is_text(values) || count <= 2 || any(vapply(design$frame[uses], is_monotonic, NA)) ||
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
  copy_class(stats::weighted.mean(as.numeric(values), weight), values)
}

# Returns a list of the effects to plot, each given by the names of one or two covariates. If the
# user chose no `variables`, a continuous covariate is put first in its pair, so that it goes on the
# x axis.
effects_to_plot <- function(setting, variables) {
  design <- setting$design
  discrete <- setting$discrete
  single <- setdiff(names(Filter(Negate(is.matrix), setting$data)), names(setting$conditions))
  terms <- lapply(columns_used_by_each_term(design), function(columns) {
    intersect(source_variables(design, columns), single)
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
  c(as.list(setdiff(unlist(terms), unlist(pairs))), pairs)
}

# Says whether `pair` names two continuous covariates of one smooth or process, to be drawn as a
# surface.
is_smooth_surface_pair <- function(setting, pair) {
  smooths <- Filter(
    function(x) x$predictor %in% setting$design$kept$predictors, setting$design[["smooths"]]
  )
  columns <- c(
    lapply(smooths, function(smooth) smooth$object$term),
    lapply(process_terms(setting$design), function(term) names(term$parts))
  )
  together <- vapply(columns, function(x) all(pair %in% source_variables(setting$design, x)), NA)
  length(pair) == 2 && !any(setting$discrete[pair]) && any(together) &&
    is.null(setting$family$categories)
}

even_grid_over <- function(values, count) {
  copy_class(seq(min(as.numeric(values)), max(as.numeric(values)), length.out = count), values)
}

# Returns the grid at which to predict the effect of the one or two covariates named in `pair`. In
# the result, `values` has the grid points of the first covariate, which goes on the x axis, and
# `settings` has those of the second, if any. The data frame `rows` has every combination of the
# two, with the other covariates at their `typical` values.
effect_grid <- function(data, pair, discrete, typical, surface = FALSE) {
  along <- data[[pair[1]]]
  values <- if (discrete[[pair[1]]]) {
    sort(unique(along))
  } else {
    even_grid_over(along, if (surface) 40 else 60)
  }
  other <- if (length(pair) == 2) data[[pair[2]]]
  settings <- if (surface) {
    even_grid_over(other, 40)
  } else if (length(pair) == 2) {
    representative_values(other, discrete[[pair[2]]])
  }
  count <- length(values) * max(1, length(settings))
  rows <- repeated_row_data_frame(typical, count)
  rows[[pair[1]]] <- rep(values, length.out = count)
  if (length(pair) == 2) rows[[pair[2]]] <- rep(settings, each = length(values))
  list(pair = pair, discrete = discrete[pair], values = values, settings = settings, rows = rows)
}

repeated_row_data_frame <- function(values, count) {
  new_data_frame(lapply(values, take_rows, rep(1, count)), c(NA, -count))
}

representative_values <- function(values, discrete) {
  if (discrete) {
    return(sort(unique(values)))
  }
  quantiles <- stats::quantile(as.numeric(values), c(0.1, 0.5, 0.9), names = FALSE, type = 1)
  unique(copy_class(quantiles, values))
}

second_covariate_labels <- function(grid) {
  if (is.null(grid$settings)) {
    return("")
  }
  paste(grid$pair[2], "=", format_short(grid$settings))
}

# Returns positions on the x axis. The levels of a discrete covariate are placed at 1, 2 and so on.
axis_values <- function(values, grid) {
  if (grid$discrete[1]) match(values, grid$values) else as.numeric(values)
}

# Says whether an effects plot shows median survival times. With censoring, the mean time would
# depend on a tail of the distribution that was not observed.
shows_medians <- function(setting) {
  family <- setting$family
  is_censored(setting$design) && is.null(setting$dpar) && !family$discrete &&
    identical(family$support, c(0, Inf))
}

# Returns the estimates and credible intervals at `newdata`, in the format of predict(). If
# `intervals` is FALSE, it returns only the estimates.
effect_estimates <- function(setting, newdata, intervals = TRUE) {
  if (!intervals && (setting$has_no_mean || shows_medians(setting))) {
    return(effect_estimates(setting, newdata)[, "fit"])
  }
  if (!intervals) setting["tails"] <- list(NULL)
  fit <- setting$fit
  r <- setting$r
  if (setting$has_no_mean) {
    rows <- prediction_rows(fit, r, newdata, setting$re_form, "mean", setting$dpar)
    ends <- predict_rows(fit, rows, some_draws(fit), "mean", probabilities = c(0.5, setting$tails))
    return(format_with_interval(ends, rows))
  }
  if (!shows_medians(setting)) {
    return(predict_response(fit, r, newdata, setting$re_form, setting$dpar, "mean", setting$tails))
  }
  rows <- prediction_rows(fit, r, newdata, setting$re_form, "variance")
  draws <- some_draws(fit, min(1024, stored_draw_count(fit)))
  format_with_interval(median_survival_quantiles(fit, rows, c(0.5, setting$tails), draws), rows)
}

effect_curves <- function(setting, grid) {
  family <- setting$family
  ends <- effect_estimates(setting, grid$rows)
  count <- nrow(grid$rows)
  ends <- array(ends, c(count, 3, length(ends) / count / 3))
  label_series(data.frame(
    value = axis_values(grid$rows[[grid$pair[1]]], grid), y = c(ends[, 1, ]), low = c(ends[, 2, ]),
    high = c(ends[, 3, ]), setting = rep(second_covariate_labels(grid), each = length(grid$values)),
    category = rep(family$categories %||% "", each = count)
  ), grid, family)
}

# Returns the data points of an effects plot, which are up to 2,000 of the `chosen` observations.
# For a categorical response, the points are instead the proportions of each category. These are
# computed at each level of a discrete x-axis covariate, or in eight bins of a continuous one.
effect_points <- function(setting, grid, chosen) {
  data <- setting$data
  response <- setting$response
  family <- setting$family
  points <- data.frame(
    value = axis_values(data[[grid$pair[1]]], grid), y = response$y / response$trials,
    setting = second_covariate_labels(grid)[nearest_second_covariate(data, grid)], category = "",
    censored = !is_uncensored(response), weight = response$frequency
  )
  points$counts <- response[["counts"]]
  # A Cox model gets no points, because observed times cannot be drawn on an axis of hazards.
  points <- points[chosen & is_informative(response) & !family$stratifies & is.null(setting$dpar), ]
  if (is.null(family$categories) || nrow(points) == 0) {
    return(label_series(points[evenly_spaced_indices(nrow(points), 2000), ], grid, family))
  }
  bin <- if (grid$discrete[1]) points$value else ceiling(8 * rank(points$value) / nrow(points))
  label_series(do.call(rbind, lapply(split(points, list(bin, points$setting), TRUE), function(set) {
    rows <- list(y = set$y, frequency = set$weight, counts = set[["counts"]])
    counts <- category_counts(rows, length(family$categories))
    data.frame(
      value = stats::weighted.mean(set$value, set$weight), y = counts / sum(counts),
      setting = set$setting[1], category = family$categories, censored = FALSE, weight = 1
    )
  })), grid, family)
}

nearest_second_covariate <- function(data, grid) {
  if (is.null(grid$settings)) {
    return(1)
  }
  nearest_index(data[[grid$pair[2]]], grid$settings, grid$discrete[2])
}

# Returns, for each of `values`, the index of the nearest element of the sorted vector `settings`.
# If the values are `discrete`, only an exact match counts, and the index is NA if there is none.
nearest_index <- function(values, settings, discrete) {
  if (discrete) {
    return(match(as.character(values), as.character(settings)))
  }
  settings <- as.numeric(settings)
  1 + findInterval(as.numeric(values), (settings[-1] + settings[-length(settings)]) / 2)
}

# Adds the columns that assign each row of `table` to a colour (`series`) and a `panel`. Colour
# normally shows the second covariate, if there is one. For a categorical response, colour shows the
# category, and each value of the second covariate gets a panel.
label_series <- function(table, grid, family) {
  by_category <- !is.null(family$categories)
  table$series <- if (by_category) table$category else table$setting
  table$panel <- rep(grid$pair[1], nrow(table))
  by_panel <- by_category && !is.null(grid$settings)
  if (by_panel) table$panel <- paste0(table$panel, ", ", table$setting)
  table$discrete <- rep(unname(grid$discrete[1]), nrow(table))
  table
}

# Returns the response's name for an axis title. For a Surv() response it is the time variable.
response_title <- function(design) {
  written <- design$formula[[2]]
  if (!is_censored(design) || !is_call_to(written, "Surv")) {
    return(names(design$frame)[1])
  }
  deparse1(written[[2 + identical(attr(design$frame[[1]], "type"), "counting")]])
}

effect_y_axis_label <- function(setting) {
  design <- setting$design
  family <- setting$family
  name <- response_title(design)
  if (!is.null(setting$dpar) || shows_medians(setting)) {
    return(setting$dpar %||% paste("Median", name))
  }
  if (family$stratifies) {
    return("Hazard, as a multiple of the baseline")
  }
  if (has_category_counts(family)) {
    return("Probability of each category")
  }
  if (has_trials(family)) {
    event <- if (!is.null(design$labels)) paste("that", name, "is", design$labels[2])
    return(paste("Probability", event %||% "of success"))
  }
  if (is.null(family$categories)) name else paste("Probability of each", name)
}
