# A "centring" records which quantity each of a model's independent priors is placed on. That may be
# a coefficient plus a linear combination of other coefficients, such as the intercept at the
# covariates' means. It may also be an sd or correlation of linear combinations of a term's random
# effects. Both linear maps are unit triangular, so neither needs a Jacobian adjustment.
new_centring <- function(
    columns, # the number of columns of the model matrix
    sets = list(), # sets of coefficients with a joint normal prior, given the other coefficients
    is_intercept = logical(), # for each set, TRUE if it holds intercepts and FALSE if slopes
    weights = matrix(0, columns, 0), # for each coefficient in a set, the combination added to it
    # If an ordinal response has a formula for `disc`, the default priors apply to the mean's
    # coefficients and thresholds multiplied by the typical discrimination, exp(disc_means' beta).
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

# The next three functions use only the `centring` field, so they accept either a regression model
# or its numerical form from new_problem().
column_count <- function(model) length(model$centring$scaled_by)

coefficient_columns <- function(model) seq_len(column_count(model))

centred_columns <- function(model) as.integer(unlist(model$centring$sets))

# Returns the matrix that maps the coefficients to the linear combinations on which the independent
# priors are placed.
prior_combinations <- function(model) {
  combinations <- diag(column_count(model))
  centred <- centred_columns(model)
  combinations[centred, ] <- combinations[centred, ] + t(model$centring$weights)
  combinations
}

# Returns the marginal priors for each set of jointly normal coefficients, from their conditional
# priors in `table`. A coefficient's prior mean may depend on coefficients outside its set. Each row
# of `values` therefore defines a linear combination: one coefficient, with that dependence
# subtracted. `location` and `scale` are the prior mean and sd of each combination.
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
