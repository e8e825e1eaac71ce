# Models with bounded or constant priors, as cases for helper-grids.R.
bounded_prior_cases <- function() {
  for (package in c("lme4", "MASS")) testthat::skip_if_not_installed(package)
  cut_normal <- function(x, location, scale, lower = -Inf, upper = Inf) {
    dnorm(x, location, scale, log = TRUE) - log(diff(pnorm(c(lower, upper), location, scale)))
  }
  cars_at <- function(intercept, wt = 0, disp = 0, sigma) {
    over_rows(32, function(i) {
      dnorm(mtcars$mpg[i], intercept + wt * mtcars$wt[i] + disp * mtcars$disp[i], sigma, log = TRUE)
    })
  }
  slope <- function(lower, upper, axis) {
    list(
      arguments = list(
        mpg ~ wt, mtcars, prior = prior_normal(0, 5, lower = lower, upper = upper),
        prior_intercept = prior_normal(20, 10, centred = TRUE), prior_sigma = prior_constant(3)
      ),
      axes = list(`(Intercept)` = midpoints(-5, 50, 1000), wt = axis),
      log_density = function(v) {
        cars_at(v[[1]], v$wt, sigma = 3) + cut_normal(v$wt, 0, 5, lower, upper) +
          dnorm(v[[1]] + v$wt * mean(mtcars$wt), 20, 10, log = TRUE)
      }
    )
  }
  yields <- matrix(lme4::Dyestuff$Yield, 5)
  yields_at <- function(mean, sigma, sd) {
    between <- sqrt(sd^2 + sigma^2 / 5)
    over_rows(6, function(j) dnorm(mean(yields[, j]), mean, between, log = TRUE)) -
      12 * log(2 * pi * sigma^2) - 3 * log(5) - sum(scale(yields, scale = FALSE)^2) / (2 * sigma^2)
  }
  herds <- lme4::cbpp
  treated <- Puromycin[Puromycin$state == "treated", ]
  list(
    slope_free = slope(-Inf, 0, midpoints(-9, -2, 500)),
    slope_near = slope(-5.5, Inf, midpoints(-5.5, -2, 500)),
    slope_pressed = slope(0, Inf, midpoints(0, 0.8, 1000)),
    slope_narrow = slope(-4.01, -4, midpoints(-4.01, -4, 200)),
    collinear = list(
      arguments = list(
        mpg ~ wt + disp, mtcars, prior = prior_uniform(c(-4.5, -0.05), c(0, 0)),
        prior_intercept = prior_constant(37), prior_sigma = prior_constant(3)
      ),
      axes = list(wt = midpoints(-4.5, 0, 700), disp = midpoints(-0.05, 0, 700)),
      log_density = function(v) cars_at(37, v$wt, v$disp, 3) - log(4.5 * 0.05)
    ),
    sigma_capped = list(
      arguments = list(
        mpg ~ 1, mtcars, prior_intercept = prior_student_t(4, 10, 3, upper = 19),
        prior_sigma = prior_uniform(0, 5)
      ),
      axes = list(`(Intercept)` = midpoints(14, 19, 600), sigma = midpoints(3, 5, 600)),
      log_density = function(v) {
        cars_at(v[[1]], sigma = v$sigma) + dt((v[[1]] - 10) / 3, 4, log = TRUE) -
          log(3 * pt(3, 4) * 5)
      }
    ),
    spreads = list(
      arguments = list(
        Yield ~ 1 + (1 | Batch), lme4::Dyestuff, prior_intercept = prior_constant(1530),
        prior_sigma = prior_inverse_gamma(3, 100), prior_sd = prior_normal(0, 30, lower = 50)
      ),
      axes = list(sigma = midpoints(20, 130, 600), sd_Batch__Intercept = midpoints(50, 200, 900)),
      log_density = function(v) {
        yields_at(1530, v$sigma, v[[2]]) + cut_normal(v[[2]], 0, 30, 50) +
          dgamma(1 / v$sigma, 3, 100, log = TRUE) - 2 * log(v$sigma)
      }
    ),
    intercept_in_groups = list(
      arguments = list(
        Yield ~ 1 + (1 | Batch), lme4::Dyestuff, prior_intercept = prior_uniform(1550, 1700),
        prior_sigma = prior_constant(50), prior_sd = prior_uniform(0, 100)
      ),
      axes = list(
        `(Intercept)` = midpoints(1550, 1700, 900), sd_Batch__Intercept = midpoints(0, 100, 600)
      ),
      log_density = function(v) yields_at(v[[1]], 50, v[[2]]) - log(150 * 100)
    ),
    herds = list(
      arguments = list(
        cbind(incidence, size - incidence) ~ 1 + (1 | herd), herds, "binomial",
        prior_intercept = prior_normal(0, 2, lower = -1.9), prior_sd = prior_uniform(0.2, 0.7)
      ),
      axes = list(
        `(Intercept)` = midpoints(-1.9, -0.9, 250), sd_herd__Intercept = midpoints(0.2, 0.7, 100)
      ),
      log_density = function(v) {
        scores <- seq(-6, 6, 0.25)
        probs <- plogis(v[[1]] + outer(v[[2]], scores))
        events <- rowsum(cbind(herds$incidence, herds$size - herds$incidence), herds$herd)
        over_rows(15, function(j) {
          log(drop((probs^events[j, 1] * (1 - probs)^events[j, 2]) %*% dnorm(scores) / 4))
        }) + sum(lchoose(herds$size, herds$incidence)) + cut_normal(v[[1]], 0, 2, -1.9) - log(0.5)
      }
    ),
    zeros = list(
      arguments = list(
        count ~ 1, InsectSprays, "zero_inflated_poisson", prior_aux = prior_uniform(0.05, 0.5),
        prior_intercept = prior_normal(0, 3, upper = 2.2)
      ),
      axes = list(`(Intercept)` = midpoints(2, 2.2, 600), zi = midpoints(0.05, 0.3, 600)),
      log_density = function(v) {
        counts <- table(InsectSprays$count)
        values <- as.numeric(names(counts))
        over_rows(length(counts), function(i) {
          counts[[i]] * log(v$zi * (values[i] == 0) + (1 - v$zi) * dpois(values[i], exp(v[[1]])))
        }) + cut_normal(v[[1]], 0, 3, upper = 2.2) - log(0.45)
      }
    ),
    curve = list(
      arguments = list(
        rate ~ top * conc / (half + conc), treated, nonlinear = list(top = ~1, half = ~1),
        prior = list(top = prior_uniform(0, 205), half = prior_normal(0, 1, lower = 0)),
        prior_sigma = prior_constant(11)
      ),
      axes = list(
        `top_(Intercept)` = midpoints(170, 205, 600), `half_(Intercept)` = midpoints(0.02, 0.1, 600)
      ),
      log_density = function(v) {
        over_rows(12, function(i) {
          dnorm(treated$rate[i], v[[1]] / (1 + v[[2]] / treated$conc[i]), 11, log = TRUE)
        }) - log(205) + cut_normal(v[[2]], 0, 1, 0)
      }
    )
  )
}
