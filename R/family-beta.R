family_beta <- function(spec) {
  unexplained <- function(data, scale) {
    moments <- column_spreads(cbind(data$y), data$frequency, centred = TRUE)
    max(moments$centre * (1 - moments$centre) / moments$spread^2 - 1, 0.1)
  }
  new_family(
    spec, "logit", "beta", cost = 200, read = read_proportions, support = 0:1, tail_cost = 4000,
    upper_tail = function(y, mu, parameters, trials) {
      stats::pbeta(y, mu * parameters$phi, (1 - mu) * parameters$phi, lower.tail = FALSE)
    },
    constant = function(data) -log(data$y) - log1p(-data$y),
    scale = function(data) {
      mean <- function(x) stats::weighted.mean(x, data$frequency)
      list(centre = stats::qlogis(mean(data$y)) - mean(data$offset), spread = 1)
    },
    start = function(data) {
      list(eta = stats::qlogis(data$y), parameters = list(phi = max(unexplained(data), 10)))
    },
    parameters = list(phi = precision_parameter("prior_aux", unexplained)), scaling = 1,
    encode = function(data) list(y = log(data$y), extra = log1p(-data$y))
  )
}

# Reads a response of proportions. `ends` lists the boundary values, 0 or 0:1, that are allowed.
read_proportions <- function(y, column, ends = NULL) {
  response <- read_numbers(y, column)
  y <- response$y
  wanted <- c("strictly between 0 and 1", "0 or more and below 1", "from 0 to 1")[1 + length(ends)]
  check_rows(
    (y > 0 & y < 1) | y %in% ends, y, column$name, wanted, column$rows,
    if (all(y >= 0 & y < 1)) {
      "For a proportion that can be 0, use {.code family = \"zero_inflated_beta\"}."
    } else if (all(y >= 0 & y <= 1)) {
      "For a proportion that can be 0 or 1, use {.code family = \"zero_one_inflated_beta\"}."
    } else {
      "Divide a percentage by 100. For successes out of trials, use {.code binomial()} or
       {.code \"beta_binomial\"}."
    }
  )
  response
}
