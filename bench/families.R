# Default fits of every family, with groups, on one thread: beside the maximum likelihood of
# glmmTMB, ordinal::clmm() or coxme, and with the argument `stan` beside a default run of rstanarm.
# Other arguments pick sets of models.
source("bench/measure.R")
source("tests/testthat/helper-families.R")
source("tests/testthat/helper-further-families.R")
source("bench/more-families.R")
invisible(lapply(c("glmmTMB", "ordinal"), loadNamespace))

family_of <- function(case) asNamespace("lqmc")$check_family(case$family)

# NULL where no such package offers the family.
likelihood_peer <- function(case) {
  spec <- family_of(case)
  if (spec$name == "cumulative") {
    return(function() ordinal::clmm(case$formula, data = case$data, link = spec$link))
  }
  formula <- case$formula
  if (spec$name == "cox" && requireNamespace("coxme", quietly = TRUE)) {
    environment(formula) <- asNamespace("survival")
    return(function() coxme::coxme(formula, case$data))
  }
  if (grepl("Surv", deparse1(formula))) {
    return(NULL)
  }
  if (spec$name == "lognormal") formula[[2]] <- call("log", formula[[2]])
  family <- switch(spec$name,
    binomial = , poisson = case$family, lognormal = gaussian(),
    # From its own start, glmmTMB stops with an error under the inverse link.
    Gamma = if (spec$link == "log") Gamma("log"),
    student = glmmTMB::t_family(), beta = glmmTMB::beta_family(),
    beta_binomial = glmmTMB::betabinomial(), zero_inflated_poisson = poisson(),
    zero_inflated_neg_binomial = glmmTMB::nbinom2(), hurdle_poisson = glmmTMB::truncated_poisson(),
    hurdle_neg_binomial = glmmTMB::truncated_nbinom2(), hurdle_gamma = glmmTMB::ziGamma("log"),
    zero_inflated_beta = glmmTMB::beta_family(), zero_inflated_binomial = binomial()
  )
  zeros <- if (grepl("^(zero|hurdle)", spec$name)) ~1 else ~0
  if (!is.null(family)) function() glmmTMB::glmmTMB(formula, case$data, family, zeros)
}

# rstanarm has a cumulative family only without groups.
stan_peer <- function(case) {
  spec <- family_of(case)
  family <- switch(spec$name, binomial = case$family, Gamma = Gamma("log"), beta = mgcv::betar())
  if (!is.null(family)) {
    function() rstanarm::stan_glmer(case$formula, case$data, family, seed = 1, refresh = 0)
  } else if (spec$name == "cumulative") {
    function() {
      rstanarm::stan_polr(
        case$formula, case$data, prior = rstanarm::R2(0.3, "mean"), seed = 1, refresh = 0,
        method = if (spec$link == "logit") "logistic" else "probit"
      )
    }
  }
}

sets <- list(
  tested = family_models(), further = further_family_models(), more = more_family_models()
)
# rstanarm takes over a quarter of an hour on the last set.
if ("stan" %in% commandArgs(TRUE)) sets <- sets["tested"]
if (any(commandArgs(TRUE) %in% names(sets))) sets <- sets[intersect(commandArgs(TRUE), names(sets))]
for (set in names(sets)) {
  cases <- family_cases(sets[[set]])
  grouped <- endsWith(names(cases), "_groups")
  if ("stan" %in% commandArgs(TRUE)) {
    cases <- cases[grouped != startsWith(names(cases), "cumulative")]
    cases <- Filter(function(case) !is.null(stan_peer(case)), cases)
    rows <- lapply(cases, function(case) race(case, stan_peer(case), peer_runs = 1))
  } else {
    rows <- lapply(cases[grouped], function(case) race(case, likelihood_peer(case)))
  }
  report_race(paste("the peer,", set), rows)
}
