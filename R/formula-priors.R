# `general_priors` are the proper priors that are allowed for an unbounded parameter, and
# `positive_priors` are those that are allowed for a positive parameter.
general_priors <- c("normal", "student_t", "uniform", "constant")
positive_priors <- c(general_priors, "exponential", "gamma", "inverse_gamma", "lognormal")

# `prior_aux` also takes the priors of these parameters of terms, by these names or by their full
# ones.
term_parameter_priors <- list(range = positive_priors, rho = c("beta", general_priors))

check_priors <- function(prior, prior_intercept, prior_sigma, prior_sd, prior_cor, prior_shape,
                         prior_aux, family) {
  unbounded <- c(general_priors, "flat")
  check_sd <- function(prior) check_prior(prior, "prior_sd", c(positive_priors, "flat"))
  list(
    prior = check_coefficient_priors(prior, unbounded),
    prior_intercept = check_prior(prior_intercept, "prior_intercept", unbounded),
    prior_sigma = check_prior(prior_sigma, "prior_sigma", c(positive_priors, "flat")),
    prior_sd = if (is_prior_list(prior_sd)) {
      check_prior_list(prior_sd, "prior_sd", function(one, name) check_sd(one))
    } else {
      check_sd(prior_sd)
    },
    prior_cor = check_prior(prior_cor, "prior_cor", c("lkj", "uniform", "constant")),
    # A flat prior is not allowed: the likelihood can level off as a shape parameter grows, and the
    # posterior would then be improper.
    prior_shape = check_prior(prior_shape, "prior_shape", positive_priors),
    prior_aux = check_auxiliary_priors(prior_aux, family)
  )
}

# Checks the argument `prior`. In a list of priors, a horseshoe must be unnamed, and applies to
# every slope that the list does not name.
check_coefficient_priors <- function(prior, kinds) {
  if (!is_prior_list(prior)) {
    return(check_prior(prior, "prior", c(kinds, "horseshoe")))
  }
  shrinks <- vapply(prior, function(x) is.list(x) && identical(x[["kind"]], "horseshoe"), NA)
  if (sum(shrinks) > 1 || any(names(prior)[shrinks] != "")) {
    abort(
      "prior", "A horseshoe is one prior for many slopes, so it takes no name in {.arg prior}.",
      "{.code list(x = prior_normal(0, 1), prior_horseshoe())} shrinks all but {.field x}."
    )
  }
  check_one <- function(one, name) check_prior(one, "prior", kinds, may_centre = TRUE)
  c(
    check_prior_list(prior[!shrinks], "prior", check_one),
    unname(lapply(prior[shrinks], check_prior, "prior", "horseshoe"))
  )
}

refuse_unknown_priors <- function(priors, names, argument, what) {
  unknown <- setdiff(names(priors), names)
  if (length(unknown) > 0) {
    abort(
      "prior", "{.arg {argument}} names {.field {unknown}}, which is not among the fit's {what}.",
      if (length(names) > 0) "They are {.field {names}}.",
      if (argument == "prior") "The intercept and the thresholds take {.arg prior_intercept}."
    )
  }
}

check_prior_list <- function(priors, argument, check_one) {
  names <- element_names(priors)
  if (anyDuplicated(names) || any(names %in% c("", NA))) {
    abort("prior", "The priors in a list for {.arg {argument}} need different names.")
  }
  Map(check_one, priors, names)
}

# Checks `prior_aux`, the priors of a family's distributional parameters. The argument is a named
# list, or a single prior if the family has one such parameter. The list may name a parameter that
# this family lacks, because another response may have a family with that parameter: see
# warn_of_unused_priors().
check_auxiliary_priors <- function(priors, family) {
  if (is.null(priors)) {
    return(NULL)
  }
  every <- do.call(c, unname(lapply(family_builders(), function(make) make(list())$parameters)))
  check_one <- function(prior, name) {
    of_term <- term_parameter_priors[[sub("_.*", "", name)]]
    if (!is.null(of_term)) {
      return(check_prior(prior, "prior_aux", of_term))
    }
    if (!isTRUE(every[[name]]$argument == "prior_aux")) abort_invalid_prior_aux_name(name, every)
    kinds <- switch(every[[name]]$link,
      logit = c(if (name != "ndt") "beta", "flat", general_priors),
      identity = , power = general_priors, positive_priors
    )
    check_prior(prior, "prior_aux", kinds)
  }
  if (is_prior_list(priors)) {
    return(check_prior_list(priors, "prior_aux", check_one))
  }
  candidates <- names(Filter(function(parameter) is.null(parameter$names), family$parameters))
  if (length(candidates) == 0) {
    return(check_prior(priors, "prior_aux", c(positive_priors, "beta", "flat")))
  }
  check_one(priors, candidates[length(candidates)])
}

abort_invalid_prior_aux_name <- function(name, parameters) {
  if (name %in% names(parameters)) {
    abort(
      "argument",
      "{.arg {parameters[[name]]$argument}} is lqmc's equivalent of {.arg prior_aux} for
       {.field {name}}."
    )
  }
  offered <- names(Filter(function(parameter) parameter$argument == "prior_aux", parameters))
  abort("prior", paste0(
    "{.arg prior_aux} must have names among ",
    toString(c(unique(offered), names(term_parameter_priors))), ", not {.val {name}}."
  ))
}

check_prior <- function(prior, name, kinds, may_centre = name == "prior_intercept") {
  if (is.null(prior)) {
    return(NULL)
  }
  refuse_foreign_prior(prior, name)
  offered <- paste(paste0("prior_", kinds, "()"), collapse = " or ")
  check_class(prior, name, "lqmc_prior", offered)
  if (!prior$kind %in% kinds) {
    abort("prior", "{.arg {name}} must be {offered}, not prior_{prior$kind}().")
  }
  if (isTRUE(prior$centred) && !may_centre) refuse_centred_prior(name)
  prior
}

refuse_centred_prior <- function(name) {
  abort("prior", "{.code centred = TRUE} is for {.arg prior_intercept}, not {.arg {name}}.")
}
