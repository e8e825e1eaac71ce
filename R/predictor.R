# A predictor gives one parameter of a response's distribution a value for each observation. It is
# either linear, with a model matrix, offsets and terms, or an expression in other predictors.
#
# A response has one predictor for each of its formulas: first the mean's, then those in
# `auxiliary`, then those in `nonlinear`. The list is named by parameter, and the mean is "mu".
new_predictor <- function(
    argument, # of lqmc(), which gave the formula: "formula", "auxiliary" or "nonlinear"
    written, # the right side of the formula
    fixed, # the terms object of its fixed effects
    offsets, # the names of its offsets in the model frame
    origin = NULL, # the values at which the columns of its model matrix are centred, if they are
    expression = NULL # from new_expression(), if the formula is nonlinear
) {
  mget(names(formals(new_predictor)), environment())
}

# Describes a nonlinear formula: its right side as an R `call`, the names of its `parameters`, each
# of which has a linear predictor, and its `covariates`, which are columns of the model frame.
new_expression <- function(call, parameters, covariates) {
  list(call = call, parameters = parameters, covariates = covariates)
}

# Returns the predictors of a response whose formulas were given in the named `argument` of lqmc():
# "formula", "auxiliary" or "nonlinear".
predictors_in_argument <- function(design, argument) {
  Filter(function(predictor) predictor$argument == argument, design$predictors)
}

# Counts the linear predictors of the mean: one, or one for each non-reference category.
mu_predictor_count <- function(family) max(1L, length(family$predictors))

# Counts the predictors that the density reads directly: the mean's (one for each non-reference
# category of a categorical response), and one for each distributional parameter that has a formula.
# The parameters of a nonlinear formula are not counted.
density_predictor_count <- function(family) mu_predictor_count(family) + length(family$varying)

# Describes the linear predictors of one response, as a list of vectors with an element for each
# linear predictor. Most formulas give one linear predictor. In a categorical response, the formulas
# for the mean and for the nonlinear parameters each give one for every non-reference category.
#
# Only `data$expression` is read, so `data` may be the response's observations or the
# new_predictor() of its mean.
predictor_table <- function(data, family) {
  parameters <- data[["expression"]]$parameters
  means <- seq_len(mu_predictor_count(family))
  varying <- seq_along(family$varying)
  formula <- c(
    rep(1L, length(means)), 1L + varying,
    rep(1L + length(varying) + seq_along(parameters), length(means))
  )
  direct <- seq_len(density_predictor_count(family))
  fed <- rep(means, each = length(parameters))
  list(
    formula = formula, # the number of its formula among the response's
    name = c("mu", family$varying, parameters)[formula],
    copy = c(means, rep(1L, length(varying)), fed), # the number of its category
    # The index of the predictor through which each one affects the density. That is the mean's
    # predictor for a parameter of a nonlinear formula, and otherwise the predictor itself.
    target = c(direct, fed),
    is_direct = seq_along(formula) %in% direct # whether the density reads it
  )
}

predictor_count <- function(data, family) length(predictor_table(data, family)$formula)

# Converts formula numbers to the indices of their linear predictors in `table`, a
# predictor_table(). For a categorical response, the result has the indices of all `formulas` for
# the first non-reference category, then those for the second, and so on.
formula_predictor_indices <- function(formulas, table) {
  step <- max(table$formula)
  match(outer(formulas, (unique(table$copy) - 1L) * step, "+"),
        table$formula + (table$copy - 1L) * step)
}

# Returns the offsets, as a matrix with a row for each observation and a column for each linear
# predictor.
predictor_offsets <- function(data, family) {
  formulas <- predictor_table(data, family)$formula
  if (all(formulas == 1)) {
    return(matrix(data$offset, length(data$offset), length(formulas)))
  }
  cbind(data$offset, data$auxiliary_offset)[, formulas, drop = FALSE]
}

# Returns the columns of the model matrix for linear predictor k. If these are all the columns, the
# matrix, which may be large, is not copied.
predictor_matrix <- function(data, k) {
  if (all(data$predictor == k)) data$x else data$x[, data$predictor == k, drop = FALSE]
}

# Puts the columns, offset and terms of formula number `formula` in place of the mean's. Code that
# computes the mean's linear predictor from `data` then computes that formula's, such as log(sigma).
with_predictor_as_mean <- function(data, formula) {
  data$x[, data$formula != formula] <- 0
  data$formula[] <- 1L
  data[c("precision", "expression")] <- list(NULL)
  data$offset <- cbind(data$offset, data$auxiliary_offset)[, formula]
  data$terms <- assign_first_predictor(Filter(function(term) term$predictor == formula, data$terms))
  data
}

# Assigns all the `terms` to the first linear predictor.
assign_first_predictor <- function(terms) lapply(terms, replace, "predictor", 1L)
