# In a nonlinear formula such as y ~ a * exp(-b * x), the mean's predictor is an expression in the
# nonlinear parameters a and b. Each of these has its own linear predictor. The information matrix
# comes from linearising the expression, as in the Gauss-Newton method.
#
# Unless it says otherwise, a function here also accepts a model with no nonlinear formula, so that
# its callers need not check for one.

is_nonlinear <- function(data) !is.null(data[["expression"]])

# Returns a predictor's nonlinear formula as text, or NULL if it is linear.
nonlinear_formula_text <- function(predictor) {
  if (is_nonlinear(predictor)) deparse1(predictor$written)
}

# Drops any nonlinear formula from the observations, leaving only the predictors of the mean and of
# the distributional parameters.
without_nonlinear_formula <- function(data) replace(data, "expression", list(NULL))

# Returns whether the linear predictors pass through a nonlinear formula or a power link before they
# enter the density. If so, the log density may not be finite for all coefficients.
is_nonlinear_or_power_link <- function(data, family) is_nonlinear(data) || has_power_link(family)

# Returns the compiled nonlinear formula as the C struct lq_program (src/predictor/program.h), or
# NULL if there is no such formula.
program_layout <- function(data, family) {
  if (is_nonlinear(data)) {
    c(data$expression$program, list(columns = data$covariates, copies = mu_predictor_count(family)))
  }
}

# Evaluates a nonlinear formula and its derivatives at the linear predictors `eta`. Returns an array
# of draw x observation x predictor. The entry for each kind of predictor is:
# * for the mean, the value of the formula;
# * for a distributional parameter, its linear predictor;
# * for a nonlinear parameter, the derivative of the formula with respect to that parameter.
expression_at <- function(data, family, eta) {
  count <- predictor_count(data, family)
  eta <- matrix(eta, length(data$offset) * count)
  parameters <- lapply(family$parameters, function(parameter) parameter$ceiling / 2)
  values <- evaluate_at_eta(family, "link", data, eta, parameters, every_link = TRUE)
  array(values, c(ncol(eta), length(data$offset), count))
}

# Converts `eta`, an observation x predictor matrix, to the predictors that enter the density. These
# are the mean's predictor, which is the value of any nonlinear formula, and the linear predictors
# of the distributional parameters.
density_eta <- function(data, family, eta) {
  if (!is_nonlinear(data)) {
    return(eta)
  }
  matrix(expression_at(data, family, eta)[1, , seq_len(density_predictor_count(family))], nrow(eta))
}

# Applies the chain rule through a nonlinear formula. `values` has the score s and the information
# matrix I with respect to the p predictors that enter the density. It is an array of draw x
# observation x (p + p^2), with s before I. Let J be the Jacobian of those p predictors with respect
# to all the linear predictors, including those of the nonlinear parameters. Returns a row for each
# observation, which holds t(J) s and then t(J) I J, both averaged over the draws.
nonlinear_chain_rule <- function(values, data, family, eta) {
  slopes <- expression_at(data, family, eta)
  read <- density_predictor_count(family)
  slopes[, , seq_len(read)] <- 1
  into <- predictor_table(data, family)$target
  first <- rep(seq_along(into), length(into))
  second <- rep(seq_along(into), each = length(into))
  layers <- function(x, chosen) x[, , chosen, drop = FALSE]
  cbind(
    colMeans(finite_or_zero(layers(values, into) * slopes)),
    colMeans(finite_or_zero(
      layers(values, read * into[second] + into[first]) * layers(slopes, first) *
        layers(slopes, second)
    ))
  )
}

# Returns a natural scale for each nonlinear parameter: the change in it that would move the mean's
# predictor by about `unit`. This is `unit` divided by the root mean square, over the observations,
# of the formula's derivative with respect to the parameter at the starting values.
nonlinear_param_scales <- function(data, family, unit) {
  if (is_nonlinear(data)) {
    at <- matrix(expression_at(data, family, data$start$eta), nrow(data$x))
    slopes <- at[, !predictor_table(data, family)$is_direct, drop = FALSE]
    typical <- sqrt(colSums(data$frequency * finite_or_zero(slopes)^2) / sum(data$frequency))
    unit / finite_or_zero(typical)
  }
}

# Shortens a Newton step in the linear predictors `eta`. A full step can overshoot by far on a log
# or logit scale, or through a nonlinear formula.
shorten_newton_step <- function(data, family, eta, change) {
  varying <- 1 + seq_along(family$varying)
  others <- pmin(pmax(change[, varying], -1), 1)
  if (is_nonlinear(data)) change <- change * trust_region_step_fraction(data, family, eta, change)
  moved <- density_eta(data, family, eta + change) - density_eta(data, family, eta)
  largest <- max(abs(moved[, seq_len(mu_predictor_count(family))]))
  if (!has_power_link(family)) {
    if (family$link != "identity" && isTRUE(largest > 3)) change <- change * 3 / largest
  } else if (!is_nonlinear(data)) {
    # A power link needs eta > 0, so a step may reduce an observation's eta to no less than a tenth
    # of its absolute value. The observation's Fisher information is larger near 0, which shortens
    # the next Newton step.
    change[, 1] <- pmax(eta[, 1] + change[, 1], abs(eta[, 1]) / 10) - eta[, 1]
  }
  change[, varying] <- others
  change
}

# Returns the fraction of a step `change` in the linear predictors that can safely be taken, as in a
# trust-region method. It is the largest of 1, 1/2, ..., 1/64 at which the error of the nonlinear
# formula's linear approximation is at most half the change that the approximation predicts, both in
# root mean square. If none qualifies, it is 1/64. The model must have a nonlinear formula.
trust_region_step_fraction <- function(data, family, eta, change) {
  fractions <- 2^-(0:6)
  at <- expression_at(data, family, c(eta) + outer(c(change), c(0, fractions)))
  means <- seq_len(mu_predictor_count(family))
  table <- predictor_table(data, family)
  parameters <- !table$is_direct
  slopes <- matrix(at[1, , parameters], nrow(eta))
  tangent <- change[, means] +
    (slopes * change[, parameters]) %*% outer(table$target[parameters], means, "==")
  follows <- vapply(seq_along(fractions), function(k) {
    missed <- at[1 + k, , means] - at[1, , means] - fractions[k] * tangent
    isTRUE(sum(data$frequency * missed^2) <= sum(data$frequency * (fractions[k] * tangent)^2) / 4)
  }, NA)
  c(fractions[follows], min(fractions))[1]
}
