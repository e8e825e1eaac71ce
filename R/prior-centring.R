# A model's priors are independent, but some are placed on transformations of the variables. A
# "centring" records these transformations, which are of two kinds:
# - A prior may be on a coefficient plus a linear combination of other coefficients. An example is
#   the intercept at the covariate means, alpha + mean(x) * beta.
# - The priors of a term's sds and correlations may describe C u, where u holds the random effects
#   of one level and C is a fixed matrix.
#
# In both cases the matrix is triangular with a unit diagonal, so no Jacobian adjustment is needed.
new_centring <- function(
    columns, # the number of columns of the model matrix
    sets = list(), # sets of coefficients with a joint normal prior, given the other coefficients
    is_intercept = logical(), # for each set, TRUE if it holds intercepts and FALSE if slopes
    weights = matrix(0, columns, 0), # for each coefficient in a set, the combination added to it
    # An ordinal response may have a formula for its discrimination parameter, `disc`. The default
    # priors are then placed on the mean's coefficients and thresholds times exp(m' beta), which is
    # `disc` at the covariate means. Here beta holds all the coefficients, and m is a column of
    # `disc_means`: the means of the covariates of `disc`, with zeros for the other coefficients.
    disc_means = matrix(0, columns, 0),
    scaled_by = integer(columns), # for each coefficient, its column of `disc_means`, or 0
    terms = list() # for each term, NULL or the matrix that centres its random effects
) {
  mget(setdiff(names(formals(new_centring)), "columns"), environment())
}

# Combines several centrings into one, for a model that has their columns side by side.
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

# In the next three functions, `model` may also be a new_problem(), since only its `centring` is
# read.
column_count <- function(model) length(model$centring$scaled_by)

coefficient_columns <- function(model) seq_len(column_count(model))

# Returns the columns whose priors are placed on linear combinations of coefficients.
centred_columns <- function(model) as.integer(unlist(model$centring$sets))

# Returns the matrix A such that the independent priors are placed on the elements of A beta, where
# beta holds the coefficients.
prior_combination_matrix <- function(model) {
  combinations <- diag(column_count(model))
  centred <- centred_columns(model)
  combinations[centred, ] <- combinations[centred, ] + t(model$centring$weights)
  combinations
}

# The prior `table` stores a joint normal prior as a sequence of conditional priors. This function
# recovers the marginal priors, and returns a list with an element for each of `centring$sets`. With
# beta as the vector of all coefficients, the jth coefficient of a set has the prior
#
#   values[j, ] %*% beta ~ normal(location[j], scale[j]).
#
# The left side is just that coefficient, unless its prior mean depends on coefficients outside the
# set. `correlated` flags the coefficients that are correlated a priori with others in the set.
block_priors <- function(centring, table) {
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

# Converts a centring to the fields that C reads: see lq_coefficients in src/predictor/predictor.h.
centring_layout <- function(centring) {
  list(
    centred = as.integer(unlist(centring$sets)) - 1L, centring = as.numeric(centring$weights),
    discs = ncol(centring$disc_means), disc_means = as.numeric(centring$disc_means),
    scaled_by = centring$scaled_by
  )
}
