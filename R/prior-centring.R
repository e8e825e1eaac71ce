# A model's table of priors lists independent distributions. Its centring says which quantity has
# each of them: a coefficient plus a linear combination of other coefficients, or the sds and
# correlations of linear combinations of a term's random effects. Both maps are unit triangular, so
# neither has a Jacobian.
new_centring <- function(
    columns, # the number of columns of the model matrix
    sets = list(), # each has coefficients that are jointly normal, given those outside it
    is_intercept = logical(), # for each set, whether it holds intercepts or slopes
    weights = matrix(0, columns, 0), # a column for each member of the sets: what is added to it
    # With a formula for `disc`, the default priors of an ordinal response's mean are on its
    # coefficients and thresholds times the typical disc, exp(disc_means' beta).
    disc_means = matrix(0, columns, 0),
    scaled_by = integer(columns), # for each coefficient, its column of `disc_means`, or 0
    terms = list() # for each term, NULL or the matrix that takes its effects to the centred ones
) {
  mget(setdiff(names(formals(new_centring)), "columns"), environment())
}

# The centring of a model that has the columns of each of these in turn.
join_centrings <- function(centrings, terms = list()) {
  each <- function(name) lapply(centrings, `[[`, name)
  before <- function(sizes) cumsum(c(0L, sizes))[seq_along(sizes)]
  columns <- lengths(each("scaled_by"))
  sets <- Map(function(sets, first) lapply(sets, `+`, first), each("sets"), before(columns))
  discs <- before(vapply(each("disc_means"), ncol, 0L))
  new_centring(
    sum(columns), as.list(do.call(c, sets)), as.logical(unlist(each("is_intercept"))),
    block_diagonal(each("weights")), block_diagonal(each("disc_means")),
    as.integer(unlist(Map(function(by, first) by + first * (by > 0), each("scaled_by"), discs))),
    terms
  )
}

# These take a model, or a problem, which has the same fields.
column_count <- function(model) length(model$centring$scaled_by)

coefficient_columns <- function(model) seq_len(column_count(model))

centred_columns <- function(model) as.integer(unlist(model$centring$sets))

# The matrix that takes the coefficients to the quantities that have the priors.
prior_combinations <- function(model) {
  combinations <- diag(column_count(model))
  centred <- centred_columns(model)
  combinations[centred, ] <- combinations[centred, ] + t(model$centring$weights)
  combinations
}

# The joint prior of each set of coefficients. `values` has the coefficients as rows of weights:
# each coefficient net of what the prior expects of it, given the coefficients outside the set.
# Those values have the marginal `location` and `scale`. `table` has the priors of the columns.
set_marginals <- function(centring, table) {
  owner <- rep(seq_along(centring$sets), lengths(centring$sets))
  lapply(seq_along(centring$sets), function(k) {
    set <- centring$sets[[k]]
    weights <- t(centring$weights[, owner == k, drop = FALSE])
    weights[, set] <- weights[, set] + diag(length(set))
    inverse <- backsolve(weights[, set, drop = FALSE], diag(length(set)))
    values <- inverse %*% weights
    values[, set] <- diag(length(set))
    list(
      values = values, location = drop(inverse %*% table["location", set]),
      scale = sqrt(drop(inverse^2 %*% table["scale", set]^2)),
      correlated = rowSums(inverse != 0) > 1 | colSums(inverse != 0) > 1
    )
  })
}

# As lq_coefficients in src/predictor/predictor.h has it.
centring_layout <- function(centring) {
  list(
    centred = as.integer(unlist(centring$sets)) - 1L, centring = as.numeric(centring$weights),
    discs = ncol(centring$disc_means), disc_means = as.numeric(centring$disc_means),
    scaled_by = centring$scaled_by
  )
}
