# The check for heavy tails must leave alone a mean that is stable over seeds. This fits the
# benchmarks' models, and fits again with more seeds each one in which some mean is missing.
source("bench/measure.R")
source("bench/models/agreement.R")
for (set in c("mixed", "families", "terms", "structures")) {
  source(sprintf("bench/models/%s.R", set))
}
source("tests/testthat/helper-families.R")
source("tests/testthat/helper-further-families.R")

cases <- chosen(c(
  lapply(do.call(c, unname(c(agreement_models, term_models, structure_models))), `[[`, "case"),
  lapply(c(textbook_models, awkward_models), mixed_case),
  family_cases(c(family_models(), further_family_models(), more = more_family_models()))
))

# For each variable and each fitted value, whether its mean was withheld.
withheld <- function(fit) {
  rows <- integer()
  values <- withCallingHandlers(fitted(fit), lqmc_warning_tail = function(warning) {
    rows <<- warning$rows
    invokeRestart("muffleWarning")
  })
  list(variables = is.na(summary(fit)$mean), rows = seq_along(values) %in% rows)
}

# The range over five seeds of each withheld mean, in units of the width of its 50% interval.
instability <- function(case, missing) {
  figures <- lapply(1:5, function(seed) {
    fit <- fit_case(case, seed = seed)
    draws <- cbind(
      as.matrix(fit)[, missing$variables, drop = FALSE],
      if (any(missing$rows)) posterior_epred(fit)[, missing$rows, drop = FALSE]
    )
    rbind(colMeans(draws), apply(draws, 2, IQR))
  })
  figures <- array(unlist(figures), c(dim(figures[[1]]), 5))
  apply(figures, 2, function(x) diff(range(x[1, ])) / median(x[2, ]))
}

found <- on_cores(cases, function(case) {
  missing <- quietly(withheld(fit_case(case, seed = 1)))
  c(missing, list(ranges = if (any(unlist(missing))) instability(case, missing)))
})
for (name in names(found)) {
  if (length(found[[name]]$ranges) > 0) cat(name, signif(range(found[[name]]$ranges), 2), "\n")
}
counts <- function(field) {
  sprintf("%s of %s", sum(each(found, field)), format(length(each(found, field)), big.mark = ","))
}
ranges <- each(found, "ranges")
publish_lines("tails", c(
  sprintf("In %d fits, it reports no mean for %s parameters and %s fitted values.", length(found),
          counts("variables"), counts("rows")),
  if (length(ranges) > 0) {
    sprintf(
      "Between five seeds, the sample mean of each varies by at least %s interquartile ranges.",
      figure(min(ranges))
    )
  }
))
