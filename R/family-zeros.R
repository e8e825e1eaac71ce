# Zero-inflated and hurdle families, built from the constructor of a base family. Both are mixtures
# of a point mass at zero and the base distribution, which a hurdle model truncates to exclude zero.

zero_inflated <- function(base) function(spec) with_zeros(base(spec), "inflated", "zi")

hurdle <- function(base) function(spec) with_zeros(base(spec), "hurdle", "hu")

# A beta variable is never 0, so the zero-inflated beta is a hurdle model.
family_zero_inflated_beta <- function(spec) {
  with_zeros(family_beta(spec), "hurdle", "zi", function(y, column) read_proportions(y, column, 0))
}

# Adds a point mass at zero to the `base` family. `kind` is "inflated" or "hurdle", and `name` is
# the name of the parameter for its probability.
with_zeros <- function(base, kind, name,
                       read = if (base$discrete) base$read else read_nonnegative) {
  # Returns the data with no weight on zero responses. The weights are kept if every response is
  # zero, which happens only with the placeholder response of a `prior_only` fit.
  positives <- function(data) {
    replace(data, "frequency", list(data$frequency * (!data$zero | all(data$zero))))
  }
  zeros <- function(data) (sum(data$frequency * data$zero) + 1) / (sum(data$frequency) + 2)
  family <- utils::modifyList(base, list(
    links = base$links[1], zeros = kind,
    cost = base$cost * if (base$discrete) 2 else 1, least_squares = FALSE,
    log_concave = base$log_concave && !base$discrete, shift_cost = NULL, support = NULL,
    read = read, atoms = 0,
    upper_tail = function(y, mu, parameters, trials) {
      tail <- function(y) base$upper_tail(y, mu, parameters, trials)
      (1 - parameters[[name]]) * tail(y) / if (kind == "hurdle") tail(0) else 1
    },
    transform = function(data) {
      data$zero <- data$y == 0
      # A continuous base family cannot take 0, so zeros get a placeholder that will have no weight.
      if (!base$discrete) data$y[data$zero] <- c(data$y[!data$zero], 0.5)[1]
      base$transform(data)
    },
    constant = function(data) base$constant(data) * !data$zero, inverts_link = FALSE,
    scale = function(data) base$scale(positives(data)),
    start = function(data) {
      start <- base$start(positives(data))
      start$parameters[[name]] <- zeros(data) / if (kind == "hurdle") 1 else 2
      start
    },
    encode = function(data) c(base$encode(data), list(case = row_cases[["zero"]] * data$zero)),
    saturates = function(data) {
      lowest <- kind == "hurdle" & base$discrete & data$y == 1
      list(low = data$zero | lowest, high = data$zero | base$saturates(data)$high)
    },
    check = function(data, name) {
      refuse_only_zeros(data, name)
      base$check(data, name)
    },
    in_mean = c(name, if (kind == "hurdle" && base$discrete) names(base$parameters), base$in_mean)
  ), keep.null = TRUE)
  family$parameters <- lapply(base$parameters, with_prior_data, positives)
  # If the zero-inflation probability has a formula, its default priors on the logit scale are
  # narrower than those of a hurdle probability. The data seldom rule out a zero-inflation
  # probability near 0, and a wide prior would put much of the posterior there.
  family$parameters[[name]] <- new_parameter(
    "logit", "prior_aux", function(...) prior_beta(1, 1), spread = if (kind == "hurdle") 1 else 0.5,
    centre = function(data) stats::qlogis(zeros(data))
  )
  family
}

read_nonnegative <- function(y, column) {
  response <- read_numbers(y, column)
  check_rows(response$y >= 0, response$y, column$name, "0 or more", column$rows, negative_hint)
  response
}

refuse_only_zeros <- function(data, name) {
  if (all(data$y == 0)) {
    abort("data", "Every row of {.field {name}} is 0, so there is nothing to model.")
  }
}
