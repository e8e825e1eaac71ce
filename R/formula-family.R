#' The negative binomial family
#'
#' For the `family` argument of [lqmc()]: counts with a log link and the variance
#' \eqn{\mu + \mu^2 / r}. The shape \eqn{r} is the variable `shape` of the fit.
#'
#' @param link A string. Only `"log"` is offered.
#' @param shape A positive number, to fix the shape, or `NULL` to estimate it.
#' @return An object of class `family`, for [lqmc()] only.
#' @export
#' @examples
#' lqmc(breaks ~ wool + tension, data = warpbreaks, family = neg_binomial(), seed = 1)
neg_binomial <- function(link = "log", shape = NULL) {
  structure(
    list(
      family = "neg_binomial", link = check_choice(link, "link", "log"),
      shape = if (!is.null(shape)) check_positive(shape, "shape")
    ),
    class = "family"
  )
}

family_links <- list(
  gaussian = "identity", binomial = c("logit", "probit"), poisson = "log", neg_binomial = "log"
)

# This package's name for a family of brms, rstanarm or glmmTMB.
family_name <- function(name) {
  aliases <- c("negative_binomial", "negbinomial", "neg_binomial_2", "nbinom2")
  if (name %in% aliases) "neg_binomial" else if (name == "bernoulli") "binomial" else name
}

# As plain data: name, link, and a fixed shape if there is one.
check_family <- function(family) {
  family <- with_context(family, "family", "`family` must be one such as `binomial()`")
  if (is_string(family)) {
    link <- family_links[[family_name(family)]][1]
    family <- structure(list(family = family, link = link), class = "family")
  }
  if (is.function(family)) family <- with_context(family(), "family", "`family` failed")
  check_class(family, "family", "family", "a family such as `binomial()`")
  name <- family_name(toString(family[["family"]]))
  shape <- family[["shape"]]
  if (startsWith(name, "Negative Binomial(")) shape <- environment(family$variance)$.Theta
  if (!is.null(shape)) name <- "neg_binomial"
  link <- toString(family$link)
  if (!link %in% family_links[[name]]) {
    abort(
      "family", "The {.arg family} {.val {paste0(name, '(', link, ')')}} is not offered.",
      "Use {.code gaussian()}, {.code binomial()}, {.code binomial('probit')}, {.code poisson()} or
       {.code neg_binomial()}."
    )
  }
  list(name = name, link = link, shape = if (!is.null(shape)) check_positive(shape, "shape"))
}

# The name of the unknown dispersion, if there is one.
dispersion_name <- function(family) {
  switch(family$name, gaussian = "sigma", neg_binomial = if (is.null(family$shape)) "shape")
}

inverse_link <- function(eta, family) {
  switch(
    family$link, identity = eta, logit = stats::plogis(eta), probit = stats::pnorm(eta), exp(eta)
  )
}

starting_predictor <- function(data, family) {
  if (family$name == "binomial") {
    share <- (data$y + 0.5) / (data$trials + 1)
    return(if (family$link == "logit") stats::qlogis(share) else stats::qnorm(share))
  }
  if (family$name == "gaussian") data$y else log(data$y + 0.5)
}

# The weighted least-squares problem that approximates the likelihood at eta, net of the offset.
working_response <- function(eta, data, family, shape = family$shape %||% 1, least = 1e-8) {
  if (family$name == "gaussian") {
    return(list(response = data$y - data$offset, weight = data$frequency))
  }
  if (family$name == "binomial") {
    probit <- family$link == "probit"
    near <- pmax(pmin(eta, if (probit) 7 else 40), if (probit) -7 else -40)
    mean <- inverse_link(near, family)
    complement <- inverse_link(-near, family)
    slope <- if (probit) stats::dnorm(near) else mean * complement
    residual <- data$y * complement - (data$trials - data$y) * mean
    score <- residual * slope / (mean * complement)
    information <- data$trials * slope^2 / (mean * complement)
  } else {
    mean <- exp(pmin(eta, 200))
    damping <- if (family$name == "poisson") 1 else shape / (shape + mean)
    score <- (data$y - mean) * damping
    information <- mean * damping
  }
  information <- pmax(information, least)
  list(response = eta - data$offset + score / information, weight = data$frequency * information)
}

# `dispersion` is sigma or the shape; all arguments are recycled to the length of eta.
family_log_density <- function(y, trials, eta, dispersion, family) {
  if (family$name == "binomial") {
    cdf <- if (family$link == "logit") stats::plogis else stats::pnorm
    return(lchoose(trials, y) + y * cdf(eta, log.p = TRUE) + (trials - y) * cdf(-eta, log.p = TRUE))
  }
  switch(family$name,
    gaussian = stats::dnorm(y, eta, dispersion, log = TRUE),
    poisson = stats::dpois(y, exp(eta), log = TRUE),
    stats::dnbinom(y, size = dispersion, mu = exp(eta), log = TRUE)
  )
}

family_draws <- function(trials, eta, dispersion, family) {
  count <- length(eta)
  mean <- inverse_link(eta, family)
  switch(family$name,
    gaussian = stats::rnorm(count, mean, dispersion),
    binomial = stats::rbinom(count, trials, mean),
    poisson = stats::rpois(count, mean),
    stats::rnbinom(count, size = dispersion, mu = mean)
  )
}

family_variance <- function(mean, trials, dispersion, family) {
  switch(family$name,
    gaussian = rep(dispersion^2, length(mean)),
    binomial = mean * (1 - mean) / trials,
    poisson = mean,
    mean + mean^2 / dispersion
  )
}
