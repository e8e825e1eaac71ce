family_zero_one_beta <- function(spec) {
  beta <- family_beta(spec)
  at_end <- function(data) data$y == 0 | data$y == 1
  # Returns the data for the beta component, in which observations of 0 or 1 get a valid placeholder
  # value and no weight.
  inside <- function(data) {
    ends <- at_end(data)
    data$y[ends] <- c(data$y[!ends], 0.5)[1]
    replace(data, "frequency", list(data$frequency * (!ends | all(ends))))
  }
  proportion <- function(data, of, among) {
    (sum(data$frequency[of]) + 1) / (sum(data$frequency[among]) + 2)
  }
  prob <- new_parameter("logit", "prior_aux", function(...) prior_beta(1, 1))
  new_family(
    spec, "logit", "zero_one_beta", cost = beta$cost,
    read = function(y, column) read_proportions(y, column, ends = 0:1),
    constant = function(data) beta$constant(inside(data)) * !at_end(data),
    scale = function(data) beta$scale(inside(data)),
    start = function(data) {
      start <- beta$start(inside(data))
      start$parameters$zoi <- proportion(data, at_end(data), TRUE)
      start$parameters$coi <- proportion(data, data$y == 1, at_end(data))
      start
    },
    parameters = list(phi = with_prior_data(beta$parameters$phi, inside), zoi = prob, coi = prob),
    scaling = 1, inverts_link = FALSE, in_mean = c("zoi", "coi"), atoms = 0:1,
    upper_tail = function(y, mu, parameters, trials) {
      (1 - parameters$zoi) * beta$upper_tail(y, mu, parameters) +
        parameters$zoi * parameters$coi * (y < 1)
    },
    encode = function(data) {
      case <- interval_case_codes(data$y == 0, data$y == 1) * at_end(data)
      c(beta$encode(inside(data)), list(case = case))
    },
    saturates = function(data) list(low = at_end(data), high = at_end(data)),
    check = function(data, name) {
      if (all(at_end(data))) {
        abort("data", "Every row of {.field {name}} is 0 or 1.", "Use {.code binomial()}.")
      }
    }
  )
}
