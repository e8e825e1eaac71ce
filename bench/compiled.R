# Default fits of model_stan() and model_tmb() beside a default run of NUTS, which is four chains of
# 2,000 iterations in turn. Compiling is left out. Arguments pick cases.
source("bench/measure.R")
source("bench/models/compiled.R")
cases <- chosen(c(stan_cases, tmb_cases))
labels <- c(
  logistic = "Logistic regression", garch = "GARCH time series", mixture = "Normal mixture",
  predators = "Predators and prey, an ODE", process = "Gaussian process",
  absorption = "Drug absorption, an ODE", regimes = "Hidden Markov model, with its states",
  items = "Item response", abilities = "Item response, with populations of items",
  recapture = "Capture-recapture", schools = "Eight schools, non-centred",
  schools_centred = "Eight schools, centred", slopes = "Correlated slopes",
  volatility = "Stochastic volatility", aggression = "TMB: binary, crossed effects",
  ticks = "TMB: negative binomial, one term", population = "TMB: state space"
)

timed_fit <- function(seed, build) {
  time <- processor_seconds(table <- summary(fit <- suppressWarnings(lqmc(build(), seed = seed))))
  list(seconds = time, table = table[table$sd > 0, ], warned = has_warned(fit))
}

# From NUTS's means, in their joint errors.
distances <- function(run, reference) {
  theirs <- reference[match(run$table$variable, reference$variable), ]
  (run$table$mean - theirs$mean) / sqrt(run$table$error^2 + theirs$se^2)
}

rows <- lapply(setNames(cases, labels[names(cases)]), function(case) {
  build <- model_builder(case)
  # From afar, a twin's chain can be lost where its flat prior is improper.
  radius <- if (is.null(case$object)) 2 else 0.5
  nuts <- processor_seconds(fit <- run_nuts(case, seed = 1, init_r = radius))
  reference <- nuts_figures(fit)
  runs <- lapply(seq_len(if (nuts < 10) 3 else 1), timed_fit, build)
  time <- median(each(runs, "seconds"))
  table <- runs[[1]]$table
  theirs <- reference[match(table$variable, reference$variable), ]
  apart <- unlist(lapply(runs, distances, reference))
  list(
    Parameters = as.integer(build()$dim), NUTS = nuts, lqmc = time, `Speed-up` = nuts / time,
    `MCSE ratio` = median(table$error / theirs$se, na.rm = TRUE),
    `Means within 3 MCSEs` = percent(mean(abs(apart) < 3, na.rm = TRUE)),
    Warns = if (any(each(runs, "warned"))) "Yes" else ""
  )
})
publish("compiled", rows[order(-each(rows, "Speed-up"))])
