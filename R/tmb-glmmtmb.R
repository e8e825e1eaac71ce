# What is known of the one template that every glmmTMB fit shares.

# Its codes for a prior's distribution, and for the vector that the prior is on.
glmmtmb_priors <- c(gamma = 10, lkj = 30)
glmmtmb_vectors <- c(beta = 0, betazi = 1, betadisp = 2, theta = 10, thetazi = 20, psi = 30)

# glmmTMB puts its gamma prior on exp(x) and adds no Jacobian, since it only maximises. For each
# element of the parameters, this is how many times x must be taken from the objective.
missing_jacobians <- function(inside) {
  counts <- numeric(length(inside$par))
  data <- if (identical(inside$DLL, "glmmTMB")) inside$data
  if (glmmtmb_priors[["lkj"]] %in% data$prior_distrib) {
    warn(
      "prior", "glmmTMB's {.fn lkj} has no Jacobian, so as a density it is another prior than LKJ.",
      "For a true one, fit the formula with {.fn lqmc} and {.arg prior_cor}."
    )
  }
  for (i in which(data$prior_distrib == glmmtmb_priors[["gamma"]])) {
    # An element that `map` fixes keeps its own value, and so is none of these tags.
    tags <- 1e9 + seq_along(counts)
    vectors <- inside$parList(tags[setdiff(seq_along(tags), inside$random)], tags)
    vector <- vectors[[names(which(glmmtmb_vectors == data$prior_whichpar[i]))]]
    elements <- vector[1 + data$prior_elstart[i]:data$prior_elend[i]]
    counts <- counts + tabulate(match(elements, tags), length(counts))
  }
  counts
}

# Under REML it counts the coefficients among the random effects.
reml_coefficients <- function(inside) {
  if (identical(inside$DLL, "glmmTMB")) which(startsWith(names(inside$par), "beta"))
}
