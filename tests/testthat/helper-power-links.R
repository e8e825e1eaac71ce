# Models whose mean is a power of the linear predictor, as cases for helper-grids.R. In those of
# counts, zeros press the predictor against 0.
power_link_cases <- function() {
  where_positive <- function(eta, density) ifelse(eta > 0, density(pmax(eta, 1e-300)), -Inf)
  line <- function(data, family, density, scale, axes, ...) {
    list(
      arguments = list(y ~ x, data, family, prior_normal(0, scale), prior_normal(0, scale), ...),
      axes = setNames(axes, c("(Intercept)", "x")),
      log_density = function(v) {
        over_rows(nrow(data), function(i) {
          where_positive(v[[1]] + v$x * data$x[i], function(eta) density(data$y[i], eta))
        }) + dnorm(v[[1]], 0, scale, log = TRUE) + dnorm(v$x, 0, scale, log = TRUE)
      }
    )
  }
  groups <- function(data, family, density, scale, axes, etas, ...) {
    grouped_grid_case(
      list(y ~ 1 + (1 | g), data, family, ...), outer(data$y, etas, density), etas, scale, axes
    )
  }
  ships <- data.frame(y = MASS::ships$incidents, x = MASS::ships$service / 1000)
  ships <- ships[ships$x > 0 & ships$x <= 1, ]
  cherries <- data.frame(y = trees$Volume, x = trees$Girth - 18)
  sprays <- setNames(InsectSprays, c("y", "g"))
  herds <- setNames(lme4::cbpp[lme4::cbpp$period != "1", c("incidence", "herd")], c("y", "g"))
  amounts <- function(power) function(y, eta) dgamma(y, 20, 20 / eta^power, log = TRUE)
  list(
    identity = line(
      ships, poisson("identity"), function(y, eta) dpois(y, eta, log = TRUE), 10,
      list(midpoints(-0.6, 2.6, 1001), midpoints(-2, 12, 700))
    ),
    sqrt = line(
      ships, neg_binomial("sqrt", 2), function(y, eta) dnbinom(y, 2, mu = eta^2, log = TRUE), 10,
      list(midpoints(-0.4, 2.2, 701), midpoints(-2, 7, 500))
    ),
    inverse = line(
      cherries, Gamma(), amounts(-1), 1,
      list(midpoints(0.009, 0.028, 400), midpoints(-0.0062, -0.0025, 400)),
      prior_shape = prior_constant(20)
    ),
    inverse_groups = groups(
      data.frame(y = chickwts$weight / 100, g = chickwts$feed), Gamma(), amounts(-1), 0.1,
      list(midpoints(-0.2, 0.7, 200), midpoints(0.02, 1.1, 200)), midpoints(0.2, 0.9, 200),
      prior_shape = prior_constant(20)
    ),
    identity_groups = groups(
      sprays, poisson("identity"), function(y, eta) dpois(y, eta, log = TRUE), 5,
      list(midpoints(-15, 22, 200), midpoints(1.5, 45, 250)), midpoints(0, 25, 200)
    ),
    sqrt_groups = groups(
      herds, poisson("sqrt"), function(y, eta) dpois(y, eta^2, log = TRUE), 1,
      list(midpoints(-0.2, 1.7, 150), midpoints(0, 1.7, 170)), midpoints(0, 3, 750)
    )
  )
}
