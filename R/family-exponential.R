# The exponential distribution is the Weibull with a shape of 1.
family_exponential <- function(spec) {
  family <- utils::modifyList(family_weibull(spec), list(
    scaling = 0, inverts_link = TRUE, in_mean = character(),
    scale = function(data) {
      scale <- family_gamma(spec)$scale(data)
      events <- sum(data$frequency * !left_right_censoring_flags(data)$high)
      replace(scale, "centre", scale$centre + log(sum(data$frequency) / max(events, 0.5)))
    },
    start = function(data) list(eta = data$y, parameters = list(shape = 1))
  ))
  family$parameters$shape$known <- 1
  family
}
