# Says where the figures were measured.
source("bench/measure.R")
processor <- sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE))
peers <- c(
  "lme4", "glmmTMB", "mgcv", "ordinal", "metafor", "coxme", "nlme", "loo", "rstanarm", "rstan",
  "MCMCpack"
)
versions <- vapply(peers, function(name) packageDescription(name)$Version, "")
publish_lines("machine", strwrap(width = 100, sprintf(
  'They are for lqmc %s with `"%s"`, on %d cores of an %s, under %s and R %s. The peers are %s.',
  packageVersion("lqmc"), lqmc_capabilities()$path, length(processor), processor[1], osVersion,
  getRversion(), toString(paste(peers, versions))
)))
