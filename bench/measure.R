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

# The two take turns, and each time is the median over the seeds.
race <- function(case, peer, peer_runs = 5) {
  runs <- vapply(1:5, function(seed) {
    theirs <- if (!is.null(peer) && seed <= peer_runs) {
      seconds(suppressMessages(suppressWarnings(peer())))
    }
    ours <- seconds(summary(fit <- suppressWarnings(do.call(lqmc, c(case, seed = seed)))))
    c(ours, c(theirs, NA)[1], fit$steps, !startsWith(generics::glance(fit)$verdict, "OK"))
  }, numeric(4))
  times <- apply(runs[1:2, ], 1, median, na.rm = TRUE)
  list(
    seconds = times[1], peer = times[2], ratio = times[1] / times[2],
    worst_seed = max(runs[1, ]) / times[2], steps = median(runs[3, ]), warnings = sum(runs[4, ])
  )
}

report_race <- function(peer, rows) {
  report(paste("Time over that of", peer), rows)
  ratios <- na.omit(vapply(rows, `[[`, 0, "ratio"))
  cat(
    "Geometric mean", signif(exp(mean(log(ratios))), 3), "and largest", signif(max(ratios), 3), "\n"
  )
}

# `shares(seed, name)` gives, for each variable, the share of the draws below its true value.
report_calibration <- function(names, shares) {
  chosen <- if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names
  cores <- getOption("mc.cores", if (.Platform$OS.type == "unix") 2 else 1)
  report("Calibration on 1,000 data sets each", lapply(setNames(nm = chosen), function(name) {
    found <- do.call(rbind, parallel::mclapply(1:1000, shares, name, mc.cores = cores))
    if (!is.numeric(found)) stop("A fit failed for ", name, ".")
    message("Calibrated ", name)
    p <- apply(found, 2, function(share) {
      chisq.test(tabulate(pmin(floor(10 * share) + 1, 10), 10))$p.value
    })
    list(
      fitted = nrow(found), variables = length(p), smallest_p = min(p),
      within_90_percent = mean(abs(found - 0.5) < 0.45)
    )
  }))
}

# Default fits over seeds, each figure set against the references of its case.
distances_over_seeds <- function(cases, references, seeds) {
  lapply(setNames(nm = names(cases)), function(name) {
    do.call(rbind, lapply(seeds, function(seed) {
      fit <- suppressWarnings(do.call(lqmc, c(cases[[name]], seed = seed)))
      distances <- distances_from(fit, references[references$case == name, ])
      cbind(distances, warned = !startsWith(generics::glance(fit)$verdict, "OK"))
    }))
  })
}

accuracy_figures <- function(table) {
  within <- abs(table$distance) < 3 * table$allowed
  sds <- table$distance[table$figure == "sd"]
  list(
    means_within_3 = mean(within[table$figure == "mean"]),
    quantiles_within_3 = mean(within[startsWith(table$figure, "q")]),
    sds_within_2_percent = mean(abs(sds) < 0.02), sd_rms = rms(sds), sd_worst = max(abs(sds)),
    warned = mean(table$warned)
  )
}
