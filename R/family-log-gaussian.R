# The Gaussian family with either of its links. Other families build on family_gaussian(), which has
# only the identity link.
family_gaussian_or_log <- function(spec) {
  family <- if (identical(spec$link, "log")) family_log_gaussian(spec) else family_gaussian(spec)
  replace(family, "links", list(c("identity", "log")))
}

family_log_gaussian <- function(spec) {
  typical <- function(data) max(stats::weighted.mean(pmax(data$y, 0), data$frequency), 1e-100)
  log_means <- function(data) log(pmax(data$y, typical(data) / 10))
  spread <- function(data) column_spreads(cbind(data$y), data$frequency, centred = TRUE)$spread
  new_family(
    spec, "log", "log_gaussian", cost = 25, read = read_numbers, scaling = -2,
    constant = function(data) -log(2 * pi) / 2, eta_unit = function(eta) exp(-eta),
    upper_tail = function(y, mu, parameters, trials) stats::pnorm(y, mu, parameters$sigma, FALSE),
    scale = function(data) family_gamma(spec)$scale(replace(data, "y", list(log_means(data)))),
    start = function(data) list(eta = log_means(data), parameters = list(sigma = spread(data))),
    parameters = list(sigma = new_parameter("log", "prior_sigma", function(data, scale) {
      sigma_parameter()$default(data, list(spread = spread(data)))
    })),
    saturates = function(data) list(low = data$y <= 0, high = logical(length(data$y))),
    check = function(data, name) {
      if (all(data$y <= 0)) {
        abort(
          "data", "The log link gives a positive mean, but no value of {.field {name}} is above 0."
        )
      }
    }
  )
}
