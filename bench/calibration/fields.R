# Calibration of spatial, temporal and repeated-measures terms, and of the families that came with
# them. The data are drawn from dense covariance matrices and R's own generators.
source("tests/testthat/helper-covariances.R")

# A grid of 25 areas, a separate chain of 4, and an island.
adjacency <- matrix(0, 30, 30, dimnames = list(1:30, 1:30))
adjacency[1:25, 1:25] <- as.matrix(dist(expand.grid(1:5, 1:5))) == 1
adjacency[26:29, 26:29] <- as.matrix(dist(1:4)) == 1
icar <- dense_icar_covariance(adjacency)
relatives <- diag(rowSums(adjacency) + 0.5) - adjacency

normal_draw <- function(covariance) {
  spectrum <- eigen(covariance, symmetric = TRUE)
  drop(spectrum$vectors %*% (sqrt(pmax(spectrum$values, 0)) * rnorm(nrow(covariance))))
}

# Each term returns its formula, its covariance at an sd of 1, and any second parameter.
terms <- list(
  gp = function(d, range = rlnorm(1, log(0.3), 0.5)) {
    list(y ~ x + gp(a, b), matern_correlation(as.matrix(dist(d[c("a", "b")])), range, 1.5), range)
  },
  bym2 = function(d, rho = runif(1)) {
    list(
      y ~ x + car(adjacency, gr = area), (rho * icar + (1 - rho) * diag(30))[d$area, d$area], rho
    )
  },
  icar = function(d) list(y ~ x + car(adjacency, gr = area, type = "icar"), icar[d$area, d$area]),
  rw1 = function(d) list(y ~ x + rw1(a), dense_walk_covariance(d$a, d$a, 1)),
  rw2 = function(d) list(y ~ rw2(x), dense_walk_covariance(d$x, d$x, 2)),
  mm = function(d) {
    list(y ~ x + (1 | mm(g, h)), tcrossprod(outer(d$g, 1:8, "==") + outer(d$h, 1:8, "==")) / 4)
  },
  precision = function(d) list(y ~ x + (1 | area), solve(relatives)[d$area, d$area])
)

# Each case takes the data and their linear predictor. It returns the response `y`, the `truth` of
# the parameters after the coefficients, and further arguments of lqmc().
with_term <- function(name, family) {
  function(d, eta) {
    term <- terms[[name]](d)
    sd <- abs(rnorm(1, 0, 0.6))
    sigma <- if (family == "gaussian") rgamma(1, 3, 4)
    eta <- eta + sd * normal_draw(term[[2]])
    list(
      y = if (is.null(sigma)) rpois(60, exp(eta)) else rnorm(60, eta, sigma),
      truth = c(sigma, sd, unlist(term[3])), formula = term[[1]], family = family,
      prior_aux = list(range = prior_lognormal(log(0.3), 0.5)),
      precisions = if (name == "precision") list(area = relatives)
    )
  }
}
cases <- c(
  setNames(lapply(names(terms), with_term, "gaussian"), paste0("field_", names(terms))),
  setNames(
    lapply(names(terms)[1:5], with_term, "poisson"), paste0("field_count_", names(terms)[1:5])
  ),
  field_unstr = function(d, eta) {
    sds <- abs(rnorm(3, 0, 0.6))
    correlation <- cov2cor(rWishart(1, 4, diag(3))[, , 1])
    y <- eta + normal_draw(diag(20) %x% (correlation * tcrossprod(sds)))
    # Subjects drop out after a high response, so the last visit is missing at random.
    list(
      y = replace(y, 3 * which(y[d$visit == 2] > quantile(y[d$visit == 2], 0.7)), NA),
      truth = c(sds, correlation[upper.tri(correlation)]), formula = y ~ x + unstr(visit, id)
    )
  },
  field_tweedie = function(d, eta, phi = rgamma(1, 3, 4), power = runif(1, 1.1, 1.9)) {
    counts <- rpois(60, exp((2 - power) * eta) / (phi * (2 - power)))
    list(
      y = rgamma(
        60, counts * (2 - power) / (power - 1), scale = phi * (power - 1) * exp((power - 1) * eta)
      ),
      truth = c(phi, power), family = "tweedie",
      prior_aux = list(phi = prior_gamma(3, 4), power = prior_uniform(1.1, 1.9))
    )
  },
  field_ordbeta = function(d, eta, phi = rgamma(1, 6, 1), cuts = rnorm(2, c(-1.5, 2.5), 0.5)) {
    latent <- rlogis(60, eta)
    inside <- pmin(rbeta(60, phi * plogis(eta), phi * plogis(-eta)), 1 - 1e-15)
    list(
      y = pmax(inside * (latent > cuts[1]), latent > cuts[2]), truth = c(phi, cuts),
      family = "ordbeta",
      prior_aux = list(
        phi = prior_gamma(6, 1), cut_lower = prior_normal(-1.5, 0.5),
        cut_upper = prior_normal(2.5, 0.5)
      )
    )
  },
  field_nbinom1 = function(d, eta, phi = rgamma(1, 2, 1)) {
    list(
      y = rnbinom(60, exp(eta) / phi, mu = exp(eta)), truth = phi, family = "nbinom1",
      prior_aux = prior_gamma(2, 1)
    )
  },
  field_loglogistic = function(d, eta, shape = rgamma(1, 4, 2)) {
    time <- exp(rlogis(60, eta, 1 / shape))
    list(
      y = survival::Surv(pmin(time, 5), time < 5), truth = shape, family = "loglogistic",
      prior_shape = prior_gamma(4, 2)
    )
  },
  field_exponential = function(d, eta) list(y = rexp(60, exp(-eta)), family = "exponential"),
  field_log_link = function(d, eta, sigma = rgamma(1, 3, 4)) {
    list(y = rnorm(60, exp(eta), sigma), truth = sigma, family = gaussian("log"))
  }
)

shares_below_truth <- function(seed, name) {
  set.seed(seed)
  d <- data.frame(
    x = rnorm(60), a = runif(60), b = runif(60), area = 1:30, g = rep_len(1:8, 60),
    h = sample(8, 60, TRUE),
    visit = 1:3, id = gl(20, 3)
  )
  coefficients <- rnorm(2, c(0.5, 0), c(0.7, 0.5))
  drawn <- cases[[name]](d, coefficients[1] + coefficients[2] * d$x)
  d$y <- drawn$y
  arguments <- utils::modifyList(list(formula = y ~ x), drawn[!names(drawn) %in% c("y", "truth")])
  fit <- suppressWarnings(do.call(lqmc, c(arguments, list(
    data = d, prior = prior_normal(0, 0.5), prior_intercept = prior_normal(0.5, 0.7),
    prior_sigma = prior_gamma(3, 4), prior_sd = prior_normal(0, 0.6), tolerance = 0.05, seed = seed
  ))))
  truth <- c(coefficients, drawn$truth)
  rowMeans(t(as.matrix(fit)[, seq_along(truth)]) < truth)
}

models <- names(cases)
