# Describes a link function. `apply` is the link itself, and `inverse` is its inverse.
#
# `smoothness` sets the spacing of quadrature nodes. The likelihood, as a function of a complex
# linear predictor eta, should be well behaved in the strip |Im(eta)| < smoothness. A wider strip
# allows wider spacing. A poor value costs time but not accuracy.
new_link <- function(apply, inverse, smoothness) mget(names(formals(new_link)), environment())

# Returns the link of a family, or of one of its parameters.
link_of <- function(parameter) {
  link <- links[[parameter$link]]
  ceiling <- parameter[["ceiling"]] %||% 1
  if (ceiling == 1) {
    return(link)
  }
  new_link(
    function(x) link$apply(x / ceiling), function(eta) ceiling * link$inverse(eta), link$smoothness
  )
}

links <- list(
  identity = new_link(identity, identity, Inf),
  log = new_link(log, exp, 1.8),
  sqrt = new_link(sqrt, function(eta) eta^2, 0),
  inverse = new_link(function(x) 1 / x, function(eta) 1 / eta, 0),
  log_over_one = new_link(function(x) log(x - 1), function(eta) 1 + exp(eta), 2),
  logit = new_link(stats::qlogis, stats::plogis, 3.5),
  power = new_link(
    function(x) stats::qlogis((x - tweedie_powers[1]) / diff(tweedie_powers)),
    function(x) tweedie_powers[1] + diff(tweedie_powers) * stats::plogis(x), 3.5
  ),
  probit = new_link(stats::qnorm, stats::pnorm, 2.5),
  cloglog = new_link(function(p) log(-log1p(-p)), function(eta) -expm1(-exp(eta)), 1.5)
)

# Tests whether the mean has the form a + b exp(eta). The mean of a hurdle count model does not.
is_exponential_in_eta <- function(family) {
  (family$link == "log" || family$of_log) && !has_power_link(family) && !family$truncated &&
    !(family$zeros == "hurdle" && family$discrete)
}
