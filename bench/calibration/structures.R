# Nonlinear formulas, several responses, shared covariances, monotonic effects and autocorrelation.
# The truth is drawn by R's own functions.

half_normal <- function(count = 1) abs(rnorm(count, 0, 0.6))
intercept <- function(count = 1) rnorm(count, 0.5, 0.7)
slope <- function(count = 1) rnorm(count, 0, 0.5)
residual_sd <- function(count = 1) rgamma(count, 3, 4)

# `count` rows of two columns, with those sds and that correlation.
pairs_with <- function(count, sds, correlation) {
  matrix(rnorm(2 * count), count) %*% chol(matrix(correlation^c(0, 1, 1, 0), 2) * tcrossprod(sds))
}

# Two correlated effects for each group, under those labels.
shared_effects <- function(data, labels) {
  truth <- c(half_normal(2), runif(1, -1, 1))
  names(truth) <- c(paste0("sd_g__", labels), paste0("cor_g__", labels[1], "__", labels[2]))
  list(truth = truth, rows = pairs_with(12, truth[1:2], truth[3])[data$g, ])
}

# `truth` is named by variable, and `columns` are added to the data.
case <- function(truth, columns, ..., prior = prior_normal(0, 0.5)) {
  list(truth = truth, columns = columns, arguments = list(..., prior = prior))
}

decay <- function(data, family) {
  effects <- shared_effects(data, c("a_Intercept", "b_Intercept"))
  truth <- c(`a_(Intercept)` = rnorm(1, 2, 0.5), `b_(Intercept)` = slope(), sigma = residual_sd())
  eta <- (truth[1] + effects$rows[, 1]) * exp(-exp(truth[2] + effects$rows[, 2]) * data$time / 4)
  gaussian <- family == "gaussian"
  case(
    c(truth[c(TRUE, TRUE, gaussian)], effects$truth),
    list(y = if (gaussian) rnorm(60, eta, truth[3]) else rpois(60, exp(eta))),
    formula = y ~ a * exp(-exp(b) * time / 4), family = family, nonlinear = a + b ~ (1 | p | g),
    prior = list(a = prior_normal(2, 0.5), b = prior_normal(0, 0.5))
  )
}

# The first response is missing in some rows, and the second in others.
joint <- function(data, family) {
  effects <- shared_effects(data, c("y_Intercept", "z_Intercept"))
  truth <- c(intercept(2), slope(2), residual_sd(2), runif(1, -1, 1))
  names(truth) <- c(
    "y_(Intercept)", "z_(Intercept)", "y_x", "z_x", "y_sigma", "z_sigma", "rescor_y__z"
  )
  eta <- cbind(1, data$x) %*% matrix(truth[1:4], 2, byrow = TRUE) + effects$rows
  values <- eta + pairs_with(60, truth[5:6], truth[7])
  if (family != "gaussian") values[, 2] <- rbinom(60, 1, plogis(eta[, 2]))
  values[cbind(sample(60, 12), 1:2)] <- NA
  case(
    c(truth[seq_len(if (family == "gaussian") 7 else 5)], effects$truth),
    list(y = values[, 1], z = values[, 2]),
    formula = list(y ~ x + (1 | p | g), z ~ x + (1 | p | g)), family = list("gaussian", family)
  )
}

location_scale <- function(data) {
  effects <- shared_effects(data, c("Intercept", "sigma_Intercept"))
  truth <- c(`(Intercept)` = intercept(), `sigma_(Intercept)` = slope())
  case(
    c(truth, effects$truth),
    list(y = rnorm(60, truth[1] + effects$rows[, 1], exp(truth[2] + effects$rows[, 2]))),
    formula = y ~ (1 | p | g), auxiliary = list(sigma = ~ (1 | p | g)),
    prior = list(`sigma_(Intercept)` = prior_normal(0, 0.5))
  )
}

monotonic <- function(data, family) {
  shares <- replicate(2, proportions(rexp(3)))
  reached <- apply(rbind(0, shares), 2, cumsum)[data$grade, ]
  truth <- c(intercept(), rnorm(2, 0, 1.5), shares[1, 1], shares[3, 2], residual_sd())
  names(truth) <- c(
    "(Intercept)", "mo(grade)", "mo(grade):x", "share_mo(grade)[2]", "share_mo(grade):x[4]", "sigma"
  )
  eta <- truth[1] + truth[2] * reached[, 1] + truth[3] * reached[, 2] * data$x
  gaussian <- family == "gaussian"
  case(
    truth[seq_len(5 + gaussian)],
    list(y = if (gaussian) rnorm(60, eta, truth[6]) else rbinom(60, 1, plogis(eta))),
    formula = y ~ mo(grade) + mo(grade):x, family = family, prior = prior_normal(0, 1.5)
  )
}

series <- function(data, family) {
  truth <- c(`(Intercept)` = intercept(), sd_g__ar1 = half_normal(), ar1_g = runif(1, -1, 1))
  correlation <- outer(data$g, data$g, "==") * truth[3]^abs(outer(data$time, data$time, "-"))
  effects <- truth[2] * drop(rnorm(60) %*% chol(correlation))
  eta <- truth[1] + effects
  sigma <- if (family == "gaussian") residual_sd()
  case(
    c(truth, sigma = sigma, `r_g__ar1[1_0]` = effects[1]),
    list(y = if (is.null(sigma)) rpois(60, exp(eta)) else rnorm(60, eta, sigma)),
    formula = y ~ ar1(time | g), family = family
  )
}

in_family <- function(make, family) function(data) make(data, family)
cases <- list(
  nonlinear = in_family(decay, "gaussian"), nonlinear_poisson = in_family(decay, "poisson"),
  responses = in_family(joint, "gaussian"), responses_binary = in_family(joint, "binomial"),
  location_scale = location_scale, monotonic = in_family(monotonic, "gaussian"),
  monotonic_binary = in_family(monotonic, "binomial"), series = in_family(series, "gaussian"),
  series_poisson = in_family(series, "poisson")
)

shares_below_truth <- function(seed, name) {
  set.seed(seed)
  data <- data.frame(x = rnorm(60), g = gl(12, 5), time = c(0:2, 4, 7), grade = 1:4)
  drawn <- cases[[name]](data)
  data[names(drawn$columns)] <- drawn$columns
  fit <- tryCatch(suppressWarnings(do.call(lqmc, c(drawn$arguments, list(
    data = data, prior_intercept = prior_normal(0.5, 0.7), prior_sigma = prior_gamma(3, 4),
    prior_sd = prior_normal(0, 0.6), tolerance = 0.05, seed = seed
  )))), lqmc_error_data = function(error) NULL)
  if (!is.null(fit)) rowMeans(t(as.matrix(fit)[, names(drawn$truth)]) < drawn$truth)
}

models <- names(cases)
