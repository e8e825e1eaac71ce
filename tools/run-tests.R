# Runs the tests on the installed package, and ends with the count of those that passed and failed.
Sys.setenv(NOT_CRAN = Sys.getenv("NOT_CRAN", "true"))
# Otherwise callr would take over the signal by which parallel reaps its forks.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
# The files run in two more processes. With a large heap from the start, those spend far less time
# in collecting garbage.
Sys.setenv(R_NSIZE = "12M", R_VSIZE = "768M")
# glibc would otherwise return each large vector's pages to the system, and fault them in again.
Sys.setenv(MALLOC_MMAP_THRESHOLD_ = 2^25, MALLOC_TRIM_THRESHOLD_ = "1000000000")
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", if (length(filter) > 0) filter[1],
  reporter = "check", package = "lqmc", load_package = "installed", stop_on_failure = FALSE
))
# A warning fails too: max() of nothing only warns, and is then below any bound.
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sprintf(
  "%d passed, %d failed%s\n", sum(!failed & !skipped), sum(failed),
  if (any(skipped)) sprintf(", %d skipped", sum(skipped)) else ""
))
quit(status = as.integer(any(failed)))
