# The R half of tools/install-dependencies: lists the missing packages, or installs them from CRAN.
arguments <- commandArgs(trailingOnly = TRUE)

declared <- function(field) {
  trimws(sub("\\(.*", "", strsplit(read.dcf("DESCRIPTION", field), ",")[[1]]))
}
wanted <- c(declared("Imports"), switch(arguments[1],
  run = "MASS",
  vignettes = c("knitr", "rmarkdown", "lme4", "loo", "MASS", "mgcv", "survey", "survival"),
  test = declared("Suggests"),
  ci = c(declared("Suggests"), "lintr", "roxygen2", "pkgload"),
  bench = c(
    declared("Suggests"), "MCMCpack", "mlmRev", "brms", "metafor", "metadat", "ape",
    "AER", "boot", "carData", "coxme", "RcppEigen", "BH", "sf", "sp", "spdep"
  ),
  cross = c("lme4", "MASS", "mgcv", "ordinal", "rstantools", "survival", "withr"),
  downstream = c(declared("Enhances"), "collapse"),
  stop("The purpose must be run, vignettes, test, ci, bench, cross or downstream.")
))
absent <- function(packages) Filter(function(name) system.file(package = name) == "", packages)

if (arguments[2] == "debian-names") {
  # Debian may lack spacefillr, but it has what that needs.
  needs <- list(spacefillr = "Rcpp")
  missing <- absent(wanted)
  cat(sprintf("r-cran-%s", tolower(absent(c(missing, unlist(needs[missing]))))))
} else {
  target <- .libPaths()[1]
  if (file.access(target, 2) != 0) {
    target <- Sys.getenv("R_LIBS_USER")
    dir.create(target, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(target, .libPaths()))
  }
  if (length(absent(wanted)) > 0) {
    if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1)
    install.packages(absent(wanted), target, quiet = TRUE, Ncpus = 2)
  }
  if (length(absent(wanted)) > 0) stop("Could not install: ", toString(absent(wanted)))
}
