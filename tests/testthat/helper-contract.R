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

contract <- function(family, response, density, values = exp, jacobian = sum, count = 1) {
  list(
    family = family, response = response, density = density, values = values, jacobian = jacobian,
    count = count
  )
}

binomial_contract <- function(link, cdf) {
  contract(binomial(link), "cbind(wins, trials - wins)", count = 0, function(d, eta, p) {
    lchoose(d$trials, d$wins) + d$wins * cdf(eta, log.p = TRUE) +
      (d$trials - d$wins) * cdf(eta, lower.tail = FALSE, log.p = TRUE)
  })
}

censored_contract <- function(family, density, cdf) {
  response <- "survival::Surv(amount, later, event, type = 'interval')"
  contract(family, response, function(d, eta, p) {
    lower <- ifelse(d$event == 2, -Inf, d$amount)
    upper <- ifelse(d$event == 0, Inf, ifelse(d$event == 3, d$later, d$amount))
    mass <- log_between(function(q, ...) cdf(q, eta, p, ...), lower, upper)
    ifelse(d$event == 1, density(d$amount, eta, p, log = TRUE), mass)
  })
}

zeros_contract <- function(family, response, base, count) {
  inflated <- startsWith(family, "zero")
  density <- function(d, eta, p) {
    y <- d[[response]]
    chance <- p[count]
    none <- if (response == "count") base(0, eta, p[1]) else -Inf
    ifelse(
      y == 0, log(chance + inflated * (1 - chance) * exp(none)),
      log1p(-chance) + base(y, eta, p[1]) - if (inflated) 0 else log(-expm1(none))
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

family_contracts <- function() {
  weibull <- function(f) function(y, eta, p, ...) f(y, p, exp(eta), ...)
  poisson <- function(y, eta, p) dpois(y, exp(eta), log = TRUE)
  negative <- function(y, eta, p) dnbinom(y, p, mu = exp(eta), log = TRUE)
  gamma <- function(y, eta, p) dgamma(y, p, scale = exp(eta) / p, log = TRUE)
  lognormal <- function(y, eta, p) dlnorm(y, eta, p, log = TRUE)
  of <- function(family, column, f, ...) {
    contract(family, column, function(d, eta, p) f(d[[column]], eta, p), ...)
  }
  list(
    gaussian = of("gaussian", "real", function(...) dnorm(..., log = TRUE)),
    student = of("student", "real", function(y, eta, p) {
      dt((y - eta) / p[1], p[2], log = TRUE) - log(p[1])
    }, function(u) exp(u) + 0:1, count = 2),
    lognormal = of("lognormal", "amount", lognormal),
    Gamma = of("Gamma", "amount", gamma),
    weibull = of("weibull", "amount", function(...) weibull(dweibull)(..., log = TRUE)),
    beta = of("beta", "share", function(y, eta, p) {
      dbeta(y, plogis(eta) * p, plogis(-eta) * p, log = TRUE)
    }),
    logit = binomial_contract("logit", plogis), probit = binomial_contract("probit", pnorm),
    cloglog = binomial_contract("cloglog", function(q, ...) pexp(exp(q), ...)),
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
      odds <- cbind(0, matrix(eta, ncol = 4))
      odds <- odds - apply(odds, 1, max)
      odds[cbind(seq_len(nrow(odds)), d$rank)] - log(rowSums(exp(odds)))
    }),
    zero_inflated_poisson = zeros_contract("zero_inflated_poisson", "count", poisson, 1),
    zero_inflated_neg_binomial = zeros_contract("zero_inflated_neg_binomial", "count", negative, 2),
    hurdle_poisson = zeros_contract("hurdle_poisson", "count", poisson, 1),
    hurdle_neg_binomial = zeros_contract("hurdle_neg_binomial", "count", negative, 2),
    hurdle_gamma = zeros_contract("hurdle_gamma", "spent", gamma, 2),
    hurdle_lognormal = zeros_contract("hurdle_lognormal", "spent", lognormal, 2),
    censored_gaussian = censored_contract("gaussian", dnorm, pnorm),
    censored_lognormal = censored_contract("lognormal", dlnorm, plnorm),
    censored_weibull = censored_contract("weibull", weibull(dweibull), weibull(pweibull))
  )
}
