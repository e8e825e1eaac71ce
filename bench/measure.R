# Shared by the benchmarks, which run from the root of the repository on the installed package.
library(lqmc)
cores <- getOption("mc.cores", 2)
# loo and Stan would otherwise use the cores too.
options(cli.progress_show_after = Inf, lqmc.threads = 1, mc.cores = 1)
source("bench/page.R")
source("bench/models/point-estimates.R")
source("tests/testthat/helper-reference.R")

seconds <- function(code) {
  started <- Sys.time()
  force(code)
  as.numeric(Sys.time() - started, units = "secs")
}

processor_seconds <- function(code) sum(system.time(code, gcFirst = FALSE)[1:2])

quietly <- function(code) suppressMessages(suppressWarnings(code))

geometric_mean <- function(x) exp(mean(log(x)))

# `case` has arguments of lqmc(). Warnings are counted from the verdict, by has_warned().
fit_case <- function(case, ...) suppressWarnings(do.call(lqmc, c(case, list(...))))

has_warned <- function(fit) !startsWith(generics::glance(fit)$verdict, "OK")

# Like lapply() on the cores, but an error in one of them stops the script.
on_cores <- function(values, f, ...) {
  results <- parallel::mclapply(
    values, f, ..., mc.cores = cores, mc.preschedule = length(values) > 100
  )
  for (result in results) if (inherits(result, "try-error")) stop(result)
  results
}

# Runs prepare() and then work() on its result in a fresh R. Reads /proc, so Linux only.
# `added_mb` is how far the peak of resident memory rose above its level before the work.
in_fresh_r <- function(prepare, work, ...) {
  callr::r(function(prepare, work, ...) {
    megabytes <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      as.numeric(gsub("\\D", "", line)) / 1024
    }
    library(lqmc)
    input <- prepare(...)
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- megabytes("VmRSS")
    time <- system.time(result <- work(input))[["elapsed"]]
    c(list(seconds = time, added_mb = megabytes("VmHWM") - before), result)
  }, list(prepare, work, ...))
}

# A peer's time counts as at least this many seconds, since nobody notices a shorter wait.
shortest_wait <- 0.05

# A default fit and its summary, in turn with the model's peer. Each time is the median over five
# seeds, or over those that either side has finished in ten seconds.
race <- function(model) {
  ours <- theirs <- warned <- NULL
  for (seed in 1:5) {
    if (!is.null(model$peer) && sum(theirs) < 10) {
      theirs <- c(theirs, seconds(quietly(model$peer())))
    }
    if (sum(ours) < 10) {
      ours <- c(ours, seconds(summary(fit <- fit_case(model$case, seed = seed))))
      warned <- c(warned, has_warned(fit))
    }
  }
  peer <- if (is.null(theirs)) NA_real_ else median(theirs)
  list(
    rows = nobs(fit), seconds = median(ours), peer = peer,
    ratio = median(ours) / max(peer, shortest_wait), slowest_seed = max(ours), fits = length(ours),
    warned = sum(warned)
  )
}

# One field of each of some lists.
each <- function(rows, field) unlist(lapply(rows, `[[`, field))

# The columns that tables of races share.
race_figures <- function(races) {
  ratios <- na.omit(each(races, "ratio"))
  list(
    Models = length(races), `Seconds: typical` = median(each(races, "seconds")),
    Worst = max(each(races, "seconds")), `Time ratio: typical` = geometric_mean(ratios),
    Worst = sprintf("%s (%s)", figure(max(ratios)), sub(".*[.]", "", names(which.max(ratios)))),
    `Fits that warn` = sprintf("%d of %d", sum(each(races, "warned")), sum(each(races, "fits")))
  )
}
