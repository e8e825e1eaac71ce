# For a probability, `reach` bounds the eta at which it and its complement are still well above 0.
links <- list(
  identity = list(apply = identity, inverse = identity),
  log = list(apply = log, inverse = exp),
  logit = list(
    apply = stats::qlogis, inverse = stats::plogis, slope = stats::dlogis, reach = c(-40, 40),
    complement = function(eta) stats::plogis(-eta),
    log_inverse = function(eta) stats::plogis(eta, log.p = TRUE),
    log_complement = function(eta) stats::plogis(-eta, log.p = TRUE)
  ),
  probit = list(
    apply = stats::qnorm, inverse = stats::pnorm, slope = stats::dnorm, reach = c(-7, 7),
    complement = function(eta) stats::pnorm(-eta),
    log_inverse = function(eta) stats::pnorm(eta, log.p = TRUE),
    log_complement = function(eta) stats::pnorm(-eta, log.p = TRUE)
  ),
  cloglog = list(
    apply = function(p) log(-log1p(-p)), inverse = function(eta) -expm1(-exp(eta)),
    slope = function(eta) exp(eta - exp(eta)), reach = c(-40, 3.3),
    complement = function(eta) exp(-exp(eta)),
    log_inverse = function(eta) log(-expm1(-exp(pmax(eta, -40)))) + pmin(eta + 40, 0),
    log_complement = function(eta) -exp(eta)
  )
)

# log(F(upper) - F(lower)) for the inverse of a symmetric link, from the nearer tail.
log_symmetric_interval <- function(lower, upper, link) {
  larger <- link$log_inverse(pmin(upper, -lower))
  larger + log(-expm1(link$log_inverse(pmin(lower, -upper)) - larger))
}

# The same for the inverse of the complementary log-log.
log_extreme_interval <- function(lower, upper) {
  links$cloglog$log_inverse(upper + log(-expm1(lower - upper))) - exp(lower)
}
