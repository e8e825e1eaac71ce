# Ordinary models that are hard for a sampler. Data: mlmRev, ordinal, AER, glmmTMB, rstanarm, and
# the simulations below.

# Subjects crossed with items in a 2 x 2 experiment, where most slopes hardly vary.
crossed_experiment <- function(subjects, items, seed) {
  set.seed(seed)
  d <- expand.grid(subject = seq_len(subjects), item = seq_len(items))
  d$a <- (d$subject + d$item) %% 2 - 0.5
  d$b <- (d$subject %/% 2 + d$item %/% 2) %% 2 - 0.5
  by_subject <- function(sd) rnorm(subjects, 0, sd)[d$subject]
  by_item <- function(sd) rnorm(items, 0, sd)[d$item]
  eta <- by_subject(0.4) + by_item(0.3) + d$a * (0.2 + by_subject(0.15) + by_item(0.2)) + 0.1 * d$b
  d$time <- 6 + eta + rnorm(nrow(d), 0, 0.5)
  d$correct <- rbinom(nrow(d), 1, plogis(1 + 2 * eta))
  d
}

# About five rows a group.
small_groups <- function(groups, seed) {
  set.seed(seed)
  g <- rep(seq_len(groups), rpois(groups, 4) + 1)
  x <- rnorm(length(g))
  u <- rnorm(groups)[g]
  data.frame(
    g, x, count = rpois(length(g), exp(0.3 * x + 0.6 * u)),
    yes = rbinom(length(g), 1, plogis(0.5 * x + u))
  )
}

hard_models <- local({
  experiment <- crossed_experiment(56, 32, 1)
  groups <- small_groups(20000, 3)
  chicks <- as.data.frame(ChickWeight)
  chicks$Chick <- factor(chicks$Chick, ordered = FALSE)
  list(
    maximal = with_peer(time ~ a * b + (a * b | subject) + (a * b | item), experiment),
    maximal_binary = with_peer(
      correct ~ a * b + (a * b | subject) + (a * b | item), experiment, "binomial", by = by_glmmtmb
    ),
    soup = with_peer(SURENESS ~ PROD + (PROD | RESP), dataset("soup", "ordinal"), "cumulative"),
    star = with_peer(
      math ~ gr + sx + cltype + (1 | id) + (1 | tch) + (1 | sch), dataset("star", "mlmRev")
    ),
    many_counts = with_peer(count ~ x + (1 | g), groups, "poisson", by = by_glmmtmb),
    many_binary = with_peer(yes ~ x + (1 | g), groups, "binomial", by = by_glmmtmb),
    prenatal = with_peer(
      prenat ~ childAge + indig + (1 | cluster / mom), dataset("guPrenat", "mlmRev"), "binomial"
    ),
    visits = with_peer(
      visits ~ hospital + health + chronic + gender + school + insurance,
      dataset("NMES1988", "AER"), "zero_inflated_neg_binomial",
      auxiliary = list(zi = ~ hospital + chronic + insurance + school + gender)
    ),
    salamander_zeros = with_peer(
      count ~ spp + mined + (1 | site), dataset("Salamanders", "glmmTMB"),
      "zero_inflated_neg_binomial", auxiliary = list(zi = ~ spp + mined)
    ),
    wells = with_peer(
      switch ~ s(dist) + s(arsenic) + s(educ), dataset("wells", "rstanarm"), "binomial"
    ),
    curves = with_peer(weight ~ Diet + s(Time, k = 5) + s(Time, Chick, bs = "fs", k = 5), chicks)
  )
})
