# A term gives some effects a normal prior, whose precision depends on hyperparameters of its own.
# All that a kind of term knows is one object, beside its precision in src/term. A term is seen in
# three ways, and the functions below name their arguments accordingly:
#
# * `written`: as the formula has it, from new_term().
# * `rows`: how its effects load on some rows, from term_rows(). It is NULL if its effects are
#   coefficients, which have their columns already.
# * `term`: as a model has it, from model_terms().
new_term_kind <- function(
    grouped, # whether each row belongs to one of its levels
    hyperparameters, # (written): their table, from new_variables()
    effect_names, # (written): a level x column matrix, or NULL if they are coefficients
    load, # (rows, written, design, frame, bases): fills in `z`, `level` and any `loadings`
    # (design, rows, keys, draws, positions, noise): see new_unseen(). `keys` names levels that no
    # observation informs, or is NULL for one that is unrelated to any other. `noise(label)` gives
    # effects that have the term's covariance, or is NULL for the conditional mean.
    unseen,
    # (written, spread, unit, given, count): for `count` rows, given the `spread` of each column and
    # the `unit` of its predictor
    default_priors,
    check_flat, # (rows, data, flat): stops if a flat prior on an sd makes the posterior improper
    marginals, # (term): distribution functions, named by the positions of their variables
    log_constant, # (term): the log of what makes its priors, as C has them, integrate to 1
    notes, # (term): what prior_summary() says, named by the positions of their variables
    # (rows, terms, information, most_linked): anything that it needs of the other terms' rows, of
    # the `information` of each row and predictor, or of how many linked effects may be factorised
    prepare,
    precision, # (term, rows): from new_precision()
    start, # (term, rows, unit): its hyperparameters where the search for the mode begins
    coordinates, # (values, rows): from hyperparameters as `init` has them, to their coordinates
    effect_sds, # (term, values): the prior sd of each effect, given all the variables
    other_starts, # (term, rows, values, triangle, curvature): starts that may lead to another mode
    admit, # (term, values): a start, with hyperparameters that allow its coefficients
    # (written, design, values, normals): gives independent normals, as level x column, the
    # covariance between its levels, at those values of its hyperparameters
    correlate = function(written, design, values, normals) normals,
    # NULL, or if what its levels add to a predictor is no variable, (written, coefficient,
    # coordinates): those values, as draw x level
    derive = NULL,
    random = grouped # whether its levels are a sample, so that predictions may drop or add some
) {
  mget(names(formals(new_term_kind)), environment())
}

# The conditional distribution of the effects of some levels, which is normal. The levels are taken
# in turn, each given the effects of those before it and of all the other fitted levels.
new_unseen <- function(
    effects = NULL, # for each level, a matrix of draw x column; or NULL if all are 0
    scale = 1 # the conditional sds as a multiple of the term's: one number, or draw x level
) {
  list(effects = effects, scale = scale)
}

# A kind with hyperparameters alone, which start at 0. `...` has its own fields.
effectless_term_kind <- function(...) {
  nothing <- function(...) NULL
  do.call(new_term_kind, utils::modifyList(list(
    grouped = FALSE, effect_names = nothing, load = NULL, unseen = NULL, check_flat = nothing,
    marginals = nothing, prepare = function(rows, ...) rows,
    start = function(term, ...) numeric(length(term$hyperparameters)),
    coordinates = function(values, rows) values, effect_sds = function(...) numeric(),
    other_starts = function(...) list(), admit = function(term, values) values
  ), list(...)))
}

# A fit keeps only the name of each term's kind. The kinds are asked for often, and so made once.
term_kind <- function(term) {
  process$term_kinds <- process$term_kinds %||% list(
    group = term_group(), smooth = term_smooth(), covariance = term_covariance(),
    horseshoe = term_horseshoe(), autoregressive = term_autoregressive(),
    monotonic = term_monotonic(), residuals = term_residuals(), strata = term_strata()
  )
  process$term_kinds[[term$kind]] %||% abort_malformed("terms")
}

new_term <- function(kind, group, keys, levels, columns, predictor, parts = NULL, effects = NULL,
                     pick = NULL, smooth = NULL, id = NULL, grouping = NULL, steps = NULL) {
  list(
    kind = kind, group = group, parts = parts, effects = effects, # as read_bar() gives them
    keys = keys, levels = levels, # to match rows by, and to show
    columns = columns, pick = pick, # the names of the effects, and for diag() which one this has
    predictor = predictor,
    # The rest may be NULL.
    smooth = smooth, # the smooth and the penalty whose coefficients are its levels
    id = id, grouping = grouping, # the p of (x | p | g), and its g as written: see term-shared.R
    steps = steps, # see term-monotonic.R
    series = NULL, # see term-autoregressive.R
    index = NULL # see with_term_indices()
  )
}

is_grouped <- function(term) term_kind(term)$grouped

is_derived <- function(term) !is.null(term_kind(term)$derive)

is_random <- function(term) term_kind(term)$random

group_terms <- function(terms) Filter(is_random, terms)

term_groups <- function(terms) vapply(terms, `[[`, "", "group")

# The terms of the formulas come first, and then those that have no rows.
design_terms <- function(design) {
  c(joined_terms(design), horseshoe_terms(design), residual_terms(design))
}

# `level` is NA for a new group. With `loadings`, it is a row of those: see lq_effects in C.
term_rows <- function(written, design, frame, bases) {
  rows <- list(
    kind = written$kind, group = written$group, predictor = written$predictor,
    index = written$index, levels = length(written$keys), written = written,
    z = NULL, keys = NULL, level = NULL, loadings = NULL,
    # An observation may load on several levels, with these weights. This, `keys` and `level` are
    # then matrices of observation x membership: see term_memberships().
    membership = NULL,
    later = NULL, # see load_series()
    # The rest are for the rows that are fitted.
    covariance = NULL, eigenbasis = NULL, # between the levels, if it is known; and see eigenbasis()
    spread = NULL, # how far an sd of 1 spreads the linear predictor, for each column
    moments = NULL # the mean of z z', if the sds have the coordinates of src/term/spread.h
  )
  # A marginal prediction is for observations of no particular group.
  if (isTRUE(written[["averaged"]])) {
    return(replace(rows, "z", list(term_matrix(written, frame))))
  }
  term_kind(written)$load(rows, written, design, frame, bases)
}

# Splits a term's sparse loadings into a list of `rows` that each have one level for an observation.
term_memberships <- function(rows) {
  if (has_one_membership(rows)) {
    return(list(rows))
  }
  lapply(seq_len(ncol(rows$membership)), function(m) {
    replace(rows, c("level", "keys", "z", "membership"), list(
      rows$level[, m], rows$keys[, m], rows$z * rows$membership[, m], NULL
    ))
  })
}

all_memberships <- function(terms) as.list(do.call(c, lapply(terms, term_memberships)))

has_one_membership <- function(rows) is.null(rows[["membership"]])

# The columns of a term that is not grouped, and the same term with other columns.
term_columns <- function(term) term$z[, 1] * term$loadings[term$level, , drop = FALSE]

with_columns <- function(term, columns) {
  rows <- nrow(columns)
  replace(term, c("z", "level", "loadings"), list(matrix(1, rows, 1), seq_len(rows), columns))
}

# For each column of a term's `rows`, how far an sd of 1 spreads the linear predictor. If `centred`,
# an intercept far from its slopes' data must be free to vary more.
term_spread <- function(rows, weight, centred) {
  intercept <- centred & (colnames(rows$z) %||% "") == "(Intercept)"
  columns <- column_spreads(rows$z, weight, centred = any(intercept))
  replace(columns$spread, intercept, 1 / sqrt(sum((columns$centre / columns$spread)^2))) *
    level_spread(rows, weight)
}

# The typical sd of a level's effect when the term's sd is 1. Only a smooth or a known covariance
# makes that other than 1.
level_spread <- function(rows, weight) {
  variances <- if (is.null(rows$loadings)) {
    diag(rows$covariance %||% 0)
  } else {
    rowSums(rows$loadings^2)
  }
  spread <- if (any(variances > 0)) sqrt(stats::weighted.mean(variances[rows$level], weight))
  if (isTRUE(spread > 0)) spread else 1
}

# A term's precision as C reads it: see lq_term in src/term/term.h. Each entry of one triangle is
# between the `first` and `second` effects, and is its weight times one of the term's values. The
# entries are sorted by value, with `counts` of each.
new_precision <- function(precision, constants, counts, first, second, weights, bounds, form,
                          cost = 0) {
  list(
    precision = precision, # its name in src/term/table.h
    constants = as.numeric(constants), starts = as.integer(cumsum(c(0, counts))),
    first = as.integer(first - 1), second = as.integer(second - 1),
    weights = rep(as.numeric(weights), length.out = length(first)),
    bounds = bounds_of[bounds], # of the hyperparameters' coordinates
    # How the effects enter the approximation: level by level, as a "sparse" or a "dense" block with
    # the coefficients; or by their "diagonal" alone, where that block would cost too much.
    form = form,
    cost = cost # the arithmetic of a gradient, beyond that of the rows
  )
}

# Factorising k effects that all touch each other takes k^3 / 2 operations for each gradient. This
# many take a few milliseconds, and past that the shorter steps of a diagonal cost less.
most_dense_effects <- 300

# The coefficients that are some term's effects. Other effects come after the `leading` variables.
term_coefficients <- function(terms, leading) {
  as.integer(unlist(lapply(terms, function(term) term$effects[term$effects <= leading])))
}

has_effects <- function(terms) any(lengths(lapply(terms, `[[`, "effects")) > 0)
