family_skew_normal <- function(spec) {
  new_family(
    spec, "identity", "skew_normal", cost = 130, read = read_numbers, log_concave = TRUE,
    constant = function(data) log(2 / pi) / 2, scale = gaussian_centre_spread_function(spec),
    support = c(-Inf, Inf), tail_cost = 2500,
    # The likelihood has a stationary point at alpha = 0, so the mode search must not start there.
    start = function(data) {
      alpha <- if (isTRUE(residual_sd_and_skewness(data)$skewness < 0)) -2 else 2
      list(eta = data$y, parameters = list(sigma = 1, alpha = alpha))
    },
    # The density hardly changes once |alpha| exceeds 10, so the prior of alpha needs a light tail.
    parameters = list(
      sigma = sigma_parameter(),
      alpha = new_parameter(
        "identity", "prior_aux", function(...) prior_normal(0, 4), spread = 1.6,
        centre = function(data) 0
      )
    ),
    scaling = -2
  )
}
