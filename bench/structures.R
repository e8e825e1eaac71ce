# Default fits of nonlinear formulas, several responses, monotonic effects and autocorrelation, on
# one thread: beside the point estimates of nlme, nls and glmmTMB. With the argument `brms`, beside
# the sampling of a default run of brms, with its compiling left out.
source("bench/measure.R")
source("bench/structure-models.R")
invisible(lapply(c("nlme", "glmmTMB"), loadNamespace))

# nls() takes a millisecond or two, which nobody waits for.
with_floor <- function(row, floor = 0.05) {
  peer <- max(row$peer, floor)
  replace(row, c("ratio", "worst_seed"), list(row$seconds / peer, row$worst_seed * row$peer / peer))
}

if ("brms" %in% commandArgs(TRUE)) {
  report_race("brms's sampling", lapply(setNames(nm = names(brms_formulas())), function(name) {
    model <- compiled_brms(name, do.call(lqmc, c(cases[[name]], seed = 1)))
    race(cases[[name]], function() sample_brms(name, model), peer_runs = 1)
  }))
} else {
  rows <- Map(race, cases[names(peers)], peers)
  rows[by_nls] <- lapply(rows[by_nls], with_floor)
  report_race("the point estimate", rows)
}
