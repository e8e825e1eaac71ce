# A monotonic effect mo(x) has a coefficient for the total change from the first level of x to the
# last. It also has, for each step between adjacent levels, the proportion of that change which the
# step makes.
#
# The coefficient's column of the model matrix assumes equal steps, and this term adds the
# correction for unequal ones: see src/predictor/monotonic.h. `written$steps` lists the levels of
# each mo() predictor in the term. An interaction can have several such predictors, and the term
# then has a level for each combination of their levels.
term_monotonic <- function() {
  hyperparameter_only_term_kind(
    hyperparameters = function(written) {
      steps <- lapply(written$steps, `[`, -1)
      if (length(steps) > 1) steps <- Map(paste, names(steps), steps)
      new_variables(
        sprintf("share_%s[%s]", safe_label(written$columns), safe_label(unlist(steps))),
        bounds = bound_codes[["probability"]], coordinate = NA_integer_, section = "share"
      )
    },
    load = function(rows, written, design, frame, bases) {
      names <- names(written$steps)
      strides <- cumprod(c(1, lengths(written$steps)))
      rows$level <- as.integer(Reduce(`+`, Map(function(values, stride) {
        (as.integer(values) - 1) * stride
      }, frame[names], strides[seq_along(names)]), 1))
      frame[names] <- list(rep(1, nrow(frame)))
      replace(rows, "z", list(term_model_matrix(written, frame)))
    },
    derive = departures_from_equal_steps,
    # Under a uniform Dirichlet prior, each of k proportions is marginally Beta(1, k - 1).
    default_priors = function(written, ...) {
      steps <- lengths(written$steps) - 1
      prior_table(prior_beta(1, rep(unname(steps), steps) - 1), sum(steps))
    },
    # The k step proportions of each mo() predictor are the softmax of k unconstrained values. The
    # log normalising constant covers the proportions' Dirichlet prior, and a normal prior on the
    # mean of the k values, which the softmax leaves unidentified.
    log_constant = function(term) {
      steps <- term$priors["scale", ] + 1
      sum((lgamma(steps) + log(steps / (2 * pi)) / 2) / steps)
    },
    notes = function(term) {
      stats::setNames(rep("jointly uniform", ncol(term$priors)), term$hyperparameters)
    },
    precision = function(term, rows) {
      new_prior_precision(
        "shares", lengths(rows$written$steps) - 1, integer(rows$levels), NULL, NULL, NULL,
        bounds = rep("none", length(term$hyperparameters)), "dense", cost = 60 * rows$levels
      )
    },
    other_starts = reversed_monotonic_start
  )
}

# Returns the monotonic effect minus its value under equal steps, as a draw x level matrix. `whole`
# has the total change in each draw. `logs` is a draw x step matrix, and the softmax of one
# predictor's columns gives its step proportions.
departures_from_equal_steps <- function(written, whole, logs) {
  steps <- lengths(written$steps) - 1
  owner <- rep(seq_along(steps), steps)
  reached <- matrix(whole, length(whole), 1)
  even <- 1
  for (k in seq_along(steps)) {
    block <- logs[, owner == k, drop = FALSE]
    weights <- exp(block - block[cbind(seq_along(whole), max.col(block, "first"))])
    sums <- weights %*% outer(seq_len(steps[k]), 0:steps[k], "<=") / rowSums(weights)
    reached <- reached[, rep(seq_along(even), steps[k] + 1), drop = FALSE] *
      sums[, rep(0:steps[k] + 1, each = length(even)), drop = FALSE]
    even <- c(outer(even, 0:steps[k] / steps[k]))
  }
  reached - outer(whole, even)
}

# Returns a starting value in which a monotonic effect runs in the opposite direction, to search for
# a second mode. One may exist if the levels' effects, estimated without the monotonic constraint,
# both rise and fall. `curvature` has each observation's `score` and `information` at the current
# mode.
reversed_monotonic_start <- function(term, rows, values, curvature, ...) {
  if (length(rows$written$steps) > 1) {
    return(list())
  }
  sums <- function(x) vapply(split(x, factor(rows$level, seq_len(rows$levels))), sum, 0)
  information <- sums(diagonal_information(curvature, rows$predictor) * rows$z^2) + 1e-100
  whole <- values[term$coefficient]
  fitted <- departures_from_equal_steps(rows$written, whole, rbind(values[term$hyperparameters])) +
    whole * seq(0, 1, length.out = rows$levels)
  steps <- diff(c(fitted) + sums(curvature$score[, rows$predictor] * rows$z) / information)
  against <- steps * sign(whole) < -2 * sqrt(1 / information[-1] + 1 / information[-rows$levels])
  if (!isTRUE(any(against))) {
    return(list())
  }
  logs <- log(pmax(abs(steps) * against / sum(abs(steps[against])), 0.02 / length(steps)))
  list(replace(
    values, c(term$coefficient, term$hyperparameters), c(sum(steps[against]), logs - mean(logs))
  ))
}

is_monotonic_term <- function(term, home) is_call_to(term, "mo") && is_special_term(term, home)

# Converts the argument of mo() to an ordered factor of class "lqmc_steps": see design_matrix().
as_monotonic_factor <- function(values, name) {
  curve_hint <- "For a continuous predictor, write {.code s(x)}."
  if (is_text(values) && !is.ordered(values)) {
    numerals <- classify_numeric_text(values)
    if (is.character(values) || !all(numerals$clean)) refuse_numbers_as_text(numerals, name)
  }
  if (is.numeric(values) && NCOL(values) == 1 && are_levels(check_finite(values, name))) {
    labels <- level_labels(c(values))
    values <- ordered(labels, unique(labels[order(values)]))
  } else if (!is.ordered(values)) {
    abort(
      "data", "{.code {name}} needs an ordered factor, whole numbers or a few repeated values, not
               {describe(values)}.", paste("Give the order with {.fn ordered}.", curve_hint)
    )
  }
  check_level_order(levels(values), name, only_alphabetical = TRUE)
  used <- range(as.integer(values))
  if (!diff(used) %in% seq_len(limits$categories - 1)) {
    abort("data", "{.code {name}} must span 2 to {limits$categories} levels.", curve_hint)
  }
  values <- ordered(values, levels(values)[used[1]:used[2]])
  structure(values, class = c("lqmc_steps", class(values)))
}

# Returns whether numbers can be treated as ordered levels: they are whole, or, like doses, each
# value occurs at least twice on average.
are_levels <- function(values) all(is_whole(values)) || 2 * length(unique(values)) <= length(values)

# Returns a monotonic term for each fixed-effect column that involves a mo() predictor with more
# than two levels.
monotonic_terms <- function(fixed, predictor, frame) {
  steps <- lapply(Filter(is_monotonic, frame[term_column_names(fixed)]), levels)
  steps <- steps[lengths(steps) > 2]
  if (length(steps) == 0) {
    return(list())
  }
  x <- design_matrix(fixed, frame[1, , drop = FALSE])
  variables <- vapply(term_variables(fixed), column_name, "")
  Filter(Negate(is.null), lapply(which(attr(x, "assign") > 0), function(j) {
    used <- steps[names(steps) %in% variables[attr(fixed, "factors")[, attr(x, "assign")[j]] > 0]]
    if (prod(lengths(used)) > limits$categories^2) {
      abort("limit", "{.code {colnames(x)[j]}} has too many combinations of levels.")
    }
    cells <- as.character(seq_len(prod(lengths(used))))
    if (length(used) > 0) {
      new_term("monotonic", colnames(x)[j], cells, cells, colnames(x)[j], predictor,
               effects = fixed, pick = j, steps = used)
    }
  }))
}
