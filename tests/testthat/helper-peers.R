# One fit of each kind of family and term, beside the same model from glm() or glmmTMB. With 600
# rows and weak priors, the two differ by a small part of a standard error.

peer_rows <- function() {
  withr::with_seed(1, {
    d <- data.frame(
      f = gl(3, 1, 600), x = rnorm(600), z = rnorm(600), g = gl(30, 20), e = runif(600, 1, 5)
    )
    eta <- c(0.3, 0.7, 1)[d$f] + 0.3 * d$x
    grouped <- eta + rnorm(30, 0, 0.3)[d$g]
    kept <- rbinom(600, 1, plogis(1 - c(0, 0.5, 1)[d$f] + 0.5 * d$z))
    transform(
      d, real = rnorm(600, eta, exp(c(-0.5, 0, 0.3)[d$f])), heavy = eta + rt(600, 5),
      amount = rgamma(600, 4, 4 / exp(eta)), yes = rbinom(600, 1, plogis(grouped)),
      events = rpois(600, d$e * exp(eta)), counts = rnbinom(600, 3, mu = exp(1 + grouped)),
      share = rbeta(600, 8 * plogis(eta), 8 * plogis(-eta)),
      inflated = kept * rpois(600, exp(1 + eta)),
      wins = rbinom(600, 10, rbeta(600, 6 * plogis(eta), 6 * plogis(-eta))),
      spent = kept * rgamma(600, 4, 4 / exp(eta)),
      rating = cut(eta + rlogis(600), c(-Inf, -0.5, 0.6, 2, Inf), 1:4, ordered_result = TRUE),
      bent = rpois(600, exp(eta + sin(2 * d$x)))
    )
  })
}

peer_pairs <- local({
  pairs <- NULL
  function() {
    skip_on_cran()
    for (package in c("glmmTMB", "ordinal", "mgcv")) skip_if_not_installed(package)
    pairs <<- pairs %||% make_peer_pairs()
    pairs
  }
})

make_peer_pairs <- function() {
  # The peers look their data up again by name.
  d <- peer_rows()
  # In a peer's call, the dot stands for the formula.
  . <- NULL
  pair <- function(formula, family, peer, ...) {
    environment(formula) <- environment()
    peer <- suppressWarnings(eval(do.call(substitute, list(substitute(peer), list(. = formula)))))
    list(fit = lqmc(formula, d, family, ..., seed = 1), peer = peer)
  }
  tmb <- glmmTMB::glmmTMB
  zeros <- ~ f + z
  list(
    gaussian = pair(log(amount) ~ f * x, "gaussian", glm(., gaussian, d)),
    spread = pair(
      real ~ f + x, "gaussian", tmb(., d, dispformula = ~f), auxiliary = list(sigma = ~f)
    ),
    student = pair(heavy ~ f + x, "student", tmb(., d, glmmTMB::t_family())),
    Gamma = pair(amount ~ f + poly(x, 2), "Gamma", glm(., Gamma("log"), d)),
    probit = pair(yes ~ f + x, binomial("probit"), glm(., binomial("probit"), d)),
    logit_groups = pair(yes ~ f + x + (1 | g), "binomial", tmb(., d, binomial)),
    offset = pair(events ~ f + x + offset(log(e)), "poisson", glm(., poisson, d)),
    neg_binomial = pair(counts ~ f + x + (1 | g), "neg_binomial", tmb(., d, glmmTMB::nbinom2)),
    beta = pair(share ~ f + x, "beta", tmb(., d, glmmTMB::beta_family)),
    beta_binomial = pair(
      cbind(wins, 10 - wins) ~ f + x, "beta_binomial", tmb(., d, glmmTMB::betabinomial)
    ),
    inflated = pair(
      inflated ~ f + x, "zero_inflated_poisson", tmb(., d, poisson, ziformula = zeros),
      auxiliary = list(zi = zeros)
    ),
    hurdle = pair(
      inflated ~ f + x, "hurdle_poisson", tmb(., d, glmmTMB::truncated_poisson, ziformula = zeros),
      auxiliary = list(hu = zeros)
    ),
    hurdle_gamma = pair(
      spent ~ f + x, "hurdle_gamma", tmb(., d, glmmTMB::ziGamma("log"), ziformula = zeros),
      auxiliary = list(hu = zeros)
    ),
    smooth = pair(bent ~ f + s(x, k = 8), "poisson", mgcv::gam(., poisson, d, method = "REML")),
    cumulative = pair(rating ~ f + x, "cumulative", ordinal::clm(., data = d))
  )
}

# A posterior's centre is within about 1 / sqrt(rows) standard errors of the estimate for each
# parameter, and the median of 4,000 draws is good to 0.02.
peer_allowance <- 0.35

# The peer's prediction at `grid` with no group effects, and its standard error.
peer_prediction <- function(peer, grid, type = "response") {
  found <- if (inherits(peer, "glmmTMB")) {
    predict(peer, transform(grid, g = NA), type = type, se.fit = TRUE, re.form = NA)
  } else {
    predict(peer, grid, type = type, se.fit = TRUE)
  }
  list(mean = c(found$fit), se = c(found$se.fit))
}

peer_grid <- function() {
  d <- peer_rows()
  data.frame(f = gl(3, 1), x = mean(d$x), z = mean(d$z), e = mean(d$e))
}
