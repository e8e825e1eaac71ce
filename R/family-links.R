# For a probability, `reach` bounds the eta at which it and its complement are still well above 0.
links <- list(
  identity = list(apply = identity, inverse = identity),
  log = list(apply = log, inverse = exp),
  logit = list(
    apply = stats::qlogis, inverse = stats::plogis, slope = stats::dlogis, reach = c(-40, 40),
    complement = function(eta) stats::plogis(-eta)
  ),
  probit = list(
    apply = stats::qnorm, inverse = stats::pnorm, slope = stats::dnorm, reach = c(-7, 7),
    complement = function(eta) stats::pnorm(-eta)
  ),
  cloglog = list(
    apply = function(p) log(-log1p(-p)), inverse = function(eta) -expm1(-exp(eta)),
    slope = function(eta) exp(eta - exp(eta)), reach = c(-40, 3.3),
    complement = function(eta) exp(-exp(eta))
  )
)
