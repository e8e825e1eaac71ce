# The bias that all chains on one CUD period have in common, as a proportion of one chain's standard
# error. With 1,024 chains the noise of each figure is about 0.04.
source("bench/measure.R")
options(lqmc.threads = cores)

wide <- list(binomial(), prior = prior_normal(0, 10), prior_intercept = prior_normal(0, 10))
cases <- chosen(c(reference_cases()[c("pima", "cbpp")], list(
  near_separation = c(list(am ~ wt + hp, mtcars), wide),
  separation = c(list(Species ~ Petal.Length, droplevels(iris[1:100, ])), wide),
  few_counts = list(
    y ~ 1, data.frame(y = c(0, 1, 0, 2, 0)), poisson(), prior_intercept = prior_flat()
  ),
  three_groups = list(mpg ~ wt + (1 | cyl), mtcars),
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy)
)))
run <- function(case, ...) summary(fit_case(case, ..., max_draws = 64), errors = TRUE)
truths <- lapply(cases, run, m = 18, chains = 32, warmup = 5000, seed = 1)
publish("shared-bias", first = "m", lapply(setNames(nm = 8:12), function(m) {
  biases <- Map(function(case, truth) {
    fit <- fit_case(case, m = m, chains = 1024, warmup = 1000, seed = 2, max_draws = 64)
    table <- summary(fit)
    sd_mcse <- fit$estimates$sd_mcse
    cbind((table$mean - truth$mean) / table$mcse, (table$sd - truth$sd) / sd_mcse) / sqrt(1024)
  }, cases, truths)
  over_variables <- vapply(biases, apply, c(0, 0), 2, rms)
  list(
    `Means: root mean square over variables` = span(over_variables[1, ]),
    Sds = span(over_variables[2, ]), `Largest of any variable` = max(abs(unlist(biases)))
  )
}))
