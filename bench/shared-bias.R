# The bias that all chains on one CUD period share, as a share of one chain's standard error.
# With 1,024 chains the noise of each figure is about 0.04. `error` allows for 0.2.
source("bench/measure.R")
options(lqmc.threads = cores)

wide <- list(binomial(), prior = prior_normal(0, 10), prior_intercept = prior_normal(0, 10))
cases <- chosen(c(reference_cases()[c("pima", "cbpp")], list(
  near_separation = c(list(am ~ wt + hp, mtcars), wide),
  separation = c(list(Species ~ Petal.Length, droplevels(iris[1:100, ])), wide),
  three_groups = list(mpg ~ wt + (1 | cyl), mtcars),
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy)
)))
run <- function(case, ...) summary(fit_case(case, ..., max_draws = 64))
truths <- lapply(cases, run, m = 18, chains = 32, warmup = 5000, seed = 1)
publish("shared-bias", first = "m", lapply(setNames(nm = c(8, 10, 12)), function(m) {
  shares <- Map(function(case, truth) {
    table <- run(case, m = m, chains = 1024, driver = driver_cud(), warmup = 1000, seed = 2)
    (table$mean - truth$mean) / (table$mcse * sqrt(1024))
  }, cases, truths)
  list(
    `Root mean square over variables` = span(vapply(shares, rms, 0)),
    `Largest of any variable` = max(abs(unlist(shares)))
  )
}))
