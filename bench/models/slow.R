# Models that were slow beside their point estimates, and on which the sampler was then tuned.
source("bench/models/hard.R")
source("tests/testthat/helper-structures.R")

reaction_times <- transform(crossed_experiment(40, 40, 2), rt = 200 + exp(time))
sparse_slopes <- withr::with_seed(5, {
  x <- matrix(rnorm(600 * 17), 600)
  data.frame(x, y = drop(x[, 1:3] %*% c(1, 0.5, -0.3)) + rnorm(600))
})
positive_only <- withr::with_seed(5, {
  x <- rnorm(3000)
  head(subset(data.frame(x, y = x + rnorm(3000)), y > 0), 1000)
})
no_peer <- function(case) NULL

slow_models <- list(
  Blackmore = with_peer(
    log2(exercise + 5 / 60) ~ I(age - 8) * group + (I(age - 8) | subject), carData::Blackmore
  ),
  RecreationDemand = with_peer(
    trips ~ quality + ski + income + costS, dataset("RecreationDemand", "AER"),
    "hurdle_neg_binomial", auxiliary = list(hu = ~ quality + income)
  ),
  SwissLabor = with_peer(
    participation ~ s(age) + s(income) + foreign, dataset("SwissLabor", "AER"), "binomial"
  ),
  udca2 = with_peer(
    survival::Surv(futime, status) ~ trt + stage + (1 | id), survival::udca2, "cox"
  ),
  Aids2 = with_peer(
    survival::Surv(death - diag + 0.9, status == "D") ~ age + sex + (1 | state) + (1 | T.categ),
    MASS::Aids2, "cox"
  ),
  Cefamandole = with_peer(
    conc ~ SSbiexp(Time, A1, lrc1, A2, lrc2), dataset("Cefamandole", "nlme"),
    nonlinear = list(A1 + A2 ~ (1 | Subject), lrc1 + lrc2 ~ 1),
    prior = normal_priors(A1 = c(300, 200), lrc1 = c(-2, 1), A2 = c(50, 30), lrc2 = c(-4, 1)),
    by = by_nlme(A1 + lrc1 + A2 + lrc2 ~ 1, list(Subject = nlme::pdDiag(A1 + A2 ~ 1)))
  ),
  HMDA = with_peer(deny ~ ., dataset("HMDA", "AER"), "binomial"),
  reaction_times = with_peer(
    rt ~ a + (a | subject) + (a | item), reaction_times, "shifted_lognormal", by = no_peer
  ),
  horseshoe = with_peer(y ~ ., sparse_slopes, prior = prior_horseshoe(), by = no_peer),
  truncated = with_peer(y ~ x, positive_only, truncated = list(lower = 0), by = no_peer)
)
