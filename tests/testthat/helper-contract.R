# What each family must agree with: a response for the rows of contract_rows(), and its log density
# by R's own functions. `p` has the parameters, which `values` gives from their coordinates along
# with the log Jacobian.
contract_rows <- function() {
  withr::with_seed(1, {
    d <- data.frame(
      x = rnorm(150), g = gl(5, 30), w = sample(c(1, 2, 0.5), 150, TRUE), o = runif(150) / 4,
      real = rnorm(150), amount = rgamma(150, 2), share = rbeta(150, 2, 3), trials = 3:12,
      count = rnbinom(150, 1.5, mu = 2), rank = sample(5, 150, TRUE), event = sample(0:3, 150, TRUE)
    )
    d$wins <- rbinom(150, d$trials, d$share)
    d$spent <- d$amount * (d$count > 0)
    d$later <- d$amount + c(0.5, 3, 0.01)
    d$visit <- ifelse(d$later > 3, 2 * ceiling(d$later / 2), d$later)
    d$more <- d$count + c(1, 4, 2)
    d$delayed <- d$amount + 2
    d$part <- d$share * (d$count > 0)
    d$portion <- pmax(d$part, d$event == 0)
    d
  })
}

log_minus <- function(a, b) a + log(-expm1(b - a))

# From a distribution function with R's arguments, by whichever tail keeps its digits.
log_between <- function(cdf, lower, upper) {
  tail <- function(q, below) cdf(q, lower.tail = below, log.p = TRUE)
  suppressWarnings(ifelse(
    tail(lower, TRUE) > log(0.5), log_minus(tail(lower, FALSE), tail(upper, FALSE)),
    log_minus(tail(upper, TRUE), tail(lower, TRUE))
  ))
}

# The parameters' coordinates are tried near `centre`.
contract <- function(family, response, density, values = exp, jacobian = sum, count = 1,
                     centre = numeric(count)) {
  list(
    family = family, response = response, density = density, values = values, jacobian = jacobian,
    count = count, centre = centre
  )
}

# The Tweedie density, as a Poisson mixture of gamma densities.
compound_poisson_density <- function(y, eta, p, counts = 1:120) {
  rate <- exp((2 - p[2]) * eta) / (p[1] * (2 - p[2])) + 0 * y
  scale <- p[1] * (p[2] - 1) * exp((p[2] - 1) * eta)
  j <- rep(counts, each = length(y))
  logs <- matrix(
    dpois(j, rate, log = TRUE) + dgamma(y, j * (2 - p[2]) / (p[2] - 1), scale = scale, log = TRUE),
    length(y)
  )
  largest <- apply(logs, 1, max)
  ifelse(y == 0, -rate, largest + log(rowSums(exp(logs - largest))))
}

binomial_contract <- function(link, cdf) {
  contract(binomial(link), "cbind(wins, trials - wins)", count = 0, function(d, eta, p) {
    lchoose(d$trials, d$wins) + d$wins * cdf(eta, log.p = TRUE) +
      (d$trials - d$wins) * cdf(eta, lower.tail = FALSE, log.p = TRUE)
  })
}

# `plain` is the contract of the same family, and `ends` names the columns that bound a row.
censored_contract <- function(plain, cdf, ends = c("amount", "later")) {
  response <- sprintf("survival::Surv(%s, %s, event, type = 'interval')", ends[1], ends[2])
  utils::modifyList(plain, list(response = response, cdf = cdf, density = function(d, eta, p) {
    time <- d[[plain$response]] <- d[[ends[1]]]
    lower <- ifelse(d$event == 2, -Inf, time)
    upper <- ifelse(d$event == 0, Inf, ifelse(d$event == 3, d[[ends[2]]], time))
    mass <- log_between(function(q, ...) cdf(q, eta, p, ...), lower, upper)
    # Two tails of a count can be too far out to subtract, so the counts between them are summed.
    if (ends[1] == "count") {
      logs <- matrix(plain$density(list(count = outer(time, 1:4, "+")), eta, p), ncol = 4)
      logs[col(logs) > upper - lower] <- -Inf
      mass <- ifelse(d$event == 3, logs[, 1] - log_softmax(logs)[, 1], mass)
    }
    ifelse(d$event == 1, plain$density(d, eta, p), mass)
  }))
}

zeros_contract <- function(family, response, base, count) {
  inflated <- startsWith(family, "zero")
  density <- function(d, eta, p) {
    y <- d[[response]]
    prob <- p[count]
    none <- if (response == "count") base(0, eta, p[1]) else -Inf
    ifelse(
      y == 0, log(prob + inflated * (1 - prob) * exp(none)),
      log1p(-prob) + base(y, eta, p[1]) - if (inflated) 0 else log(-expm1(none))
    )
  }
  contract(
    family, response, density, function(u) c(exp(u[-count]), plogis(u[count])),
    function(u) sum(u[-count], dlogis(u[count], log = TRUE)), count
  )
}

# The coordinates are the second of four thresholds, which eta includes, and the log gaps.
cumulative_contract <- function(link, cdf) {
  density <- function(d, eta, p) {
    log_between(cdf, c(-Inf, p)[d$rank] - eta, c(p, Inf)[d$rank] - eta)
  }
  values <- function(u) cumsum(c(0, exp(u))) - exp(u[1])
  contract(lqmc_family("cumulative", link), "rank", density, values, count = 3)
}

# `dist(edges, rank)` gives each row's log probability. The coordinates are one threshold, which eta
# includes, and the distances of the others from it. The commonest of the first four ranks has it.
unsorted_contract <- function(family, link, dist) {
  origin <- which.max(tapply(contract_rows()$w, contract_rows()$rank, sum)[1:4])
  contract(
    lqmc_family(family, link), "rank", function(d, eta, p) dist(outer(-eta, p, "+"), d$rank),
    function(u) append(u, 0, origin - 1), function(u) 0, count = 3
  )
}

stopping_contract <- function(link, cdf) {
  unsorted_contract("sratio", link, function(edges, rank) {
    logs <- ifelse(
      col(edges) == rank, cdf(edges, log.p = TRUE), cdf(edges, lower.tail = FALSE, log.p = TRUE)
    )
    rowSums(ifelse(col(edges) <= rank, logs, 0))
  })
}

log_softmax <- function(odds) {
  odds <- odds - apply(odds, 1, max)
  odds - log(rowSums(exp(odds)))
}

# The time scale of a Cox model without predictors: for each row, its time at risk from `entry` to
# `exit`, and the jump between `from` and `to` at which it ends.
replayed_time_scale <- function(entry, time, ends, w) {
  times <- sort(unique(time[ends]))
  events <- vapply(times, function(t) sum(w[ends & time == t]), 0)
  left <- vapply(times, function(t) sum(w[entry < t & time >= t]), 0) - events
  grouped <- events >= 5 & events / (events + left) >= 0.05
  efron <- ifelse(events > 1, digamma(left + events + 1) - digamma(left + 1),
                  events / (left + events))
  jumps <- ifelse(grouped & left > 0, log1p(events / left), efron)
  exposed <- ifelse(grouped | left == 0, 0, (events - left * jumps) / events)
  scaled <- stepfun(times, cumsum(c(0, jumps)))
  own <- ifelse(ends, match(time, times), NA)
  from <- scaled(time) - ifelse(ends, jumps[own], 0)
  list(
    entry = scaled(entry), exit = from + ifelse(ends, exposed[own], 0), from = from,
    to = scaled(time), counts = ends & left[own] > 0, grouped = ends & grouped[own]
  )
}

# The splines are R's own, and are integrated by Simpson's rule, which is exact between two knots.
# The contract's event times give one knot inside, and some of them have heavy ties.
cox_contract <- function() {
  rows <- contract_rows()
  scale <- replayed_time_scale(rows$amount, rows$visit, rows$event == 1, rows$w)
  end <- max(scale$to)
  knots <- c(0, median(unique(scale$to[scale$counts & scale$to < end])), end)
  basis <- function(t) splines::bs(t, NULL, knots[2], intercept = TRUE, Boundary.knots = c(0, end))
  integrals <- function(from, to) {
    Reduce(`+`, lapply(1:2, function(k) {
      ends <- pmin(pmax(cbind(from, to), knots[k]), knots[k + 1])
      heights <- basis(ends[, 1]) + 4 * basis(rowMeans(ends)) + basis(ends[, 2])
      (ends[, 2] - ends[, 1]) * heights / 6
    }))
  }
  exposures <- colSums(integrals(scale$entry, scale$to) * proportions(rows$w))
  at_risk <- integrals(scale$entry, scale$exit)
  jumps <- integrals(scale$from, scale$to)
  density <- function(d, eta, p) {
    hazard <- exp(eta) * drop(jumps %*% (p / exposures))
    ending <- log(ifelse(scale$grouped, -expm1(-hazard), hazard))
    ifelse(scale$counts, ending, 0) - exp(eta) * drop(at_risk %*% (p / exposures))
  }
  contract(
    "cox", "survival::Surv(amount, visit, event == 1)", density,
    function(u) proportions(exposures * exp(u)), function(u) sum(u - exp(u)), count = 5
  )
}

# Two parameters, the second of which is `inverse` of its coordinate and has that `log_slope`.
second_on <- function(inverse, log_slope) {
  list(values = function(u) c(exp(u[1]), inverse(u[2])), count = 2,
       jacobian = function(u) u[1] + log_slope(u[2]))
}

family_contracts <- function() {
  weibull <- function(f) function(y, eta, p, ...) f(y, p, exp(eta), ...)
  poisson <- function(y, eta, p) dpois(y, exp(eta), log = TRUE)
  negative <- function(y, eta, p) dnbinom(y, p, mu = exp(eta), log = TRUE)
  gamma <- function(y, eta, p) dgamma(y, p, scale = exp(eta) / p, log = TRUE)
  lognormal <- function(y, eta, p) dlnorm(y, eta, p, log = TRUE)
  beta <- function(y, eta, p) dbeta(y, plogis(eta) * p, plogis(-eta) * p, log = TRUE)
  linear <- function(y, eta, p) dnbinom(y, exp(eta) / p, 1 / (1 + p), log = TRUE)
  loglogistic <- function(y, eta, p, ...) plogis(log(pmax(y, 0)), eta, 1 / p, ...)
  multinomial <- function(d, eta, p) {
    counts <- as.matrix(d[c("wins", "count", "event")])
    rowSums(counts * log_softmax(cbind(0, matrix(eta, ncol = 2))) - lfactorial(counts)) +
      lfactorial(rowSums(counts))
  }
  extreme <- function(q, ...) pexp(exp(q), ...)
  least <- min(contract_rows()$delayed)
  of <- function(family, column, f, ...) {
    contract(family, column, function(d, eta, p) f(d[[column]], eta, p), ...)
  }
  plain <- list(
    gaussian = of("gaussian", "real", function(...) dnorm(..., log = TRUE)),
    student = of("student", "real", function(y, eta, p) {
      dt((y - eta) / p[1], p[2], log = TRUE) - log(p[1])
    }, function(u) exp(u) + 0:1, count = 2),
    lognormal = of("lognormal", "amount", lognormal),
    Gamma = of("Gamma", "amount", gamma),
    weibull = of("weibull", "amount", function(...) weibull(dweibull)(..., log = TRUE)),
    log_gaussian = of(gaussian("log"), "real", function(y, eta, p) dnorm(y, exp(eta), p, TRUE)),
    loglogistic = of("loglogistic", "amount", function(y, eta, p) {
      dlogis(log(y), eta, 1 / p, log = TRUE) - log(y)
    }),
    exponential = of("exponential", "amount", count = 0, function(y, eta, p) {
      dexp(y, exp(-eta), log = TRUE)
    }),
    tweedie = do.call(of, c(
      list("tweedie", "spent", compound_poisson_density),
      second_on(function(u) 1.01 + 0.98 * plogis(u), function(u) dlogis(u, log = TRUE))
    )),
    ordbeta = of("ordbeta", "portion", function(y, eta, p) {
      cuts <- c(-Inf, p[2:3], Inf)
      category <- 1 + (y > 0) + (y == 1)
      log_between(plogis, cuts[category] - eta, cuts[category + 1] - eta) +
        ifelse(y %in% 0:1, 0, beta(y, eta, p[1]))
    }, function(u) c(exp(u[1]), u[-1]), function(u) u[1], 3, centre = c(0, -2, 2)),
    nbinom1 = of("nbinom1", "count", linear),
    zero_inflated_nbinom1 = zeros_contract("zero_inflated_nbinom1", "count", linear, 2),
    beta = of("beta", "share", beta),
    exgaussian = of("exgaussian", "real", count = 2, function(y, eta, p) {
      z <- (y - eta + p[2]) / p[1]
      r <- p[1] / p[2]
      # As the exponential part vanishes, the usual form cancels, and Mills's ratio has a series.
      far <- pmax(r - z, 100)
      ifelse(
        r - z < 100, r^2 / 2 - z * r + pnorm(z - r, log.p = TRUE),
        dnorm(z, log = TRUE) + log((1 - far^-2 + 3 * far^-4 - 15 * far^-6) / far)
      ) - log(p[2])
    }),
    skew_normal = do.call(of, c(list("skew_normal", "real", function(y, eta, p) {
      mean <- sqrt(2 / pi) * p[2] / sqrt(1 + p[2]^2)
      omega <- p[1] / sqrt(1 - mean^2)
      z <- (y - eta) / omega + mean
      log(2 / omega) + dnorm(z, log = TRUE) + pnorm(p[2] * z, log.p = TRUE)
    }), second_on(identity, function(u) 0))),
    shifted_lognormal = do.call(of, c(
      list("shifted_lognormal", "delayed", function(y, eta, p) lognormal(y - p[2], eta, p[1])),
      second_on(function(u) least * plogis(u), function(u) dlogis(u, log = TRUE))
    )),
    zero_inflated_beta = zeros_contract("zero_inflated_beta", "part", beta, 2),
    zero_one_inflated_beta = of(
      "zero_one_inflated_beta", "portion", function(y, eta, p) {
        ifelse(
          y %in% 0:1, log(p[2] * ifelse(y == 1, p[3], 1 - p[3])), log1p(-p[2]) + beta(y, eta, p[1])
        )
      }, function(u) c(exp(u[1]), plogis(u[-1])), function(u) sum(u[1], dlogis(u[-1], log = TRUE)),
      3
    ),
    zero_inflated_binomial = contract(
      "zero_inflated_binomial", "cbind(wins, trials - wins)", function(d, eta, p) {
        base <- log1p(-p) + binomial_contract("logit", plogis)$density(d, eta)
        ifelse(d$wins == 0, log(p + exp(base)), base)
      }, plogis, function(u) dlogis(u, log = TRUE)
    ),
    sratio_logit = stopping_contract("logit", plogis),
    sratio_probit = stopping_contract("probit", pnorm),
    sratio_cloglog = stopping_contract("cloglog", extreme),
    acat = unsorted_contract("acat", "logit", function(edges, rank) {
      log_softmax(-edges %*% upper.tri(diag(5))[-5, ])[cbind(seq_along(rank), rank)]
    }),
    multinomial = contract("multinomial", "cbind(wins, count, event)", multinomial, count = 0),
    logit = binomial_contract("logit", plogis), probit = binomial_contract("probit", pnorm),
    cloglog = binomial_contract("cloglog", extreme),
    beta_binomial = contract("beta_binomial", "cbind(wins, trials - wins)", function(d, eta, p) {
      rising <- function(x, n) mapply(function(x, n) sum(log(x + (seq_len(n) - 1))), x, n)
      lchoose(d$trials, d$wins) + rising(plogis(eta) * p, d$wins) +
        rising(plogis(-eta) * p, d$trials - d$wins) - rising(p, d$trials)
    }),
    poisson = of("poisson", "count", poisson, count = 0),
    neg_binomial = of("neg_binomial", "count", negative),
    cumulative_logit = cumulative_contract("logit", plogis),
    cumulative_probit = cumulative_contract("probit", pnorm),
    categorical = contract("categorical", "rank", count = 0, function(d, eta, p) {
      log_softmax(cbind(0, matrix(eta, ncol = 4)))[cbind(seq_along(d$rank), d$rank)]
    }),
    zero_inflated_poisson = zeros_contract("zero_inflated_poisson", "count", poisson, 1),
    zero_inflated_neg_binomial = zeros_contract("zero_inflated_neg_binomial", "count", negative, 2),
    hurdle_poisson = zeros_contract("hurdle_poisson", "count", poisson, 1),
    hurdle_neg_binomial = zeros_contract("hurdle_neg_binomial", "count", negative, 2),
    hurdle_gamma = zeros_contract("hurdle_gamma", "spent", gamma, 2),
    hurdle_lognormal = zeros_contract("hurdle_lognormal", "spent", lognormal, 2),
    cox = cox_contract()
  )
  counts <- c("count", "more")
  c(plain, list(
    censored_gaussian = censored_contract(plain$gaussian, pnorm),
    censored_lognormal = censored_contract(plain$lognormal, plnorm),
    censored_weibull = censored_contract(plain$weibull, weibull(pweibull)),
    censored_loglogistic = censored_contract(plain$loglogistic, loglogistic),
    censored_exponential = censored_contract(plain$exponential, function(y, eta, p, ...) {
      pexp(y, exp(-eta), ...)
    }),
    censored_nbinom1 = censored_contract(plain$nbinom1, function(y, eta, p, ...) {
      pnbinom(y, exp(eta) / p, 1 / (1 + p), ...)
    }, counts),
    censored_student = censored_contract(plain$student, function(y, eta, p, ...) {
      pt((y - eta) / p[1], p[2], ...)
    }),
    censored_gamma = censored_contract(plain$Gamma, function(y, eta, p, ...) {
      pgamma(y * p / exp(eta), p, ...)
    }),
    censored_poisson = censored_contract(plain$poisson, function(y, eta, p, ...) {
      ppois(y, exp(eta), ...)
    }, counts),
    censored_neg_binomial = censored_contract(plain$neg_binomial, function(y, eta, p, ...) {
      pnbinom(y, p, mu = exp(eta), ...)
    }, counts)
  ))
}
