test_that("a Stan model gives the closed form, on the constrained scale and under Stan's names", {
  nuts <- flat_stan()
  fit <- expect_silent(lqmc(model_stan(nuts$stanfit), seed = 1))
  # A generated quantity, two transformed parameters, and a parameter with a bound.
  chosen <- c("alpha[1]", "beta[1]", "beta[2]", "aux_unscaled")
  expect_figures(fit, chosen, flat_posterior(lm(mpg ~ wt + hp, mtcars), power = 1))
  expect_false("mean_PPD" %in% summary(fit)$variable)
  expect_lt(max(summary(fit)$error / summary(fit)$sd), 0.01)
  expect_identical(lqmc(model_stan(nuts), seed = 1), fit)
})

test_that("the potential and gradient are rstan's, in its order", {
  stanfit <- brief_stan("stan_glmer", Reaction ~ Days + (Days | Subject), lme4::sleepstudy)$stanfit
  model <- model_stan(stanfit)
  point <- sin(seq_len(rstan::get_num_upars(stanfit)))
  expect_equal(model_potential(model, point), -rstan::log_prob(stanfit, point))
  expect_equal(unname(model_gradient(model, point)), -c(rstan::grad_log_prob(stanfit, point)))
  expect_equal(nrow(check_gradient(model, point)), length(point))

  values <- rstan::constrain_pars(stanfit, point)
  stay <- function(init) {
    coef(quick(model, 8, 3, kernel_ula(1e-20), init = init, warmup = 0, seed = 1))
  }
  start <- stay(values)
  expect_near(start[c("zeta[1]", "zeta[2]", "aux", "b[3]")], with(values, c(zeta, aux, b[3])), 1e-5)
  for (init in list(point, start, rep(list(values), 3), rbind(start, start, start))) {
    expect_near(stay(init), start, 1e-5)
  }
  expect_refused(stay(list(tau = 1)), "argument", "Stan refused `init`")
  expect_refused(stay(1:2), "argument", "`init`")
})

test_that("a rejection is a density of zero", {
  # Stan rejects a negative mean, which the identity link allows.
  counts <- data.frame(y = c(0, 0, 1))
  nuts <- brief_stan(
    "stan_glm", y ~ 1, poisson("identity"), counts, prior_intercept = NULL, mean_PPD = FALSE
  )
  expect_figures(lqmc(model_stan(nuts), seed = 1), "alpha[1]", list(mean = 2 / 3, sd = sqrt(2) / 3))
  model <- model_stan(flat_stan())
  expect_equal(model_potential(model, rbind(c(0, 0, 0, -1e4), 0)) == Inf, c(TRUE, FALSE))
})

test_that("`variables` picks among what Stan derives, and a constant has no error", {
  nuts <- brief_stan("stan_glm", mpg ~ wt, data = mtcars, mean_PPD = FALSE)
  expect_equal(
    model_stan(nuts, "beta")$variables, c("gamma[1]", "z_beta[1]", "aux_unscaled", "beta[1]")
  )
  expect_refused(model_stan(nuts, "sigma"), "argument", "It has gamma")
  expect_refused(model_stan(flat_stan(), "mean_PPD"), "argument", "at random")

  # No shipped program has a constant or an indicator.
  model <- model_stan(flat_stan(), character())
  inner <- model$report
  model$report <- function(points) cbind(inner(points), 1, points[, 2] < -3.5)
  model$variables <- c(model$variables, "one", "steep")
  model$table <- rbind(model$table, new_variables(c("", ""), "derived", coordinate = NA)[-1])
  model$before_effects <- nrow(model$table)
  fit <- expect_silent(lqmc(model, seed = 1))
  table <- summary(fit, c("one", "steep"))
  expect_equal(unname(unlist(table[1, c("mean", "sd", "q2.5", "error")])), c(1, 0, 1, 0))
  slope <- coef(summary(lm(mpg ~ wt + hp, mtcars)))["wt", ]
  prob <- pt((-3.5 - slope[[1]]) / (slope[[2]] * sqrt(29 / 28)), 28)
  expect_near(table$mean[2], prob, 4 * table$error[2])
  expect_equal(c(table$q2.5[2], table$q50[2]), c(0, 1))
  expect_output(print(fit), "OK")
  expect_lt(generics::glance(fit)$max_error, 0.01)

  undefined_below <- function(slope) {
    model$report <- function(points) cbind(inner(points), 1, ifelse(points[, 2] < slope, NaN, 0))
    lqmc(model, m = 8, seed = 1)
  }
  expect_refused(undefined_below(-4), "custom", "no finite value of steep")
})

test_that("studies take a Stan model", {
  model <- model_stan(flat_stan(), "beta")
  truth <- ground_truth(model, "mean", m = 10, seed = 1)
  table <- as.data.frame(truth)
  expect_near(table$value[5:6], coef(lm(mpg ~ wt + hp, mtcars))[-1], 4 * table$se[5:6])
  fit <- lqmc(model, seed = 1)
  study <- as.data.frame(mse_study(fit, m = 8, replicates = 8, integrands = "mean", seed = 1))
  expect_lt(study$mse[study$method == "LQMC"], study$mse[study$method == "LMC"])
})

test_that("what is not a live stanfit is refused", {
  expect_refused(model_stan(lm(mpg ~ wt, mtcars)), "argument", "chains = 0")
  expect_refused(model_stan(unserialize(serialize(flat_stan(), NULL))), "not_live", "saved")
})

test_that("a quantity that is seldom anything but 0 is still known to be random", {
  rare <- data.frame(y = c(1, numeric(9)), o = -(1:10) / 10)
  stan <- brief_stan(
    "stan_glm", y ~ offset(o), poisson, rare, prior_intercept = rstanarm::normal(-4, 0.1)
  )
  for (attempt in 1:10) expect_equal(model_stan(stan)$variables, c("gamma[1]", "alpha[1]"))
  expect_refused(model_stan(stan, "mean_PPD"), "argument", "at random")
})

test_that("randomness is followed through assignments, tests and loops, and no further", {
  code <- "
    transformed data { real fixed = normal_rng(0, 1); }
    generated quantities {
      real<lower=0> plain = exp(mu); // not normal_rng()
      int picked[2] = {1, bernoulli_rng(0.001)};
      real by_test = 0; real otherwise = 0; real in_block = 0; int count = 0; real early = 0;
      for (n in 1:N) {
        early = late;
        log_lik[n] = normal_lpdf(y[n] | mu, 1);
        y_rep[idx[n] == 1 ? 1 : 2] = poisson_rng(mu);
        late += y_rep[1];
      }
      if (picked[2] == 1) by_test = 1; else otherwise = 1;
      if (picked[2] >= 1) { in_block = 2; }
      while (count < 9) { count += 1; if (bernoulli_rng(0.001)) break; }
      after = 2 * plain;
    }"
  expect_setequal(
    random_generated_quantities(code),
    c("picked", "by_test", "otherwise", "in_block", "count", "y_rep", "late", "early")
  )
  expect_length(
    random_generated_quantities("parameters { real mu; } model { mu ~ normal(0, 1); }"), 0
  )
})

test_that("the advice for a fit that is not live can be followed", {
  skip_on_cran()
  skip_if_not_installed("rstanarm")
  stan_glm <- rstanarm::stan_glm
  saved <- suppressWarnings(
    stan_glm(mpg ~ wt, data = mtcars, chains = 1, iter = 9, warmup = 5, refresh = 0)
  )
  fit <- unserialize(serialize(saved, NULL))
  message <- tryCatch(model_stan(fit), lqmc_error_not_live = conditionMessage)
  advice <- str2lang(regmatches(message, regexpr("update[(][^)]*[)]", message)))
  expect_s3_class(model_stan(suppressWarnings(eval(advice))), "lqmc_model")

  by_cmdstan <- structure(list(fit = fit$stanfit, backend = "cmdstanr"), class = "brmsfit")
  expect_refused(model_stan(by_cmdstan), "not_live", "add_rstan_model")
  expect_refused(
    model_stan(structure(new.env(), class = c("CmdStanMCMC", "R6"))), "argument", "rstan::stan"
  )
})
