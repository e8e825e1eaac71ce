# 1,000 replicates of simulation_study(), beside as many calls of simulate() and refit() in lme4.
source("bench/measure.R")
models <- chosen(list(
  sleepstudy = with_peer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
  cbpp = with_peer(
    cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, "binomial"
  ),
  epil = with_peer(y ~ trt + lbase + (1 | subject), MASS::epil, "poisson")
))
publish("simulation", lapply(models, function(model) {
  fit <- fit_case(model$case, seed = 1)
  peer <- model$peer()
  theirs <- seconds(quietly(for (i in 1:1000) lme4::refit(peer, simulate(peer))))
  ours <- lapply(1:2, function(threads) {
    time <- seconds(study <- simulation_study(fit, replicates = 1000, seed = 1, threads = threads))
    list(ratio = time / theirs, problems = nrow(study$problems))
  })
  list(
    `lme4's seconds` = theirs, `Time ratio: one core` = ours[[1]]$ratio,
    `Two cores` = ours[[2]]$ratio, `Replicates that warn or fail` = ours[[1]]$problems
  )
}))
