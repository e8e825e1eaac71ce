# 1,000 replicates of simulation_study(), beside as many calls of simulate() and refit() in lme4.
source("bench/measure.R")
models <- list(
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, gaussian()),
  cbpp = list(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial()),
  epil = list(y ~ trt + lbase + (1 | subject), MASS::epil, poisson())
)
options(lqmc.threads = NULL)
report("Seconds of lme4 for 1,000 replicates, and lqmc over that", lapply(models, function(model) {
  fit <- do.call(lqmc, c(model, seed = 1))
  peer <- if (model[[3]]$family == "gaussian") {
    lme4::lmer(model[[1]], model[[2]])
  } else {
    lme4::glmer(model[[1]], model[[2]], model[[3]])
  }
  study <- NULL
  refits <- function() for (i in 1:1000) lme4::refit(peer, simulate(peer))
  theirs <- seconds(suppressMessages(suppressWarnings(refits())))
  ours <- vapply(1:2, function(threads) {
    seconds(study <<- simulation_study(fit, replicates = 1000, seed = 1, threads = threads))
  }, 0)
  list(
    lme4 = theirs, one_core = ours[1] / theirs, two_cores = ours[2] / theirs,
    problems = nrow(study$problems)
  )
}))
