# Each kind of term. The truth is drawn by R's and mgcv's own functions.

half_normal <- function(count = 1) abs(rnorm(count, 0, 0.6))

# A part of a linear predictor, with its true values under their names.
piece <- function(eta, values, names) list(eta = drop(eta), truth = setNames(values, names))

line <- function(data, label = "") {
  beta <- rnorm(2, c(0.5, 0), c(0.7, 0.5))
  piece(beta[1] + beta[2] * data$x, beta, paste0(label, c("(Intercept)", "x")))
}

groups <- function(data, label = "", covariance = diag(12)) {
  sd <- half_normal()
  effects <- sd * drop(rnorm(12) %*% chol(covariance))
  names <- sprintf(c("sd_g__%sIntercept", "r_g[1,%sIntercept]"), label)
  piece(effects[data$g], c(sd, effects[1]), names)
}

# The sds of the smooth that has the label `name`; its coefficients show in the linear predictor.
curve <- function(object, name) {
  parts <- mgcv::smooth2random(object, character(), type = 2)
  sds <- half_normal(length(parts$rand))
  penalised <- Map(function(z, sd) z %*% rnorm(ncol(z), 0, sd), parts$rand, sds)
  eta <- Reduce(`+`, penalised, parts$Xf %*% rnorm(ncol(parts$Xf), 0, 0.5))
  piece(eta, sds, paste0("sds_", name, "_", seq_along(sds)))
}
curves <- function(smooth, data, names) {
  built <- mgcv::smoothCon(smooth, data, absorb.cons = TRUE, diagonal.penalty = TRUE, modCon = 3)
  do.call(sum_of, unname(Map(curve, built, names)))
}

horseshoe <- function(x) {
  logs <- log(abs(c(0.1 * rt(1, 3), rgamma(1, 4, 4 * 0.7^2)^-0.5, rt(ncol(x), 1))))
  spreads <- sqrt(colMeans(scale(x, scale = FALSE)^2))
  beta <- rnorm(ncol(x)) / spreads / sqrt(exp(-2 * (logs[1] + logs[-(1:2)])) + exp(-2 * logs[2]))
  intercept <- rnorm(1, 0.5, 0.7)
  names <- c("(Intercept)", "many1", "many2", "log_hs_global", "log_hs_slab", "log_hs_local[many1]")
  piece(intercept + x %*% beta, c(intercept, beta[1:2], logs[1:3]), names)
}

sum_of <- function(...) {
  parts <- list(...)
  list(eta = Reduce(`+`, lapply(parts, `[[`, "eta")), truth = unlist(lapply(parts, `[[`, "truth")))
}

case <- function(y, mean, formula, family, ..., others = NULL, prior = prior_normal(0, 0.5)) {
  list(y = y, eta = mean$eta, truth = c(mean$truth, others), formula = formula,
       arguments = list(family = family, prior = prior, ...))
}

binary <- function(eta) rbinom(length(eta), 1, plogis(eta))
gaussian_case <- function(mean, formula, ...) {
  sigma <- rgamma(1, 3, 4)
  case(rnorm(60, mean$eta, sigma), mean, formula, "gaussian", ..., others = c(sigma = sigma))
}

known_errors <- function(data, family, noise) {
  mean <- sum_of(line(data), groups(data))
  case(mean$eta + data$error * noise, mean, y ~ x + (1 | g), family, se = quote(error))
}

# `draw` takes the two linear predictors.
modelled <- function(data, family, name, draw) {
  label <- paste0(name, "_")
  mean <- line(data)
  other <- sum_of(line(data, label), groups(data, label))
  prior <- list(prior_normal(0, 0.5), prior_normal(0.5, 0.7), prior_normal(0, 0.5))
  case(
    draw(mean$eta, other$eta), mean, y ~ x, family, others = other$truth,
    auxiliary = setNames(list(~ x + (1 | g)), name),
    prior = setNames(prior, c("x", paste0(label, c("(Intercept)", "x"))))
  )
}

shrunk <- function(data, family, draw) {
  mean <- horseshoe(data$many)
  prior <- prior_horseshoe(global_scale = 0.1, global_df = 3, slab_scale = 0.7, slab_df = 8)
  case(draw(mean$eta), mean, y ~ many, family, prior = prior)
}

near <- structure(
  0.8^abs(outer(1:12, 1:12, "-")) * tcrossprod(rep(1:2, 6)), dimnames = list(1:12, 1:12)
)
cases <- list(
  se = function(data) known_errors(data, "gaussian", rnorm(60)),
  se_student = function(data) {
    known_errors(data, "student", rt(60, qgamma(runif(1, pgamma(1, 2, 0.1), 1), 2, 0.1)))
  },
  smooth = function(data) {
    gaussian_case(sum_of(line(data), curves(mgcv::s(w), data, "sw")), y ~ x + s(w))
  },
  smooth_by_poisson = function(data) {
    mean <- sum_of(line(data), curves(mgcv::s(w, by = f, k = 5), data, c("swf1", "swf2")))
    case(rpois(60, exp(mean$eta)), mean, y ~ x + s(w, by = f, k = 5), "poisson")
  },
  tensor_binary = function(data) {
    mean <- sum_of(line(data), curves(mgcv::t2(v, w, k = 4), data, "t2vw"))
    case(binary(mean$eta), mean, y ~ x + t2(v, w, k = 4), "binomial")
  },
  covariance = function(data) {
    mean <- sum_of(line(data), groups(data, covariance = near))
    gaussian_case(mean, y ~ x + (1 | g), covariances = list(g = near))
  },
  covariance_binary = function(data) {
    mean <- sum_of(line(data), groups(data, covariance = near))
    case(binary(mean$eta), mean, y ~ x + (1 | g), "binomial", covariances = list(g = near))
  },
  sigma = function(data) modelled(data, "gaussian", "sigma", function(a, b) rnorm(60, a, exp(b))),
  shape = function(data) {
    modelled(data, "neg_binomial", "shape", function(a, b) rnbinom(60, exp(b), mu = exp(a)))
  },
  phi = function(data) {
    modelled(data, "beta_binomial", "phi", function(a, b) {
      wins <- rbinom(60, 8, rbeta(60, plogis(a) * exp(b), plogis(-a) * exp(b)))
      cbind(wins, 8 - wins)
    })
  },
  zi = function(data) {
    modelled(data, "zero_inflated_poisson", "zi", function(a, b) rpois(60, exp(a)) * binary(-b))
  },
  hu = function(data) {
    modelled(data, "hurdle_poisson", "hu", function(a, b) {
      qpois(runif(60, exp(-exp(a)), 1), exp(a)) * binary(-b)
    })
  },
  horseshoe_binary = function(data) shrunk(data, "binomial", binary),
  horseshoe_poisson = function(data) shrunk(data, "poisson", function(eta) rpois(60, exp(eta)))
)

shares_below_truth <- function(seed, name) {
  set.seed(seed)
  data <- data.frame(
    x = rnorm(60), v = runif(60), w = runif(60), f = gl(2, 1, 60), g = gl(12, 5),
    error = runif(60, 0.3, 2), many = I(matrix(rnorm(60 * 8), 60) + rnorm(60))
  )
  drawn <- cases[[name]](data)
  data$y <- drawn$y
  fit <- tryCatch(suppressWarnings(do.call(lqmc, c(list(
    drawn$formula, data, prior_intercept = prior_normal(0.5, 0.7), prior_sigma = prior_gamma(3, 4),
    prior_sd = prior_normal(0, 0.6), tolerance = 0.05, seed = seed
  ), drawn$arguments))), lqmc_error_data = function(error) NULL)
  if (!is.null(fit)) {
    first_row <- rstantools::posterior_linpred(fit, newdata = data[1, ])
    draws <- cbind(as.matrix(fit)[, names(drawn$truth)], first_row)
    rowMeans(t(draws) < c(drawn$truth, drawn$eta[1]))
  }
}

models <- names(cases)
