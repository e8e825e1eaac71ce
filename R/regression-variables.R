# Each variable of a regression belongs to one of these sections. The variables are stored section
# by section in this order, except that each response's thresholds directly follow its coefficients.
# Only this file defines the variables' positions.
regression_sections <- c(
  "coefficient", "threshold", "parameter", "baseline", "sd", "correlation", "autocorrelation",
  "range", "spatial fraction", "share", "residual correlation", "log scale", "effect"
)

# Returns the `table` of a design's variables (see new_variables()), and a list of its `terms`. Each
# term has its `kind`, and the positions in the table of its `hyperparameters` and its `effects` (a
# level x column matrix). A monotonic term also has the position of the `coefficient` that scales
# it. A term that has latent levels after its own has the number of its own `levels`.
regression_variables <- function(design) {
  written <- all_model_terms(design)
  leading <- coefficient_and_family_variables(design)
  shared <- hyperparameter_variables(written)
  names <- lapply(written, function(term) term_kind(term)$effect_names(term))
  before <- length(leading$name) + length(shared$order) + cumsum(c(0L, lengths(names)))
  terms <- lapply(seq_along(written), function(t) {
    term <- list(
      kind = written[[t]]$kind,
      hyperparameters = length(leading$name) + which(shared$term == t),
      effects = matrix(
        written[[t]]$slopes %||% (before[t] + seq_along(names[[t]])), ncol = ncol(names[[t]]) %||% 1
      )
    )
    if (NROW(names[[t]]) > length(written[[t]]$keys)) term$levels <- length(written[[t]]$keys)
    if (is_derived(term)) term$coefficient <- match(written[[t]]$columns, design$coefficients)
    term
  })
  effects <- Map(function(labels, t) {
    new_variables(c(labels), "effect", set = limits$term_size * t + col(labels), section = "effect")
  }, names[lengths(names) > 0], which(lengths(names) > 0))
  table <- bind_variable_tables(c(list(leading, shared$table), effects))
  table$coordinate <- seq_along(table$name) + 0L * table$coordinate
  list(table = table, terms = terms)
}

# Returns the table of variables for the coefficients and distributional parameters. The slopes of
# one response share a value of `set`, which declares that their Monte Carlo standard errors should
# be similar: see new_variables().
coefficient_and_family_variables <- function(design) {
  designs <- unname(design$responses)
  families <- lapply(designs, design_family)
  coefficients <- Map(function(design, family, r) {
    names <- as.character(design$coefficients)
    thresholds <- seq_along(names) > length(names) - length(threshold_names(family))
    new_variables(
      names, set = ifelse(seq_along(names) > 1 & !thresholds, 1L - r, NA),
      section = ifelse(thresholds, "threshold", "coefficient")
    )
  }, designs, families, seq_along(designs))
  parameters <- Map(function(design, family) {
    parameter_variables(family, design$response_name)
  }, designs, families)
  bind_variable_tables(c(coefficients, parameters))
}

# Returns the positions of each response's `coefficients`, `thresholds` and other `parameters`.
response_positions <- function(design) {
  designs <- unname(design$responses)
  families <- lapply(designs, design_family)
  counts <- lengths(lapply(designs, `[[`, "coefficients"))
  others <- lengths(lapply(families, nonthreshold_names))
  lapply(seq_along(designs), function(r) {
    positions <- sum(counts[seq_len(r - 1)]) + seq_len(counts[r])
    linear <- seq_along(positions) <= counts[r] - length(threshold_names(families[[r]]))
    list(
      coefficients = positions[linear], thresholds = positions[!linear],
      parameters = sum(counts, others[seq_len(r - 1)]) + seq_len(others[r])
    )
  })
}

# Returns, for each term, the positions of its variables among the model's: its hyperparameters by
# category (`sd`, `correlation` and so on), its `effects`, those of any `latent` levels, and any
# `coefficient`.
term_positions <- function(model) {
  lapply(model$terms, function(term) {
    sections <- factor(model$table$section[term$hyperparameters], regression_sections)
    own <- effects_of_own_levels(term)
    replace(split(term$hyperparameters, sections), c("coefficient", "effects", "latent"), list(
      term[["coefficient"]], own, term$effects[-seq_len(nrow(own)), , drop = FALSE]
    ))
  })
}

effects_of_own_levels <- function(term) {
  term$effects[seq_len(term[["levels"]] %||% nrow(term$effects)), , drop = FALSE]
}

# Returns term_positions() for each piece, which is a term as written in one formula. Pieces with
# the same label, as in (1 | p | g), form one joint term. For each piece, `sd` and `effects` cover
# only that piece, and three fields are added:
# - `number`, the index of the joint term;
# - `whole`, the term_positions() of the joint term;
# - `columns`, the columns of the joint term that belong to the piece.
piece_positions <- function(model) {
  pieces <- term_pieces(model$design)
  numbers <- term_index_of_pieces(pieces)
  sizes <- lengths(lapply(pieces, `[[`, "columns"))
  wholes <- term_positions(model)
  lapply(seq_along(pieces), function(k) {
    whole <- wholes[[numbers[k]]]
    columns <- sum(sizes[numbers == numbers[k] & seq_along(pieces) < k]) + seq_len(sizes[k])
    c(
      replace(whole, c("sd", "effects"), list(
        whole$sd[columns[columns <= length(whole$sd)]], whole$effects[, columns, drop = FALSE]
      )),
      list(whole = whole, number = numbers[k], columns = columns)
    )
  })
}

# Returns the `table` of the terms' hyperparameters, sorted by section, and the index of the `term`
# that each belongs to. If x lists the hyperparameters term by term, x[order] matches the table.
hyperparameter_variables <- function(terms) {
  tables <- lapply(terms, function(term) term_kind(term)$hyperparameters(term))
  table <- bind_variable_tables(c(list(new_variables(character())), tables))
  order <- order(match(table$section, regression_sections))
  term <- rep(seq_along(terms), lengths(lapply(tables, `[[`, "name")))
  list(table = lapply(table, `[`, order), term = term[order], order = order)
}

# Returns a model's terms, each with the `priors` and `bounds` of its hyperparameters, and its
# `centring` matrix from term_centring(). If a term's effects are regression coefficients, as under
# a horseshoe prior, `units` holds their entries in the `scale` row of the prior table.
model_terms <- function(model) {
  Map(function(term, centring) {
    c(term, list(
      centring = centring, priors = model$priors[, term$hyperparameters, drop = FALSE],
      bounds = model$table$bounds[term$hyperparameters],
      units = model$priors["scale", term$effects[term$effects <= model$global]]
    ))
  }, model$terms, model$centring$terms[seq_along(model$terms)])
}

# Returns the indices of the hyperparameters' coordinates, which follow those of the coefficients.
# The families' parameters, such as sigma, count as hyperparameters here.
hyperparameter_positions <- function(model) {
  setdiff(seq_len(model$global), coefficient_columns(model))
}

# Returns the positions of the thresholds for each response that has two or more. A single threshold
# is treated as an ordinary intercept.
threshold_sets <- function(model) {
  sets <- lapply(response_positions(model$design), `[[`, "thresholds")
  sets[lengths(sets) > 1]
}

# Returns the positions of thresholds whose prior is on the gap to a neighbouring threshold: see
# threshold_priors().
threshold_gap_positions <- function(model) {
  which(table_kinds(model$priors) == "lognormal" &
          model$table$section[seq_len(model$global)] == "threshold")
}

# Returns the threshold_sets() that are constrained to be increasing.
ordered_threshold_sets <- function(model) {
  sorted <- vapply(model$design$responses, function(design) {
    isTRUE(design_family(design)$parameters[["threshold"]]$sorted)
  }, NA)
  intersect(
    threshold_sets(model), lapply(response_positions(model$design)[sorted], `[[`, "thresholds")
  )
}

# Returns the increasing sets of thresholds whose priors are independent distributions conditioned
# on that ordering, as opposed to priors on the gaps.
order_conditioned_thresholds <- function(model) {
  Filter(function(set) !any(set %in% threshold_gap_positions(model)), ordered_threshold_sets(model))
}

threshold_positions <- function(model) as.integer(unlist(threshold_sets(model)))

# Returns, for each model-matrix column, the position of its coefficient among the model's
# variables. An ordinal response has a column of -1s in place of an intercept, whose coefficient is
# a threshold. That is the first threshold not listed by threshold_gap_positions().
coef_positions <- function(model) {
  kinds <- table_kinds(model$priors)
  unlist(lapply(response_positions(model$design), function(positions) {
    c(
      positions$coefficients,
      utils::head(positions$thresholds[kinds[positions$thresholds] != "lognormal"], 1)
    )
  }))
}
