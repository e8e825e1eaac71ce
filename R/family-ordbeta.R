# The ordered beta family: see src/family/ordered-beta.h. It reads its data as the zero-one-inflated
# beta does, but one linear predictor also governs the probabilities of 0 and 1.
family_ordbeta <- function(spec) {
  inflated <- family_zero_one_beta(spec)
  # Estimates the two cutpoints from the proportions of 0 and 1, as if there were no predictors.
  cutpoints <- function(data) {
    ends <- c(sum(data$frequency[data$y == 0]), sum(data$frequency[data$y == 1]))
    offset <- stats::weighted.mean(data$offset, data$frequency)
    inflated$scale(data)$centre + offset +
      c(1, -1) * stats::qlogis((ends + 0.5) / (sum(data$frequency) + 1.5))
  }
  cutpoint <- function(k) {
    new_parameter("identity", "prior_aux", function(data, scale) {
      prior_normal(cutpoints(data)[k], 2.5 * scale$spread)
    }, modellable = FALSE)
  }
  family <- utils::modifyList(inflated, list(
    density = "ordered_beta", cost = inflated$cost + 100, in_mean = c("cut_lower", "cut_upper"),
    # The information about the probabilities of 0 and 1 does not grow with phi.
    scaling = 0,
    start = function(data) {
      start <- inflated$start(data)
      ends <- as.list(stats::setNames(cutpoints(data), c("cut_lower", "cut_upper")))
      replace(start, "parameters", list(c(start$parameters["phi"], ends)))
    },
    upper_tail = function(y, mu, parameters, trials) {
      one <- stats::plogis(stats::qlogis(mu) - parameters$cut_upper)
      inside <- pmax(stats::plogis(stats::qlogis(mu) - parameters$cut_lower) - one, 0)
      inside * family_beta(spec)$upper_tail(y, mu, parameters) + one * (y < 1)
    },
    saturates = function(data) list(low = data$y == 0, high = data$y == 1)
  ))
  replace(family, "parameters", list(
    list(phi = inflated$parameters$phi, cut_lower = cutpoint(1), cut_upper = cutpoint(2))
  ))
}
