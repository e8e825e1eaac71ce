# A random-effect term, such as (x | g). The effects of every level have the same covariance matrix,
# with a prior on each sd and an LKJ prior on the correlations: see src/term/covariance.h.
term_group <- function() {
  new_term_kind(
    grouped = TRUE,
    hyperparameters = function(written) {
      group <- safe_label(written$group)
      covariance_variables(sprintf("sd_%s__%s", group, effect_labels(written)), cor_names(written))
    },
    effect_names = function(written) {
      levels <- make.unique(safe_label(written$levels))
      outer(levels, effect_labels(written), sprintf, fmt = "r_%3$s[%1$s,%2$s]",
            safe_label(written$group))
    },
    load = fill_group_design,
    unseen = function(design, rows, keys, draws, positions, noise) {
      new_unobserved_effects(if (!is.null(noise)) lapply(keys, noise))
    },
    describe = function(written, design) describe_group_term(written),
    note = function(written, design) levels_note(written),
    level_precision = function(written, ...) {
      levels <- seq_along(written$keys)
      new_level_precision(length(levels), levels, levels)
    },
    default_priors = function(written, spread, unit, given, ...) {
      cbind(
        prior_table(prior_exponential(spread / unit), length(spread)),
        prior_table(given$prior_cor %||% prior_lkj(), choose(length(spread), 2))
      )
    },
    check_flat = function(rows, data, flat) {
      columns <- intersect(flat, which(data$predictor == rows$predictor))
      absorbed <- sum(vapply(columns, function(j) is_constant_within(data$x[, j], rows$level), NA))
      check_df_for_flat_prior(
        "prior_sd", paste("levels of", rows$group), length(unique(rows$level)),
        max(absorbed, any(flat))
      )
    },
    marginals = function(term) {
      each_correlation(term, list(lkj_marginal(lkj_shape(term), ncol(term$effects))))
    },
    log_constant = group_log_normaliser,
    notes = function(term) {
      centred <- term$hyperparameters[indices_changed_by_centring(term$centring)]
      notes <- each_correlation(term, "jointly")
      notes[as.character(centred)] <- paste0(
        ifelse(centred %in% names(notes), "jointly, ", ""), "predictors centred"
      )
      notes
    },
    prepare = function(rows, ...) rows,
    precision = group_prior_precision,
    # The initial sds make each random effect's variance a quarter of the residual variance.
    start = function(term, rows, unit) {
      c(log(unit / 2 / rows$spread), numeric(choose(ncol(rows$z), 2)))
    },
    coordinates = to_overall_sd_and_ratios,
    effect_sds = function(term, values) {
      values <- rbind(values[term$hyperparameters])
      if (!is.null(term$centring)) values <- centred_sds_and_cors(values, term$centring)
      values[col(term$effects)]
    },
    other_starts = function(...) list(),
    admit = function(term, values) values
  )
}

# Returns the table of variables for a term's sds and correlations. The correlations are sampled
# through partial correlations, with one coordinate each. A correlation between the first effect and
# another equals its partial correlation, so it is a function of one coordinate. The other
# correlations depend on several, so their `coordinate` is NA.
covariance_variables <- function(sds, correlations = character()) {
  with_first <- sequence(seq_len(length(sds) - 1)) == 1
  bind_variable_tables(list(
    new_variables(sds, bounds = bound_codes[["scale"]], section = "sd"),
    new_variables(
      correlations, bounds = bound_codes[["correlation"]], coordinate = ifelse(with_first, 1L, NA),
      section = "correlation"
    )
  ))
}

levels_note <- function(written, detail = "") {
  sprintf("%s (%s levels%s)", written$group, format_count(length(written$keys)), detail)
}

# The `check_flat` method of a term whose levels are not groups of observations.
check_flat_prior_by_levels <- function(rows, data, flat) {
  count <- if (is_grouped(rows)) length(unique(c(rows$level))) else rows$levels
  check_df_for_flat_prior("prior_sd", paste("levels of", rows$group), count, 1)
}

describe_group_term <- function(written) {
  columns <- without_backticks(written$columns)
  intercept <- endsWith(columns, "(Intercept)")
  slopes <- if (!all(intercept)) paste("slopes of", english_list(columns[!intercept]))
  paste(
    c(
      if (length(columns) > 1) "correlated",
      english_list(c(if (any(intercept)) "intercepts", slopes)),
      "for the", format_count(length(written$keys)), "levels of", without_backticks(written$group)
    ),
    collapse = " "
  )
}

effect_labels <- function(term) {
  safe_label(sub("(^|_)\\(Intercept\\)$", "\\1Intercept", term$columns))
}

cor_names <- function(term) {
  labels <- effect_labels(term)
  pairs <- which(upper.tri(diag(length(labels))), arr.ind = TRUE)
  sprintf("cor_%s__%s__%s", safe_label(term$group), labels[pairs[, 1]], labels[pairs[, 2]])
}

# Returns a term's model matrix for the observations in `frame`, such as [1 x] for (x | g).
term_model_matrix <- function(term, frame) {
  z <- design_matrix(term$effects, frame)
  if (is.null(term$pick)) z else z[, term$pick, drop = FALSE]
}

is_constant_within <- function(values, level) all(values == values[match(level, level)])

fill_group_design <- function(rows, written, design, frame, bases) {
  keys <- observation_level_keys(frame, written, design$frame)
  z <- term_model_matrix(written, frame)
  z[, written$left_out] <- 0
  replace(rows, c("z", "keys", "level"), list(z, keys, match(keys, written$keys)))
}

# Repeats `value` for each of a term's correlations, named by its position among the variables.
each_correlation <- function(term, value) {
  positions <- term$hyperparameters[-seq_len(ncol(term$effects))]
  stats::setNames(rep(value, length(positions)), positions)
}

# Returns the shape of a term's LKJ prior, or 1 if it has none. A uniform or constant prior on a
# correlation is treated as LKJ(1), restricted to that range or value.
lkj_shape <- function(term) c(term$priors["scale", table_kinds(term$priors) == "lkj"], 1)[[1]]

# Returns the marginal distribution function of one correlation under an LKJ prior.
lkj_marginal <- function(shape, size) {
  function(x) stats::pbeta((1 + x) / 2, shape - 1 + size / 2, shape - 1 + size / 2)
}

# Returns the log normalising constant of the LKJ prior, under which the partial correlations have
# Beta distributions on (-1, 1). They are sampled on the atanh scale.
lkj_log_normaliser <- function(shape, size) {
  -sum(lbeta(shape + (size - 1 - sequence(seq_len(size - 1))) / 2, 0.5))
}

group_log_normaliser <- function(term) {
  size <- ncol(term$effects)
  log_scale_prior_normaliser(term$priors[, seq_len(size), drop = FALSE]) -
    length(term$effects) * log(2 * pi) / 2 + lkj_log_normaliser(lkj_shape(term), size)
}

# Returns the prior precision of a random-effect term. `between` describes the inverse P of the
# covariance matrix between levels, by P[first[k], second[k]] = weights[k] for every non-zero entry,
# and by its `log_determinant`. By default P is the identity, so the levels are independent.
group_prior_precision <- function(term, rows, form = "sparse", between = NULL) {
  effects <- term$effects
  size <- ncol(effects)
  levels <- seq_len(nrow(effects))
  between <- between %||%
    list(first = levels, second = levels, weights = 1 + 0 * levels, log_determinant = 0)
  values <- Map(function(i, j) {
    kept <- i != j | between$first >= between$second
    list(effects[between$first[kept], i], effects[between$second[kept], j], between$weights[kept])
  }, rep(seq_len(size), seq_len(size)), sequence(seq_len(size)))
  field <- function(k) unlist(lapply(values, `[[`, k))
  later_sds <- if (is.null(rows$moments)) "scale" else "ratio"
  constants <- c(
    size, nrow(effects), lkj_shape(term), between$log_determinant, !is.null(rows$moments),
    !is.null(term$centring), rows$moments, inverse_centring_for_c(term$centring)
  )
  new_prior_precision(
    "covariance", constants, lengths(lapply(values, `[[`, 1)), field(1), field(2), field(3),
    bounds = rep(c("scale", later_sds, "correlation"), c(1, size - 1, choose(size, 2))), form,
    cost = 4 * size * (length(between$weights) - length(levels))
  )
}

# Returns the weighted mean of z z' over the rows z of a random-effect model matrix, or NULL for a
# single column. It determines the sd of the term's total contribution to the linear predictor. A
# small ridge keeps that sd above 0 when the columns are collinear.
second_moment_matrix <- function(z, weight) {
  if (ncol(z) > 1) {
    moments <- unname(crossprod(z, weight * z)) / sum(weight)
    moments + diag(diag(moments) / 1e4 + (diag(moments) == 0))
  }
}

# Replaces a term's log sds, log(s_1), ..., log(s_k), by log(s),
# log(s_2 / s_1), ..., log(s_k / s_1): see src/term/spread.h. Here s is the sd of the term's total
# contribution to the linear predictor. It is computed as if the effects were uncorrelated, which is
# accurate enough for a starting value.
to_overall_sd_and_ratios <- function(values, rows) {
  if (!is.null(rows$moments)) {
    sds <- seq_len(ncol(rows$z))
    spread <- log(sum(diag(rows$moments) * exp(2 * values[sds]))) / 2
    values[sds] <- c(spread, values[sds[-1]] - values[1])
  }
  values
}

# Returns the correlation matrices of some `columns` of a term, as a draw x row x column array.
# `positions` locates all the term's correlations in `draws`.
correlation_matrices <- function(draws, positions, columns) {
  matrices <- array(1, c(nrow(draws), length(columns), length(columns)))
  for (i in seq_along(columns)) {
    for (j in seq_along(columns)[-i]) {
      pair <- range(columns[c(i, j)])
      matrices[, i, j] <- draws[, positions[choose(pair[2] - 1, 2) + pair[1]]]
    }
  }
  matrices
}
