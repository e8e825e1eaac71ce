rows <- contract_rows()
contracts <- family_contracts()

# Each row's log density by R's own functions, with the parameters in `links` given row by row.
row_densities <- function(contract, parameters, eta, links, own) {
  vapply(seq_len(nrow(rows)), function(i) {
    values <- own
    for (name in names(links)) {
      inverse <- switch(name,
        zi = , hu = , zoi = , coi = plogis, alpha = identity,
        ndt = function(x) min(rows$delayed) * plogis(x), exp
      )
      values[name] <- inverse(links[[name]][i])
    }
    rows$w[i] * contract$density(rows[i, ], eta[i], unname(values[parameters]))
  }, 0)
}

for (name in names(contracts)) {
  contract <- contracts[[name]]
  parameters <- names(make_family(check_family(contract$family))$parameters)
  fixed <- c(
    "nu", "threshold", "baseline", "power", "cut_lower", "cut_upper",
    if (endsWith(name, "exponential")) "shape"
  )
  offered <- setdiff(parameters, fixed)
  for (varying in unique(c(as.list(offered), list(offered)[length(offered) > 0]))) {
    test_that(paste(name, "has R's density with formulas for", toString(varying)), {
      skip_if_not_installed("survival")
      fit <- quick(
        reformulate("x + (1 | g)", str2lang(contract$response)), rows, contract$family, weights = w,
        weight_type = "frequency",
        auxiliary = lapply(setNames(nm = varying), function(name) ~ o + (1 | g)), m = 8,
        chains = 3, max_draws = 4, seed = 1
      )
      density_at <- function(draw) {
        linear <- function(label, slope) {
          draw[paste0(label, "(Intercept)")] + draw[paste0(label, slope)] * rows[[slope]] +
            draw[sprintf("r_g[%s,%sIntercept]", rows$g, label)]
        }
        links <- lapply(setNames(paste0(varying, "_"), varying), linear, "o")
        row_densities(contract, parameters, linear("", "x"), links, draw)
      }
      expected <- density_at(as.matrix(fit)[1, ])
      model <- reopen_fit_model(fit)
      point <- model$mode$point + withr::with_seed(3, rnorm(model$dim, sd = 0.2))
      for_each_path(function() {
        expect_near(log_lik(fit)[1, ], expected, 1e-9)
        expect_lt(max(check_slopes(model, point)), 1e-5)
        both <- model_potential(model, rbind(point, point))
        expect_near(model_potential(model, point), both, 1e-9)
      })

      # The sampler's potential is the sum of those, beside the effects' prior and the Jacobians.
      bare <- with_approximation(model, NULL)
      bare$layout$coefficients$priors["kind", ] <- 0
      moved <- c(coefficient_columns(bare), (bare$global + 1):bare$dim)
      points <- cbind(point, replace(point, moved, -point[moved]))
      values <- evaluate_model(bare, points, variables = TRUE)
      logs <- apply(values$variables, 2, function(draw) {
        sds <- rep(tail(draw[seq_len(bare$global)], 1 + length(varying)), each = 5)
        sum(
          density_at(setNames(draw, bare$variables)), dnorm(tail(draw, length(sds)), 0, sds, TRUE)
        )
      })
      expect_near(diff(values$potential), -diff(logs), 1e-8 * (1 + abs(diff(logs))))
    })
  }
}

test_that("a count family is at its limit, with a flat gradient, where a shape is huge", {
  fit <- quick(
    count ~ 1, rows, neg_binomial(), auxiliary = shape ~ 1, kernel = kernel_mala(1e-9), m = 8
  )
  fit$model$priors["kind", ] <- 0
  points <- cbind(c(0.2, 0.9, 0.9), c(60, 60, 300))
  poisson <- vapply(points[, 1], function(eta) -sum(dpois(rows$count, exp(eta), log = TRUE)), 0)
  expect_near(diff(model_potential(fit$model, points)), diff(poisson), 1e-3)
  expect_equal(model_gradient(fit$model, points)[, 2], c(0, 0, 0))
})
