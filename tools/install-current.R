# Installs CRAN's current version of each of the ecosystem's packages into the given library.
target <- commandArgs(trailingOnly = TRUE)[1]
ecosystem <- c(
  "bayesplot", "bayestestR", "bridgesampling", "coda", "collapse", "emmeans", "future", "generics",
  "ggeffects", "insight", "logspline", "loo", "marginaleffects", "mice", "mirai", "parameters",
  "performance", "posterior", "priorsense", "rstantools", "tidybayes", "broom.helpers", "DHARMa",
  "gtsummary", "modelsummary", "see", "sjPlot"
)

if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1)
offered <- available.packages()
too_new <- setdiff(ecosystem, rownames(offered))
if (length(too_new) > 0) message("CRAN has no version for this R of: ", toString(too_new))
ecosystem <- setdiff(ecosystem, too_new)

outdated <- function() {
  Filter(function(name) {
    system.file(package = name) == "" || packageVersion(name) < offered[name, "Version"]
  }, ecosystem)
}
if (length(outdated()) > 0) install.packages(outdated(), target, quiet = TRUE, Ncpus = 2)
if (length(outdated()) > 0) stop("Could not install: ", toString(outdated()))
cat(paste(ecosystem, offered[ecosystem, "Version"]), sep = ", ", fill = 100)
