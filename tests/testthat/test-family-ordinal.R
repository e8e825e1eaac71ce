rows <- contract_rows()

test_that("disc scales the edges of every ordinal distribution, on every path", {
  skip_on_cran()
  contracts <- family_contracts()
  for (contract in contracts[grep("^(cumulative|sratio|acat)", names(contracts))]) {
    model <- with_unit_priors(
      plain_model, rank ~ x, rows, contract$family, auxiliary = list(disc = ~real),
      prior = normal_priors(x = 0:1, disc_real = 0:1)
    )
    expect_equal(model$variables[1:3], c("disc_real", "x", "threshold[1]"))
    expect_density(model, function(point) {
      thresholds <- point[3] + contract$values(point[4:6])
      logs <- vapply(seq_len(nrow(rows)), function(i) {
        disc <- exp(point[1] * rows$real[i])
        contract$density(rows[i, ], disc * point[2] * rows$x[i], disc * thresholds)
      }, 0)
      sum(logs, -c(point[1:2], thresholds)^2 / 2, contract$jacobian(point[4:6]))
    }, points_about(numeric(6))[1:3, ])
  }
})

test_that("disc is the inverse of the scale of clm(), and is predicted", {
  skip_if_not_installed("ordinal")
  soup <- ordinal::soup
  fit <- lqmc(SURENESS ~ PROD, soup, "cumulative", auxiliary = list(disc = ~PROD), seed = 1)
  peer <- ordinal::clm(SURENESS ~ PROD, scale = ~PROD, data = soup)
  errors <- sqrt(diag(vcov(peer)))[c(7, 6, 1:5)]
  expect_near(coef(fit), c(-peer$zeta, peer$beta, peer$alpha), peer_allowance * errors)
  new <- data.frame(PROD = c("Ref", "Test"))
  expect_near(predict(fit, new, "response"), predict(peer, new)$fit, 0.003)
  expect_near(posterior_epred(fit, new, dpar = "disc"), exp(outer(as.matrix(fit)[, 1], 0:1)), 1e-12)
})

test_that("sratio is a binary regression on each step that a row reached", {
  steps <- merge(rows, data.frame(step = factor(1:4)))
  steps <- steps[as.integer(steps$step) <= steps$rank, ]
  binary <- with_unit_priors(lqmc, rank == step ~ 0 + I(-x) + step, steps, binomial, seed = 2)
  fit <- with_unit_priors(lqmc, rank ~ x, rows, "sratio", seed = 1)
  expect_same_posterior(fit, binary)
  skip_if_not_installed("bridgesampling")
  expect_evidence(fit, bridgesampling::bridge_sampler(binary, seed = 1)$logml)
})

test_that("thresholds that need not rise have the priors that they were given", {
  fit <- with_unit_priors(lqmc, rank ~ x, rows, "acat", prior_only = TRUE, seed = 1)
  expect_quadrature(fit, numeric(5), rep(1, 5))
  expect_equal(prior_summary(fit)$note, character(5))
})

test_that("a predictor that separates the categories is improper under a flat prior", {
  for (family in c("sratio", "acat")) {
    expect_refused(lqmc(rank ~ I(rank + 0), rows, family, prior_flat(), prior_flat()), "improper")
  }
})
