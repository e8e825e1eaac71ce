# Real data that are censored or truncated, as cases for helper-grids.R. Each has a version without
# groups, whose `shape` or `sigma` is free, and one with groups, where it is constant.
partial_row_cases <- function() {
  both <- function(response, data, family, density, other, axes, etas, ...) {
    formulas <- lapply(c("1", "1 + (1 | g)"), reformulate, response)
    prior <- function(dist) setNames(list(dist), paste0("prior_", names(other)))
    rows <- split(data, seq_len(nrow(data)))
    plain <- list(
      arguments = c(
        list(formulas[[1]], data, family, prior_intercept = prior_normal(0, 5), ...),
        prior(prior_lognormal(0, 2))
      ),
      axes = setNames(axes[1:2], c("(Intercept)", names(other))),
      log_density = function(v) {
        over_rows(nrow(data), function(i) density(rows[[i]], v[[1]], v[[2]])) +
          dnorm(v[[1]], 0, 5, log = TRUE) + dlnorm(v[[2]], 0, 2, log = TRUE)
      }
    )
    logs <- t(vapply(rows, density, etas, etas, unname(other)))
    arguments <- c(list(formulas[[2]], data, family, ...), prior(prior_constant(unname(other))))
    list(plain = plain, groups = grouped_grid_case(arguments, logs, etas, 5, axes[3:4]))
  }
  up_to <- function(row, density, tail) if (row$status == 1) density else tail
  infections <- cbind(survival::cgd, g = survival::cgd$id)[survival::cgd$id <= 40, ]
  owls <- setNames(glmmTMB::Owls[1:200, c("SiblingNegotiation", "Nest")], c("y", "g"))
  zones <- data.frame(y = lme4::Penicillin$diameter - 23, g = lme4::Penicillin$sample)
  kidneys <- cbind(survival::kidney, g = survival::kidney$id)
  c(
    censored = both(
      "survival::Surv(time, status)", kidneys, "Gamma",
      function(row, eta, shape) {
        up_to(
          row, dgamma(row$time, shape, shape / exp(eta), log = TRUE),
          pgamma(row$time, shape, shape / exp(eta), lower.tail = FALSE, log.p = TRUE)
        )
      },
      c(shape = 2),
      list(midpoints(4, 6, 150), midpoints(0.3, 1.7, 150), midpoints(3.6, 5.7, 100),
           midpoints(0.3, 1.9, 100)),
      midpoints(-2, 12, 280)
    ),
    late_entry = both(
      "survival::Surv(tstart, tstop, status)", infections, "weibull",
      function(row, eta, shape) {
        hazard <- function(time) (time / exp(eta))^shape
        last <- hazard(row$tstop)
        hazard(row$tstart) - last + row$status * log(shape * last / row$tstop)
      },
      c(shape = 1.2),
      list(midpoints(5, 7.4, 240), midpoints(0.3, 3, 200), midpoints(5, 10, 150),
           midpoints(0, 4.5, 130)),
      midpoints(-2, 22, 700)
    ),
    truncated_counts = both(
      "y", owls[owls$y > 0, ], neg_binomial(),
      function(row, eta, shape) {
        dnbinom(row$y, shape, mu = exp(eta), log = TRUE) - log1p(-dnbinom(0, shape, mu = exp(eta)))
      },
      c(shape = 5),
      list(midpoints(1.5, 2.6, 150), midpoints(0.6, 4.6, 200), midpoints(0.6, 3.2, 200),
           midpoints(0.02, 2.2, 150)),
      midpoints(0, 4, 300), truncated = list(lower = 1)
    ),
    truncated = both(
      "y", zones[zones$y > -2, ], "gaussian",
      function(row, eta, sigma) {
        dnorm(row$y, eta, sigma, log = TRUE) - pnorm(eta, -1.5, sigma, log.p = TRUE)
      },
      c(sigma = 1),
      list(midpoints(-3.5, 1.5, 250), midpoints(1, 3.4, 200), midpoints(-9, 8, 200),
           midpoints(0.4, 18, 300)),
      midpoints(-25, 5, 400), truncated = list(lower = -1.5)
    )
  )
}
