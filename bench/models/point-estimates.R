# A model to race has the `case`, which is arguments of lqmc(), and a `peer` that gives a point
# estimate of the same model.
source("tests/testthat/helper-mixed.R")

# `by` takes the case, and gives the function to time.
with_peer <- function(formula, data, family = "gaussian", ..., by = usual_peer) {
  case <- list(formula = formula, data = data, family = family, ...)
  list(case = case, peer = by(case))
}

family_of <- function(case) asNamespace("lqmc")$check_family(case$family)

# The package that most people would use, or NULL where none of these has the family.
usual_peer <- function(case) {
  family <- family_of(case)
  calls <- all.names(case$formula)
  canonical <- paste(family$name, family$link) %in%
    c("gaussian identity", "binomial logit", "poisson log") && is.null(case$auxiliary)
  if (any(c("s", "t2") %in% calls)) {
    by_gam(case)
  } else if (family$name == "cumulative") {
    function() ordinal::clmm(case$formula, data = case$data, link = family$link)
  } else if (family$name == "cox") {
    environment(case$formula) <- asNamespace("survival")
    function() coxme::coxme(case$formula, case$data)
  } else if ("Surv" %in% calls) {
    NULL
  } else if (!canonical) {
    by_glmmtmb(case)
  } else if (!"|" %in% calls) {
    function() summary(glm(case$formula, case$family, case$data))
  } else if (family$name == "gaussian") {
    function() lme4::lmer(case$formula, case$data)
  } else {
    function() lme4::glmer(case$formula, case$data, case$family)
  }
}

by_gam <- function(case) function() mgcv::gam(case$formula, case$family, case$data, method = "REML")

by_glmmtmb <- function(case) {
  model <- glmmtmb_model(case)
  if (!is.null(model$family)) {
    function() {
      glmmTMB::glmmTMB(model$formula, case$data, model$family, model$zeros, model$dispersion)
    }
  }
}

# The same model in glmmTMB's terms. Its `family` is NULL if glmmTMB lacks it.
glmmtmb_model <- function(case) {
  own <- family_of(case)
  family <- switch(sub("^zero_inflated_", "", own$name),
    gaussian = , lognormal = gaussian(), binomial = binomial(own$link), poisson = poisson(own$link),
    # From its own start, glmmTMB stops with an error under the inverse link.
    Gamma = if (own$link == "log") Gamma("log"),
    neg_binomial = glmmTMB::nbinom2(), student = glmmTMB::t_family(), beta = glmmTMB::beta_family(),
    beta_binomial = glmmTMB::betabinomial(), hurdle_poisson = glmmTMB::truncated_poisson(),
    hurdle_neg_binomial = glmmTMB::truncated_nbinom2(), hurdle_gamma = glmmTMB::ziGamma("log")
  )
  formula <- case$formula
  if (own$name == "lognormal") formula[[2]] <- call("log", formula[[2]])
  given <- case$auxiliary
  zeros <- c(given$zi, given$hu, if (grepl("^(zero|hurdle)", own$name)) ~1 else ~0)[[1]]
  dispersion <- c(given$sigma, given$shape, given$phi, ~1)[[1]]
  list(formula = formula, family = family, zeros = zeros, dispersion = dispersion)
}

# `data` has the effects `yi`, and their variances `vi`.
meta_analysis <- function(data, moderators = ~1) {
  data$study <- seq_len(nrow(data))
  with_peer(
    update(moderators, yi ~ . + (1 | study)), data, se = quote(sqrt(vi)),
    by = function(case) function() metafor::rma(data$yi, data$vi, mods = moderators, data = data)
  )
}

# nlme starts from the centres of the priors.
by_nlme <- function(fixed, random) {
  function(case) {
    start <- vapply(case$prior, `[[`, 0, "location")
    function() do.call(nlme::nlme, list(case$formula, case$data, fixed, random, start = start))
  }
}
