# Default fits of mixed models beside lme4, or glmmTMB for the negative binomial, on one thread.
source("bench/measure.R")
source("bench/more-models.R")
invisible(lapply(c("lme4", "glmmTMB"), loadNamespace))

peer_fit <- function(case) {
  suppressMessages(suppressWarnings(switch(case$family,
    gaussian = lme4::lmer(case$formula, case$data),
    neg_binomial = glmmTMB::glmmTMB(case$formula, case$data, family = glmmTMB::nbinom2),
    lme4::glmer(case$formula, case$data, family = case$family)
  )))
}

# The two take turns, and each time is the median over the seeds.
race <- function(case) {
  slow <- seconds(peer_fit(case)) > 1.5
  runs <- lapply(seq_len(if (slow) 3 else 9), function(seed) {
    peer <- seconds(peer_fit(case))
    time <- seconds({
      fit <- suppressWarnings(do.call(lqmc, c(case, seed = seed)))
      summary(fit)
    })
    list(
      times = c(time, peer), kernel = fit$kernel$kind, steps = fit$steps,
      warned = !startsWith(generics::glance(fit)$verdict, "OK")
    )
  })
  times <- vapply(runs, `[[`, numeric(2), "times")
  list(
    seconds = median(times[1, ]), peer = median(times[2, ]),
    ratio = median(times[1, ]) / median(times[2, ]), worst_seed = max(times[1, ]) / median(
      times[2, ]
    ),
    kernel = names(which.max(table(vapply(runs, `[[`, "", "kernel")))),
    steps = median(vapply(runs, `[[`, 0, "steps")), warnings = sum(vapply(runs, `[[`, NA, "warned"))
  )
}

sets <- list(textbook = textbook_models, more = more_models)
for (set in names(sets)[names(sets) %in% commandArgs(TRUE) | length(commandArgs(TRUE)) == 0]) {
  rows <- lapply(lapply(sets[[set]], mixed_case), race)
  report(paste("Time over the peer's:", set), rows)
  ratios <- vapply(rows, `[[`, 0, "ratio")
  cat(
    "Geometric mean", signif(exp(mean(log(ratios))), 3), "and largest", signif(max(ratios), 3), "\n"
  )
}
