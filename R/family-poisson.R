count_links <- c("log", "identity", "sqrt")

family_poisson <- function(spec) {
  new_family(
    spec, count_links, "poisson", cost = 25, read = read_counts,
    log_concave = TRUE, shift_cost = 0, support = c(0, Inf), tail_cost = 2500,
    upper_tail = function(y, mu, parameters, trials) stats::ppois(y, mu, lower.tail = FALSE),
    constant = function(data) -lgamma(data$y + 1),
    scale = function(data) {
      largest <- max(data$offset)
      exposure <- sum(data$frequency * exp(data$offset - largest))
      list(centre = log(max(sum(data$frequency * data$y), 0.5) / exposure) - largest, spread = 1)
    },
    start = function(data) list(eta = log(data$y + 0.5)),
    encode = function(data) list(y = data$y * data$frequency),
    saturates = function(data) list(low = data$y == 0, high = logical(length(data$y))),
    discrete = TRUE
  )
}

read_counts <- function(y, column) {
  response <- read_numbers(y, column)
  response$y <- check_counts(
    response$y, column$name, column$rows,
    if (any(response$y < 0)) {
      negative_hint
    } else {
      "For a positive continuous response, use {.code family = \"Gamma\"}, or {.code
       \"hurdle_gamma\"} if some are 0. For rates, give the counts and an {.arg offset}."
    }
  )
  response
}
