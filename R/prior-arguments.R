positive_priors <- c("normal", "student_t", "exponential", "gamma", "lognormal")

check_priors <- function(prior, prior_intercept, prior_sigma, prior_sd, prior_cor, prior_shape,
                         prior_aux, family) {
  unbounded <- c("normal", "student_t", "flat")
  list(
    prior = if (is_prior_list(prior)) {
      check_prior_list(prior, "prior", function(one, name) check_prior(one, "prior", unbounded))
    } else {
      check_prior(prior, "prior", unbounded)
    },
    prior_intercept = check_prior(prior_intercept, "prior_intercept", unbounded),
    prior_sigma = check_prior(prior_sigma, "prior_sigma", c(positive_priors, "flat")),
    prior_sd = check_prior(prior_sd, "prior_sd", c(positive_priors, "flat")),
    prior_cor = check_prior(prior_cor, "prior_cor", "lkj"),
    # The likelihood can level off as a shape grows, and a flat prior is then improper.
    prior_shape = check_prior(prior_shape, "prior_shape", positive_priors),
    prior_aux = check_auxiliary_priors(prior_aux, family)
  )
}

# One of rstanarm's priors is a plain list too.
is_prior_list <- function(x) is.list(x) && !is.object(x) && !is_string(x[["dist"]])

check_prior_list <- function(priors, argument, check_one) {
  names <- names(priors) %||% character(length(priors))
  if (anyDuplicated(names) || any(names %in% c("", NA))) {
    abort("prior", "The priors in a list for {.arg {argument}} need different names.")
  }
  Map(check_one, priors, names)
}

# One prior, for a family with one such parameter, or a named list. As with the other arguments, a
# prior for a parameter of some other family has no effect.
check_auxiliary_priors <- function(priors, family) {
  if (is.null(priors)) {
    return(NULL)
  }
  every <- do.call(c, unname(lapply(family_table(), function(make) make(list())$parameters)))
  check_one <- function(prior, name) {
    if (!isTRUE(every[[name]]$argument == "prior_aux")) refuse_auxiliary_name(name, every)
    probability <- every[[name]]$link == "logit"
    kinds <- if (probability) c("beta", "flat", "normal", "student_t") else positive_priors
    check_prior(prior, "prior_aux", kinds)
  }
  if (is_prior_list(priors)) {
    return(check_prior_list(priors, "prior_aux", check_one))
  }
  own <- names(Filter(function(parameter) parameter$link != "ordered", family$parameters))
  if (length(own) == 0) {
    return(check_prior(priors, "prior_aux", prior_kinds))
  }
  check_one(priors, own[length(own)])
}

refuse_auxiliary_name <- function(name, parameters) {
  if (name %in% names(parameters)) {
    abort(
      "argument",
      "{.arg {parameters[[name]]$argument}} is lqmc's equivalent of {.arg prior_aux} for
       {.field {name}}."
    )
  }
  offered <- names(Filter(function(parameter) parameter$argument == "prior_aux", parameters))
  abort("prior", paste0(
    "{.arg prior_aux} must have names among ", toString(unique(offered)), ", not {.val {name}}."
  ))
}
