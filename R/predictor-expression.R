# A predictor that is an expression in other predictors, as a nonlinear formula makes it. Its
# curvature is that of its tangent, as in the Gauss-Newton method. Unless a function says otherwise,
# it serves linear predictors too, so that its callers need not tell the two apart.

has_expression <- function(data) !is.null(data[["expression"]])

# Returns the observations with only the predictors that the density reads.
without_expression <- function(data) replace(data, "expression", list(NULL))

# Says whether the linear predictors pass through an expression or a power link before the density
# reads them. The density need not then be finite everywhere.
is_transformed <- function(data, family) has_expression(data) || has_power_link(family)

# Returns lq_program of src/predictor/program.h, or NULL.
program_layout <- function(data, family) {
  if (has_expression(data)) {
    c(data$expression$program, list(columns = data$covariates, copies = mean_count(family)))
  }
}

# Evaluates the expression at the linear predictors `eta`, as draw x observation x predictor. The
# predictors that the density reads get their values, and each parameter gets the derivative in it.
expression_at <- function(data, family, eta) {
  count <- predictor_count(data, family)
  eta <- matrix(eta, length(data$offset) * count)
  parameters <- lapply(family$parameters, function(parameter) parameter$ceiling / 2)
  values <- evaluate_at_eta(family, "link", data, eta, parameters, every_link = TRUE)
  array(values, c(ncol(eta), length(data$offset), count))
}

# Returns the predictors that the density reads, at one draw.
density_eta <- function(data, family, eta) {
  if (!has_expression(data)) {
    return(eta)
  }
  matrix(expression_at(data, family, eta)[1, , seq_len(density_predictor_count(family))], nrow(eta))
}

# Applies the chain rule to `values`, which has the score and then the information in the predictors
# that the density reads, as draw x observation x layer. Returns the same in every linear predictor,
# averaged over the draws.
through_expression <- function(values, data, family, eta) {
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

# Returns, for each parameter of the expression, the change in it that moves the mean's predictor by
# `unit` at the start.
expression_units <- function(data, family, unit) {
  if (has_expression(data)) {
    at <- matrix(expression_at(data, family, data$start$eta), nrow(data$x))
    slopes <- at[, !predictor_table(data, family)$is_direct, drop = FALSE]
    typical <- sqrt(colSums(data$frequency * finite_or_zero(slopes)^2) / sum(data$frequency))
    unit / finite_or_zero(typical)
  }
}

# Shortens a Newton step in the linear predictors `eta`, which can overshoot by far on a log or
# logit scale, or through an expression.
damped_change <- function(data, family, eta, change) {
  varying <- 1 + seq_along(family$varying)
  others <- pmin(pmax(change[, varying], -1), 1)
  if (has_expression(data)) change <- change * trusted_fraction(data, family, eta, change)
  moved <- density_eta(data, family, eta + change) - density_eta(data, family, eta)
  largest <- max(abs(moved[, seq_len(mean_count(family))]))
  if (!has_power_link(family)) {
    if (family$link != "identity" && isTRUE(largest > 3)) change <- change * 3 / largest
  } else if (!has_expression(data)) {
    # An observation that the step would take past the link's boundary goes most of the way there.
    # Its greater information then holds the next step back.
    change[, 1] <- pmax(eta[, 1] + change[, 1], abs(eta[, 1]) / 10) - eta[, 1]
  }
  change[, varying] <- others
  change
}

# Returns the proportion of a `change` in the linear predictors over which the tangent still follows
# the expression, which must exist.
trusted_fraction <- function(data, family, eta, change) {
  fractions <- 2^-(0:6)
  at <- expression_at(data, family, c(eta) + outer(c(change), c(0, fractions)))
  means <- seq_len(mean_count(family))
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
