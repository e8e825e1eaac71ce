# A term (a random effect, a smooth, ...) gives a set of effects a normal prior, whose precision
# matrix depends on the term's hyperparameters. Each kind of term is one object in R, like a glm
# family, and has its precision computed in src/term. A term has three representations, and
# arguments are named for the one that they take:
#
# * `written`: the term as specified in the formula, from new_term().
# * `rows`: its design matrix for some observations, from term_rows(). It is NULL if the term's
#   effects are regression coefficients, which already have columns in the model matrix.
# * `term`: the positions and priors of its variables in a model, from model_terms().
#
# The comment on a field that is a function starts with its arguments, in parentheses.
new_term_kind <- function(
    grouped, # whether each observation belongs to one of the term's levels
    hyperparameters, # (written): returns the table of hyperparameters, from new_variables()
    effect_names, # (written): returns a level x column matrix, or NULL for regression coefficients
    # (rows, written, design, frame, bases): fills in the design `rows` for the observations in
    # `frame`: the model matrix `z`, each observation's `level`, and any basis matrix `loadings`.
    load,
    # (design, rows, keys, draws, positions, noise): predicts the effects of the unobserved levels
    # `keys`, and returns a new_unobserved_effects(). If `keys` is NULL, it predicts a level that is
    # unrelated to any other. `noise(label)` draws one level's effects with the term's covariance.
    # If `noise` is NULL, the conditional means are returned.
    unseen,
    # (written, spread, unit, given, count): returns the table of hyperpriors. `spread` is from
    # term_prior_scales(), `unit` is the natural scale of the linear predictor, `given` has the
    # user's priors, and `count` is the number of observations.
    default_priors,
    describe, # (written, design): returns a phrase for methods_text(), or NULL
    check_flat, # (rows, data, flat): stops if a flat prior on an sd makes the posterior improper
    marginals, # (term): returns marginal prior distribution functions, named by variable position
    log_constant, # (term): returns the log normalising constant that C omits from the priors
    notes, # (term): returns the notes for prior_summary(), named by variable position
    # (rows, terms, information, most_linked): returns the design `rows` ready for fitting, for
    # example with a new basis for the effects. `terms` has the designs of all terms, and
    # `information` is the Fisher information as an observation x predictor matrix. `most_linked` is
    # the limit `most` of uses_joint_cholesky().
    prepare,
    precision, # (term, rows): returns the prior precision matrix, from new_prior_precision()
    start, # (term, rows, unit): returns initial hyperparameters for the search for the mode
    # (values, rows): converts hyperparameters from the scale of `init` to the one that is sampled.
    coordinates,
    effect_sds, # (term, values): returns the prior sd of each effect, given all the variables
    other_starts, # (term, rows, values, triangle, curvature): lists starting values for other modes
    admit, # (term, values): adjusts a start's hyperparameters to make its coefficients plausible
    # (written, design, values, normals): transforms a level x column matrix of independent normals
    # to have the term's covariance between levels, at the hyperparameters `values`.
    correlate = function(written, design, values, normals) normals,
    # (written, options, frame): completes a new term, given the values of its constant arguments.
    configure = function(written, options, frame) written,
    set_levels = with_levels_of, # (written, frame): gives the term the levels of these data
    averaged_design = term_model_matrix, # (written, frame): `z` for an average over new groups
    note = function(written, design) NULL, # describes the term in the print of a fit
    # (written, values, information): refines a term that is an approximation, given its
    # hyperparameters at the mode and term_information(). Returns the `written` term, and whether it
    # has `changed`.
    revise = NULL,
    # (written, design, unit): returns the precision matrix between levels, from
    # new_level_precision(). `unit` has the unit of cross-validation that each level belongs to
    # alone, or NA. The field is NULL unless cross-validation can integrate the effects out.
    level_precision = NULL,
    # (written, coefficient, coordinates): computes what each level adds to the linear predictor, as
    # a draw x level matrix. It is NULL unless the effects are derived from other variables.
    derive = NULL,
    random = grouped, # whether the levels are a random sample, so predictions may drop or add some
    redrawn = FALSE, # whether a simulation study draws new effects, although they are not `random`
    residual = FALSE # whether the effects are the response's residuals: see predict-residuals.R
) {
  mget(names(formals(new_term_kind)), environment())
}

# Describes the predicted effects of unobserved levels. The levels are predicted in turn, so the
# effects of each are normal given those of the levels already predicted and of the other levels in
# the fit.
new_unobserved_effects <- function(
    effects = NULL, # for each level, a matrix of draw x column; or NULL if all are 0
    scale = 1 # the conditional sds as a multiple of the term's: one number, or draw x level
) {
  list(effects = effects, scale = scale)
}

# Describes the prior precision matrix between a term's `count` levels, relative to that within one
# level. Both triangles are listed. Entry (first[k], second[k]) is a sum over k of weights[k] times
# the quantity numbered value[k]. values(draws, positions, numbers) returns the draws of some of
# those quantities, as columns. If second[k] is NA, the quantity is instead a sum of other entries
# of the row times their effects.
new_level_precision <- function(count, first, second, weights = 1, value = 1,
                                values = function(...) 1) {
  list(
    by_level = unname(split(seq_along(first), factor(first, seq_len(count)))), second = second,
    weights = rep_len(weights, length(first)), value = rep_len(value, length(first)),
    values = values
  )
}

# Creates a kind of term that has hyperparameters, which start at 0, but no effects. `...` gives the
# remaining fields of new_term_kind().
hyperparameter_only_term_kind <- function(...) {
  nothing <- function(...) NULL
  do.call(new_term_kind, utils::modifyList(list(
    grouped = FALSE, effect_names = nothing, load = NULL, unseen = NULL, check_flat = nothing,
    describe = nothing,
    marginals = nothing, prepare = function(rows, ...) rows,
    start = function(term, ...) numeric(length(term$hyperparameters)),
    coordinates = function(values, rows) values, effect_sds = function(...) numeric(),
    other_starts = function(...) list(), admit = function(term, values) values
  ), list(...)))
}

# Returns the object for a term's kind, of which a fit stores only the name. The objects are cached
# because they are needed often.
term_kind <- function(term) {
  process$term_kinds <- process$term_kinds %||% list(
    group = term_group(), smooth = term_smooth(), covariance = term_covariance(),
    horseshoe = term_horseshoe(), autoregressive = term_autoregressive(),
    monotonic = term_monotonic(), residuals = term_residuals(), strata = term_strata(),
    precision = term_precision(), membership = term_membership(), icar = term_icar(),
    bym2 = term_bym2(), random_walk = term_random_walk(FALSE),
    random_walks = term_random_walk(TRUE),
    gp = term_gp(), sparse_gp = term_sparse_gp(), unstructured = term_unstructured()
  )
  process$term_kinds[[term$kind]]
}

new_term <- function(kind, group, keys, levels, columns, predictor, parts = NULL, effects = NULL,
                     pick = NULL, smooth = NULL, id = NULL, grouping = NULL, steps = NULL,
                     covariates = NULL) {
  list(
    kind = kind, group = group, parts = parts, effects = effects, # see read_group_term()
    keys = keys, levels = levels, # the levels' keys, for matching observations, and printed labels
    columns = columns, pick = pick, # the effects' names; for diag(), the one column that is used
    predictor = predictor,
    # The remaining fields may be NULL.
    smooth = smooth, # for a smooth, its index and the index of the penalty
    id = id, grouping = grouping, # the label p and the factor g of (x | p | g): see term-shared.R
    steps = steps, # the levels of each monotonic predictor: see term-monotonic.R
    covariates = covariates, # any further variables that it reads, such as membership weights
    series = NULL, # the groups and times of a time series: see term-series.R
    spec = NULL, # whatever else its kind needs, such as a map
    index = NULL # the position among all responses' terms: see with_term_indices()
  )
}

is_grouped <- function(term) term_kind(term)$grouped

is_derived <- function(term) !is.null(term_kind(term)$derive)

is_random <- function(term) term_kind(term)$random

is_redrawn <- function(term) is_random(term) || term_kind(term)$redrawn

is_residual <- function(term) term_kind(term)$residual

random_effect_terms <- function(terms) Filter(is_random, terms)

term_indices <- function(terms) vapply(terms, `[[`, 0, "index")

term_group_names <- function(terms) vapply(terms, `[[`, "", "group")

# Returns all the terms of a design: first the terms in its formulas, and then any horseshoe prior
# and residual correlations, which have no design matrix.
all_model_terms <- function(design) {
  c(joined_terms(design), horseshoe_terms(design), residual_cor_terms(design))
}

# Returns a term's design for the observations in `frame`: its model matrix `z` and each
# observation's `level`, which is NA for a new group. A term such as a smooth also has a basis
# matrix, `loadings`, that multiplies its effects. `level` then indexes the rows of that matrix: see
# lq_effects in src/predictor/predictor.h.
term_rows <- function(written, design, frame, bases) {
  rows <- list(
    kind = written$kind, group = written$group, predictor = written$predictor,
    index = written$index, levels = length(written$keys), written = written,
    z = NULL, keys = NULL, level = NULL, loadings = NULL,
    # In a multiple-membership term, an observation belongs to several levels with these weights.
    # `membership`, `keys` and `level` are then observation x membership matrices.
    membership = NULL,
    later = NULL, # the new times or locations, whose effects depend on the hyperparameters
    prediction = NULL, # for a residual term, see with_prediction_kind()
    typical_sd = written[["spec"]]$typical_sd, # see typical_level_sd()
    # The remaining fields are set only for the data being fitted.
    covariance = NULL, eigenbasis = NULL, # any known covariance of the levels; see eigenbasis()
    spread = NULL, # the scale of each column of `z`, from term_column_scales()
    moments = NULL # the mean of z z', if the sds are reparameterised as in src/term/spread.h
  )
  # A marginal prediction averages over groups, so the observations need no levels.
  if (isTRUE(written[["averaged"]])) {
    return(replace(rows, "z", list(term_kind(written)$averaged_design(written, frame))))
  }
  term_kind(written)$load(rows, written, design, frame, bases)
}

# Splits a multiple-membership term into a list of `rows`, each with one level per observation.
split_memberships <- function(rows) {
  if (has_one_membership(rows)) {
    return(list(rows))
  }
  lapply(seq_len(ncol(rows$membership)), function(m) {
    replace(rows, c("level", "keys", "z", "membership"), list(
      rows$level[, m], rows$keys[, m], rows$z * rows$membership[, m], NULL
    ))
  })
}

split_all_memberships <- function(terms) as.list(do.call(c, lapply(terms, split_memberships)))

has_one_membership <- function(rows) is.null(rows[["membership"]])

# Returns the dense observation x effect basis matrix of a term, such as a smooth, that has no
# grouping factor.
term_basis_matrix <- function(term) term$z[, 1] * term$loadings[term$level, , drop = FALSE]

# Sets a term's design to the basis matrix `columns`, which has a row for each observation.
with_loadings <- function(term, columns) {
  rows <- nrow(columns)
  replace(term, c("z", "level", "loadings"), list(matrix(1, rows, 1), seq_len(rows), columns))
}

# Returns, for each column of a term, the sd of its contribution to the linear predictor when its
# effects have sd 1.
#
# If `centred`, the result for a random intercept is divided by sqrt(1 + sum((m / s)^2)), where m
# and s are the means and sds of the slopes' covariates. That widens the default prior on the
# intercept's sd, as an intercept far from the data must be free to vary more.
term_column_scales <- function(rows, weight, centred) {
  intercept <- centred & (colnames(rows$z) %||% "") == "(Intercept)"
  columns <- column_spreads(rows$z, weight, centred = any(intercept))
  replace(columns$spread, intercept, 1 / sqrt(sum((columns$centre / columns$spread)^2))) *
    typical_level_sd(rows, weight)
}

# Returns the typical sd of a level's effect when the term's sd is 1. The result differs from 1 only
# for a smooth or a known covariance or precision matrix.
typical_level_sd <- function(rows, weight) {
  if (!is.null(rows[["typical_sd"]])) {
    return(rows$typical_sd)
  }
  variances <- if (is.null(rows$loadings)) {
    diag(rows$covariance %||% 0)
  } else {
    rowSums(rows$loadings^2)
  }
  spread <- if (any(variances > 0)) sqrt(stats::weighted.mean(variances[rows$level], weight))
  if (isTRUE(spread > 0)) spread else 1
}

# Describes one triangle of a term's sparse prior precision matrix Q for C: see lq_term in
# src/term/term.h. C computes a short vector v from the hyperparameters, and then
#
#   entry (first[k], second[k]) of Q is weights[k] * v[j],
#
# where j is 1 for the first `counts[1]` entries, 2 for the next `counts[2]`, and so on.
new_prior_precision <- function(precision, constants, counts, first, second, weights, bounds, form,
                          cost = 0) {
  list(
    precision = precision, # the name of its C implementation in src/term/table.h
    constants = as.numeric(constants), starts = as.integer(cumsum(c(0, counts))),
    first = as.integer(first - 1), second = as.integer(second - 1),
    weights = rep(as.numeric(weights), length.out = length(first)),
    bounds = bound_codes[bounds], # the bounds near which each hyperparameter may have much mass
    # How the effects enter the normal approximation: "sparse" (level by level), "graph" (the same,
    # in an order that limits fill-in), "dense" (in one block with the coefficients),
    # or "diagonal" (where a dense block would be too expensive).
    form = form,
    cost = cost # the operations per gradient, excluding the likelihood's
  )
}

# The most effects for which a dense precision matrix is used. Factorising it for k effects takes
# k^3 / 2 operations per gradient, or a few milliseconds at this limit. Beyond it, a diagonal
# approximation is cheaper, although the sampler then needs shorter steps.
most_dense_effects <- 300

# Returns the positions of the regression coefficients whose prior comes from one of `terms`, such
# as a horseshoe. `leading` is a position that separates the two kinds of effect: every coefficient
# lies at or before it, and every random effect after it.
term_coef_positions <- function(terms, leading) {
  as.integer(unlist(lapply(terms, function(term) term$effects[term$effects <= leading])))
}

has_effects <- function(terms) any(lengths(lapply(terms, `[[`, "effects")) > 0)

# Numbers the terms consecutively across all responses. A term keeps this `index` when other terms
# are dropped.
with_term_indices <- function(responses) {
  before <- cumsum(c(0L, lengths(lapply(responses, `[[`, "terms"))))
  Map(function(response, before) {
    response$terms <- Map(replace, response$terms, "index", before + seq_along(response$terms))
    response
  }, responses, before[seq_along(responses)])
}
