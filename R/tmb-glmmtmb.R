# Special cases for glmmTMB, whose fits all use the same TMB template.

# glmmTMB's codes for prior distributions, and for the parameter vectors that can have a prior.
glmmtmb_priors <- c(gamma = 10, lkj = 30)
glmmtmb_vectors <- c(beta = 0, betazi = 1, betadisp = 2, theta = 10, thetazi = 20, psi = 30)

# Counts, for each parameter x, the gamma priors that glmmTMB puts on exp(x). glmmTMB omits their
# Jacobian, since it only maximises. For sampling, the log Jacobian x must be subtracted from the
# negative log density once for each such prior. `inside` is the TMB object's environment.
count_missing_jacobians <- function(inside) {
  counts <- numeric(length(inside$par))
  data <- if (identical(inside$DLL, "glmmTMB")) inside$data
  if (glmmtmb_priors[["lkj"]] %in% data$prior_distrib) {
    warn(
      "prior", "glmmTMB's {.fn lkj} has no Jacobian, so it does not give the LKJ distribution.",
      "For a true LKJ prior, fit the formula with {.fn lqmc} and {.arg prior_cor}."
    )
  }
  for (i in which(data$prior_distrib == glmmtmb_priors[["gamma"]])) {
    # Unique tags are passed through parList() to find which parameters the prior covers. An element
    # that TMB's `map` fixes keeps its fixed value, and so matches no tag.
    tags <- 1e9 + seq_along(counts)
    vectors <- inside$parList(tags[setdiff(seq_along(tags), inside$random)], tags)
    vector <- vectors[[names(which(glmmtmb_vectors == data$prior_whichpar[i]))]]
    elements <- vector[1 + data$prior_elstart[i]:data$prior_elend[i]]
    counts <- counts + tabulate(match(elements, tags), length(counts))
  }
  counts
}

# Returns the indices of glmmTMB's fixed-effect coefficients. Under REML, glmmTMB lists them among
# the random effects.
reml_coefficients <- function(inside) {
  if (identical(inside$DLL, "glmmTMB")) which(startsWith(names(inside$par), "beta"))
}
