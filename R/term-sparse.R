# What the terms with a known sparse precision matrix between their levels have in common.
#
# Such a term may have latent levels after its own, which no observation loads on. They keep the
# matrix sparse. For example, a constraint that the effects sum to zero would link every pair of
# them, so it is imposed through a tree of partial sums.

# Creates a kind of term whose precision matrix is `matrix_of(written, unit)` divided by its
# variance. `unit` is NULL except in cross-validation: see `level_precision` in new_term_kind().
# `...` replaces other fields of term_group().
sparse_term_kind <- function(matrix_of, ...) {
  utils::modifyList(utils::modifyList(term_group(), list(
    precision = function(term, rows) {
      precision <- matrix_of(rows$written, NULL)
      group_prior_precision(term, rows, "graph", c(
        nonzero_entries(precision), log_determinant = sparse_log_determinant(precision)
      ))
    },
    correlate = function(written, design, values, normals) {
      normals_with_precision(matrix_of(written, NULL), normals)
    },
    level_precision = function(written, design, unit) {
      entries <- nonzero_entries(matrix_of(written, unit))
      new_level_precision(entries$size, entries$first, entries$second, entries$weights)
    },
    check_flat = check_flat_prior_by_levels
  )), list(...), keep.null = TRUE)
}

# Returns the names of a one-column term's effects, followed by those of `count` latent levels.
with_latent_names <- function(names, written, count) {
  label <- sprintf("latent_%s__%s", safe_label(written$group), effect_labels(written))
  cbind(c(names, if (count > 0) indexed_names(label, count)))
}

# Each partial sum may differ from the sum of its terms by about 1 / this, in units of the term's
# sd. The mean of n constrained effects then has an sd below 0.001 / sqrt(n) of the term's.
constraint_tightness <- 1e3

# Returns the rows of the square root of a precision matrix that make weighted sums of effects 0, as
# a list of the columns for the `effects` and for the latent partial `sums`. Effect i belongs to
# `block[i]`. A block's partial sum covers its effects and the blocks that have it as `parent`. A
# block whose parent is NA completes a sum.
zero_sum_rows <- function(block, parent, weights = 1) {
  inner <- which(!is.na(parent))
  list(
    effects = sparse_matrix(
      block, seq_along(block), constraint_tightness * weights, length(parent), length(block)
    ),
    sums = sparse_matrix(
      c(inner, parent[inner]), rep(seq_along(inner), 2),
      constraint_tightness * rep(c(-1, 1), each = length(inner)), length(parent), length(inner)
    )
  )
}

# In cross-validation, a sum-to-zero constraint would fix a left-out effect at minus the sum of the
# others. The constraint is therefore ignored where a change in the mean of the effects is harmless.
# That is exactly so if one constraint covers all the effects, since the intercept absorbs their
# mean. It is nearly so if no left-out unit holds more than this fraction of a constraint's effects.
negligible_constraint_fraction <- 1 / 30

# Says for each level whether its sum-to-zero constraint is kept. `constraint` labels the constraint
# that each level is under, and `unit` is as for sparse_term_kind().
keeps_constraint <- function(constraint, unit) {
  if (is.null(unit)) {
    return(rep(TRUE, length(constraint)))
  }
  held <- stats::ave(as.numeric(!is.na(unit)), paste(constraint, unit), FUN = sum)
  largest <- stats::ave(held, constraint, FUN = function(counts) max(counts) / length(counts))
  largest > if (all(constraint == constraint[1])) 0.5 else negligible_constraint_fraction
}

# The `unseen` method of a term whose levels are fixed by a matrix or a map, called `source`.
refuse_unknown_levels <- function(source) {
  function(design, rows, keys, ...) {
    if (!is.null(keys)) abort_lacking_levels(source, rows$group, keys, "newdata")
    new_unobserved_effects(scale = rows$written$spec$typical_sd %||% 1)
  }
}

# The `set_levels` method of such a term, which only checks the levels of the data.
check_known_levels <- function(source) {
  function(written, frame) {
    lacking <- setdiff(observation_level_keys(frame, written, frame), written$keys)
    if (length(lacking) > 0) abort_lacking_levels(source, written$group, lacking, "data")
    written
  }
}

abort_lacking_levels <- function(source, group, keys, class) {
  labels <- gsub("\r", ":", keys, fixed = TRUE)
  abort(
    class, "The {source} of {.field {group}} lacks {.val {labels}}.",
    if (class == "newdata") "To leave the random effects out, use {.code re.form = NA}.",
    data = list(levels = labels)
  )
}
