# Models that rstanarm and glmmTMB ship compiled, each with a posterior that is known.

brief_stan <- function(fitter, ...) {
  skip_on_cran()
  skip_if_not_installed("rstanarm")
  fitter <- getExportedValue("rstanarm", fitter)
  suppressMessages(suppressWarnings(fitter(..., chains = 1, iter = 4, seed = 1, refresh = 0)))
}

flat_stan <- function(data = mtcars) {
  brief_stan(
    "stan_glm", mpg ~ wt + hp, data = data, prior = NULL, prior_intercept = NULL, prior_aux = NULL
  )
}

# With flat priors on the coefficients and on sigma^power, the squared residuals over sigma^2 are
# chi-squared. Gives the means and sds of the coefficients and then sigma, and their quantiles.
flat_posterior <- function(model, power) {
  df <- model$df.residual - power
  squares <- deviance(model)
  scales <- sqrt(diag(summary(model)$cov.unscaled) * squares / df)
  sigma <- sqrt(squares / 2) * exp(lgamma((df - 1) / 2) - lgamma(df / 2))
  list(
    mean = c(coef(model), sigma),
    sd = c(scales * sqrt(df / (df - 2)), sqrt(squares / (df - 2) - sigma^2)),
    q97.5 = c(coef(model) + scales * qt(0.975, df), sqrt(squares / qchisq(0.025, df)))
  )
}

sleep_tmb <- function(formula = Reaction ~ Days + (1 | Subject), data = lme4::sleepstudy, ...) {
  skip_on_cran()
  for (package in c("glmmTMB", "lme4")) skip_if_not_installed(package)
  suppressWarnings(glmmTMB::glmmTMB(formula, data, ...))
}

expect_figures <- function(fit, variables, expected) {
  table <- summary(fit, variables, errors = TRUE)
  for (name in names(expected)) {
    error <- table[[if (name == "mean") "error" else paste0(name, "_error")]]
    expect_near(table[[name]], expected[[name]], 4 * error + 1e-6 * table$sd)
  }
}
