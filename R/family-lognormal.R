family_lognormal <- function(spec) {
  normal <- family_gaussian(spec)
  utils::modifyList(normal, list(
    density = "lognormal", read = read_positive, transform = with_log_response, of_log = TRUE,
    support = c(0, Inf), inverts_link = FALSE,
    upper_tail = function(y, mu, parameters, trials) stats::plnorm(y, mu, parameters$sigma, FALSE),
    in_mean = "sigma", constant = function(data) normal$constant(data) + log_jacobian(data)
  ))
}

# The functions below are used by every family that is fitted to the log of its response.

read_positive <- function(y, column, zeros = "hurdle_lognormal") {
  response <- read_numbers(y, column)
  first <- response$y[response$y <= 0][1]
  check_rows(
    response$y > 0, response$y, column$name, "above 0", column$rows,
    if (isTRUE(first == 0)) {
      sprintf("For a response with exact zeros, use {.code family = \"%s\"}.", zeros)
    } else {
      negative_hint
    }
  )
  response
}

negative_hint <- "For a response of either sign, use {.code gaussian()} or {.code \"student\"}."

with_log_response <- function(data) {
  for (name in names(Filter(Negate(is.null), data[c("y", "lower", "upper")]))) {
    data[[name]] <- log(pmax(data[[name]], 0))
  }
  data
}

log_jacobian <- function(data) -data$y

# Describes a precision or shape parameter with a wide lognormal default prior. The prior's median
# is `unexplained(data, scale)`, an estimate of the parameter in a model without covariates. The
# prior spans many orders of magnitude, because the covariates may explain nearly all of the
# variation.
precision_parameter <- function(argument, unexplained) {
  new_parameter("log", argument, function(data, scale) {
    prior_lognormal(log(unexplained(data, scale) / typical_precision(data)), 2.5)
  })
}
