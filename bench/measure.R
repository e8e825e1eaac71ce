# Shared by the benchmarks, which run from the root of the repository on the installed package.
library(lqmc)
options(cli.progress_show_after = Inf, width = 120, lqmc.threads = 1)
source("tests/testthat/helper-reference.R")
source("tests/testthat/helper-mixed.R")
reference <- read.csv("tests/testthat/fixtures/posteriors.csv")

seconds <- function(code) {
  started <- Sys.time()
  force(code)
  as.numeric(Sys.time() - started, units = "secs")
}

median_seconds <- function(f, times = 5) median(replicate(times, seconds(f())))

# Runs prepare() and then work() on its result in a fresh R. Reads /proc, so Linux only.
# `added_mb` is how far the peak of resident memory rose above its level before the work.
in_fresh_r <- function(prepare, work) {
  callr::r(function(prepare, work) {
    megabytes <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      as.numeric(gsub("\\D", "", line)) / 1024
    }
    library(lqmc)
    input <- prepare()
    gc()
    writeLines("5", "/proc/self/clear_refs")
    before <- megabytes("VmRSS")
    time <- system.time(result <- work(input))[["elapsed"]]
    peak <- megabytes("VmHWM")
    c(list(seconds = time, peak_mb = peak, added_mb = peak - before), result)
  }, list(prepare, work))
}

# Builds one C file at R's default flags, outside the repository.
load_c <- function(file) {
  copy <- file.path(tempdir(), basename(file))
  file.copy(file, copy, overwrite = TRUE)
  stopifnot(system2(file.path(R.home("bin"), "R"), c("CMD", "SHLIB", copy), stdout = FALSE) == 0)
  dyn.load(sub("[.]c$", .Platform$dynlib.ext, copy))
}

# The errors of one case's fits over seeds, with the mean seconds of summary(lqmc(...)).
errors_over_seeds <- function(case, reference, seeds, ...) {
  run <- function(seed) summary(suppressWarnings(do.call(lqmc, c(case, list(seed = seed, ...)))))
  run(0)
  time <- seconds(tables <- lapply(seeds, run)) / length(seeds)
  structure(do.call(rbind, lapply(tables, reference_errors, reference)), seconds = time)
}

precision_per_second <- function(errors, of = "mean") {
  1 / (mean(errors[[of]]^2) * attr(errors, "seconds"))
}

report <- function(title, rows) {
  table <- do.call(rbind, lapply(rows, as.data.frame))
  numeric <- vapply(table, is.double, NA)
  table[numeric] <- lapply(table[numeric], function(x) {
    vapply(signif(x, 3), format, "", big.mark = ",")
  })
  cat("\n", title, "\n", sep = "")
  print(table)
}
