# The Tweedie family with a power between 1 and 2: see src/family/tweedie.h.
family_tweedie <- function(spec) {
  # A placeholder response of zeros, for a run of the prior alone, counts as having a mean of 1.
  moments <- function(data) {
    column_spreads(cbind(data$y + all(data$y == 0)), data$frequency, centred = TRUE)
  }
  # Estimates phi at the starting power, as if there were no predictors.
  dispersion <- function(data) {
    found <- moments(data)
    found$spread^2 / found$centre^starting_tweedie_power
  }
  new_family(
    spec, "log", "tweedie", cost = 500, read = read_nonnegative, log_concave = TRUE, atoms = 0,
    upper_tail = tweedie_upper_tail, scaling = -1,
    constant = function(data) -log(data$y + (data$y == 0)),
    scale = function(data) {
      positive <- replace(data, c("y", "frequency"), list(
        log(data$y + (data$y == 0)), data$frequency * (data$y > 0 | all(data$y == 0))
      ))
      scale <- family_gamma(spec)$scale(positive)
      replace(scale, "centre", scale$centre + log(sum(positive$frequency) / sum(data$frequency)))
    },
    start = function(data) {
      list(
        eta = log((data$y + moments(data)$centre) / 2),
        parameters = list(phi = dispersion(data), power = starting_tweedie_power)
      )
    },
    parameters = list(
      # phi has the unit of y^(2 - power), so its prior is wider if y is far from 1.
      phi = new_parameter("log", "prior_aux", function(data, scale) {
        prior_lognormal(
          log(dispersion(data) * typical_precision(data)), 2.5 + abs(log(moments(data)$centre)) / 2
        )
      }),
      power = new_parameter("power", "prior_aux", function(...) {
        prior_uniform(tweedie_powers[1], tweedie_powers[2])
      })
    ),
    encode = function(data) list(tally = data$y), check = refuse_only_zeros,
    saturates = function(data) list(low = data$y == 0, high = logical(length(data$y)))
  )
}

# The power keeps to this range, as in mgcv::tw(). As it tends to 1, the distribution concentrates
# on the multiples of phi, so the likelihood of rounded data would be unbounded.
tweedie_powers <- c(1.01, 1.99)

starting_tweedie_power <- 1.5

# Returns P(Y > y), as a sum over the Poisson number j of gamma variables. Only a window of j
# matters. If the window is wide, the terms are smooth enough to be summed in steps.
tweedie_upper_tail <- function(y, mu, parameters, trials) {
  power <- parameters$power
  shape <- (2 - power) / (power - 1)
  rate <- mu^(2 - power) / (parameters$phi * (2 - power))
  scaled <- y / (parameters$phi * (power - 1) * mu^(power - 1))
  first <- pmax(floor(rate - 7 * sqrt(rate)), 1)
  step <- pmax(floor(sqrt(rate / (1 + shape))), 1)^(first > 1)
  tail <- 0 * rate
  going <- which(is.finite(rate))
  while (length(going) > 0) {
    j <- first[going]
    prob <- stats::dpois(j, rate[going])
    tail[going] <- tail[going] +
      step[going] * prob * stats::pgamma(scaled[going], j * shape[going], lower.tail = FALSE)
    first[going] <- j + step[going]
    going <- going[j < rate[going] | prob > 1e-10]
  }
  pmin(tail, 1)
}
