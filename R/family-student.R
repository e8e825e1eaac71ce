family_student <- function(spec) {
  new_family(
    spec, "identity", "student", cost = 45, read = read_numbers,
    support = c(-Inf, Inf), tail_cost = 4000,
    constant = function(data) -log(pi) / 2, scale = gaussian_centre_spread_function(spec),
    start = function(data) list(eta = data$y, parameters = list(sigma = 1, nu = 8)),
    parameters = list(
      sigma = sigma_parameter(),
      # The prior of nu is from Juarez and Steel (2010), doi:10.1198/jbes.2009.07145.
      nu = new_parameter("log_over_one", "prior_aux", function(data, scale) prior_gamma(2, 0.1))
    ),
    scaling = -2, heavy_tailed = TRUE, check = refuse_mostly_tied
  )
}

# Refuses a response in which over half the values are tied. With nu near 1, all the other
# observations can be outliers, and the posterior then has infinite mass near sigma = 0.
refuse_mostly_tied <- function(data, name) {
  values <- data$y - data$offset
  counts <- rowsum(data$frequency, match(values, values))
  if (is.null(data$se) && 2 * max(counts) > sum(counts) + 2) {
    abort(
      "improper",
      "Over half of {.field {name}} is one value, so the posterior of {.field sigma} is improper.",
      "Use {.code gaussian()}, a hurdle family for zeros, or {.code \"cumulative\"} for an ordinal
       response."
    )
  }
}
