# Zero inflation and hurdles over a base family, which is given by its constructor. Either is a
# mixture of extra zeros with the base; past a hurdle, the base has none of its own.

zero_inflated <- function(base) function(spec) with_zeros(base(spec), "inflated", "zi")

hurdle <- function(base) function(spec) with_zeros(base(spec), "hurdle", "hu")

with_zeros <- function(base, kind, name) {
  rest <- if (kind == "hurdle" && base$discrete) truncated(base) else base
  log_density <- function(data, eta, parameters) {
    chance <- parameters[[name]]
    zero <- rep_len(data$y == 0, length(eta))
    if (kind == "hurdle") data$y[data$y == 0] <- 1
    values <- log1p(-chance) + rest$log_density(data, eta, parameters)
    own_zeros <- if (kind == "hurdle") 0 else exp(values[zero])
    replace(values, zero, log(rep_len(chance, length(eta))[zero] + own_zeros))
  }
  mean <- function(eta, parameters) {
    (1 - parameters[[name]]) * expected_response(rest, eta, parameters)
  }
  positives <- function(data) replace(data, "frequency", list(data$frequency * !data$zero))
  family <- utils::modifyList(base, list(
    zeros = kind, cost = base$cost * if (base$discrete) 2 else 1, least_squares = FALSE,
    read = if (base$discrete) base$read else read_amounts,
    transform = function(data) {
      data$zero <- data$y == 0
      # A value that the base can take, though it will have no weight there.
      if (!base$discrete) data$y[data$zero] <- data$y[!data$zero][1]
      base$transform(data)
    },
    log_density = log_density, mean = mean,
    draw = function(eta, parameters, trials) {
      values <- rest$draw(eta, parameters, trials)
      replace(values, stats::runif(length(eta)) < parameters[[name]], 0L)
    },
    variance = function(eta, parameters, trials) {
      chance <- parameters[[name]]
      (1 - chance) * rest$variance(eta, parameters, trials) +
        chance * (1 - chance) * expected_response(rest, eta, parameters)^2
    },
    scale = function(data) base$scale(positives(data)),
    start = function(data) {
      share <- (sum(data$frequency * data$zero) + 1) / (sum(data$frequency) + 2)
      start <- base$start(positives(data))
      start$parameters[[name]] <- share / if (kind == "hurdle") 1 else 2
      start
    },
    working = if (base$discrete) {
      numerical_working(log_density)
    } else {
      function(data, eta, parameters) lapply(base$working(data, eta, parameters), `*`, !data$zero)
    },
    encode = function(data) c(base$encode(data), list(case = row_cases[["zero"]] * data$zero)),
    saturates = function(data) {
      lowest <- kind == "hurdle" & base$discrete & data$y == 1
      list(low = data$zero | lowest, high = data$zero)
    },
    check = refuse_only_zeros
  ))
  family$parameters <- lapply(base$parameters, function(parameter) {
    replace(parameter, "default", list(function(data, scale) {
      parameter$default(positives(data), scale)
    }))
  })
  family$parameters[[name]] <- new_parameter("logit", "prior_aux", function(...) prior_beta(1, 1))
  family
}

# A count family without its zeros.
truncated <- function(base) {
  log_positive <- function(eta, parameters) {
    links$cloglog$log_inverse(base$log_zero(eta, parameters))
  }
  mean <- function(eta, parameters) exp(eta - log_positive(eta, parameters))
  list(
    log_density = function(data, eta, parameters) {
      base$log_density(data, eta, parameters) - log_positive(eta, parameters)
    },
    mean = mean,
    variance = function(eta, parameters, trials) {
      squares <- base$variance(eta, parameters, trials) + exp(2 * eta)
      pmax(squares * exp(-log_positive(eta, parameters)) - mean(eta, parameters)^2, 0)
    },
    draw = function(eta, parameters, trials) {
      values <- base$draw(eta, parameters, trials)
      again <- which(values == 0)
      parameters <- lapply(parameters, function(x) rep_len(x, length(eta))[again])
      tail <- stats::runif(length(again)) * exp(log_positive(eta[again], parameters))
      redrawn <- base$upper_quantile(pmax(tail, 1e-300), eta[again], parameters)
      replace(values, again, pmax(redrawn, 1))
    }
  )
}

read_amounts <- function(y, column) {
  response <- read_numbers(y, column)
  check_rows(response$y >= 0, response$y, column$name, "0 or more", column$rows, negative_hint)
  response
}

refuse_only_zeros <- function(data, name) {
  if (all(data$y == 0)) {
    abort("data", "Every row of {.field {name}} is 0, which leaves nothing to regress.")
  }
}
