# The one place that says where a regression's variables lie. They come in this order, except
# that each response has its thresholds after its own coefficients.
regression_sections <- c(
  "coefficient", "threshold", "parameter", "baseline", "sd", "correlation", "autocorrelation",
  "share", "residual correlation", "log scale", "effect"
)

# The `table` of a design's variables, and its `terms`. Each of those has its `kind`, with the
# positions of its `hyperparameters`, of its `effects` as level x column, and of any `coefficient`.
regression_variables <- function(design) {
  written <- design_terms(design)
  leading <- leading_variables(design)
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
    if (is_derived(term)) term$coefficient <- match(written[[t]]$columns, design$coefficients)
    term
  })
  effects <- Map(function(own, t) {
    new_variables(c(own), "effect", set = limits$term_size * t + col(own), section = "effect")
  }, names[lengths(names) > 0], which(lengths(names) > 0))
  table <- join_variables(c(list(leading, shared$table), effects))
  table$coordinate <- seq_along(table$name) + 0L * table$coordinate
  list(table = table, terms = terms)
}

# The coefficients and the families' parameters. The errors of a response's slopes should be alike.
leading_variables <- function(design) {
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
  join_variables(c(coefficients, parameters))
}

# For each response, the positions of its `coefficients`, `thresholds` and other `parameters`.
response_positions <- function(design) {
  designs <- unname(design$responses)
  families <- lapply(designs, design_family)
  counts <- lengths(lapply(designs, `[[`, "coefficients"))
  others <- lengths(lapply(families, other_parameter_names))
  lapply(seq_along(designs), function(r) {
    own <- sum(counts[seq_len(r - 1)]) + seq_len(counts[r])
    linear <- seq_along(own) <= counts[r] - length(threshold_names(families[[r]]))
    list(
      coefficients = own[linear], thresholds = own[!linear],
      parameters = sum(counts, others[seq_len(r - 1)]) + seq_len(others[r])
    )
  })
}

# For each term of the formulas, the positions of its variables, by their sections: `sd`,
# `correlation` and so on. It also has its `effects` and any `coefficient`.
term_positions <- function(model) {
  lapply(model$terms, function(term) {
    sections <- factor(model$table$section[term$hyperparameters], regression_sections)
    replace(split(term$hyperparameters, sections), c("coefficient", "effects"),
            list(term[["coefficient"]], term$effects))
  })
}

# The same for each piece, with only its own `sd` and `effects`. It also has the `whole` of that for
# its term, the `number` of that term, and which `columns` of it are its own.
piece_positions <- function(model) {
  pieces <- term_pieces(model$design)
  numbers <- term_numbers(pieces)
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

# The `table` of some terms' hyperparameters, and the `term` of each. Listed term by term, they are
# brought into the table's sequence by `order`.
hyperparameter_variables <- function(terms) {
  tables <- lapply(terms, function(term) term_kind(term)$hyperparameters(term))
  table <- join_variables(c(list(new_variables(character())), tables))
  order <- order(match(table$section, regression_sections))
  term <- rep(seq_along(terms), lengths(lapply(tables, `[[`, "name")))
  list(table = lapply(table, `[`, order), term = term[order], order = order)
}

# A model's terms, each with the `priors`, `bounds` and `centring` of its hyperparameters. If its
# effects are coefficients, it has their `units` too.
model_terms <- function(model) {
  Map(function(term, centring) {
    c(term, list(
      centring = centring, priors = model$priors[, term$hyperparameters, drop = FALSE],
      bounds = model$table$bounds[term$hyperparameters],
      units = model$priors["scale", term$effects[term$effects <= model$global]]
    ))
  }, model$terms, model$centring$terms[seq_along(model$terms)])
}

# The hyperparameters of the family and of the terms follow the coefficients.
hyperparameter_positions <- function(model) {
  setdiff(seq_len(model$global), coefficient_columns(model))
}

# The thresholds of each response that has two or more, since a lone one is a plain intercept.
threshold_sets <- function(model) {
  sets <- lapply(response_positions(model$design), `[[`, "thresholds")
  sets[lengths(sets) > 1]
}

# The thresholds whose prior is on the gap to their neighbour: see threshold_priors().
gap_positions <- function(model) {
  which(table_kinds(model$priors) == "lognormal" &
          model$table$section[seq_len(model$global)] == "threshold")
}

# The sets of thresholds that must rise.
sorted_sets <- function(model) {
  sorted <- vapply(model$design$responses, function(design) {
    isTRUE(design_family(design)$parameters[["threshold"]]$sorted)
  }, NA)
  intersect(
    threshold_sets(model), lapply(response_positions(model$design)[sorted], `[[`, "thresholds")
  )
}

# Those of them whose priors are independent, and then conditioned on that order.
conditioned_sets <- function(model) {
  Filter(function(set) !any(set %in% gap_positions(model)), sorted_sets(model))
}

threshold_positions <- function(model) as.integer(unlist(threshold_sets(model)))

# The variable that stands for each column of the model matrix. That of -1 has the first threshold
# whose prior is not on a gap.
column_variables <- function(model) {
  kinds <- table_kinds(model$priors)
  unlist(lapply(response_positions(model$design), function(own) {
    c(own$coefficients, utils::head(own$thresholds[kinds[own$thresholds] != "lognormal"], 1))
  }))
}
