# model_stan() and model_tmb() against NUTS, on one thread and with compiling left out. Arguments,
# if any, pick cases.
source("bench/measure.R")
source("bench/compiled-models.R")
cases <- c(stan_cases, tmb_cases)
if (length(commandArgs(TRUE)) > 0) cases <- cases[commandArgs(TRUE)]

# One chain's warm-up, and as much sampling as would bring the worst mean's error to 0.01 sd.
nuts_seconds <- function(case, variables) {
  # From afar, a twin's chain can be lost where its flat prior is improper.
  radius <- if (is.null(case$object)) 2 else 0.5
  fit <- run_nuts(case, chains = 2, iter = 3000, warmup = 1000, seed = 2, init_r = radius)
  figures <- nuts_figures(fit)
  worst <- max((figures$se / figures$sd)[figures$variable %in% variables], na.rm = TRUE)
  times <- rstan::get_elapsed_time(fit)
  mean(times[, "warmup"]) + sum(times[, "sample"]) * (worst / 0.01)^2
}

# In processor time, as rstan's are.
timed_fit <- function(build, ...) {
  time <- sum(system.time(table <- summary(fit <- suppressWarnings(lqmc(build(), ...))))[1:2])
  list(
    seconds = time, table = table[table$sd > 0, ], steps = fit$steps,
    warned = !startsWith(generics::glance(fit)$verdict, "OK")
  )
}

# A default fit also settles every sd and quantile. This is the shortest that does the means alone.
# One that falls short has its time scaled, as that of NUTS is.
shortest_fit <- function(build, seed, default) {
  worst <- function(run) max(run$table$error / run$table$sd)
  for (m in 8:max(8, log2(default$steps) - 1)) {
    run <- timed_fit(build, m = m, seed = seed)
    if (!run$warned && worst(run) <= 0.01) {
      return(run)
    }
    if (worst(run) > 0.03) break
  }
  replace(default, "seconds", default$seconds * max(1, worst(default) / 0.01)^2)
}

distances <- function(runs, reference) {
  do.call(rbind, lapply(Filter(function(run) !run$warned, runs), function(run) {
    theirs <- reference[match(run$table$variable, reference$variable), ]
    errors <- (run$table$mean - theirs$mean) / sqrt(run$table$error^2 + theirs$se^2)
    cbind(errors, run$table$sd / theirs$sd - 1)
  }))
}

rows <- Map(function(name, case) {
  build <- model_builder(case)
  # Three seeds, unless a fit is slow.
  defaults <- list(timed_fit(build, seed = 1))
  if (defaults[[1]]$seconds < 20) {
    defaults[2:3] <- lapply(2:3, function(seed) timed_fit(build, seed = seed))
  }
  shortest <- Map(shortest_fit, list(build), seq_along(defaults), defaults)
  typical <- function(runs) median(vapply(runs, `[[`, 0, "seconds"))
  nuts <- nuts_seconds(case, defaults[[1]]$table$variable)
  found <- rbind(distances(defaults, long_run(name, case)), c(NA, NA))
  row <- list(
    coordinates = build()$dim, nuts = nuts, means = typical(shortest),
    sooner = nuts / typical(shortest), default = typical(defaults),
    default_sooner = nuts / typical(defaults), warned = mean(vapply(defaults, `[[`, NA, "warned")),
    within_3 = mean(abs(found[, 1]) < 3, na.rm = TRUE),
    worst_errors = max(abs(found[, 1]), 0, na.rm = TRUE),
    worst_sd = max(abs(found[, 2]), 0, na.rm = TRUE)
  )
  message(name, ": ", toString(signif(unlist(row), 3)))
  row
}, names(cases), cases)
report("Seconds to 0.01 sd on the worst mean", rows)
for (kind in list(stan_cases, tmb_cases)) {
  gains <- vapply(rows[intersect(names(kind), names(rows))], function(row) {
    log(c(row$sooner, row$default_sooner))
  }, c(0, 0))
  cat("Geometric means:", signif(exp(rowMeans(gains)), 3), "\n")
}
