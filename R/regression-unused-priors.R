# Warns of each prior for a parameter that the model lacks, since it was most likely meant for
# another parameter. The warning carries the name of the `argument` that gave the prior.
warn_of_unused_priors <- function(model) {
  designs <- unname(model$design$responses)
  if (all(lengths(unlist(lapply(designs, `[[`, "priors"), recursive = FALSE)) == 0)) {
    return(invisible())
  }
  given <- do.call(c, lapply(designs, list_prior_usage, model))
  used <- lapply(Filter(function(one) one$is_used, given), `[`, c("label", "prior"))
  unused <- Filter(function(one) !list(one[c("label", "prior")]) %in% used, given)
  for (one in unused[!duplicated(lapply(unused, `[[`, "label"))]) {
    warn(
      "prior",
      "{.arg {one$label}} has no effect, as the model has no parameter that it applies to.",
      "The model's parameters are {.field {model$variables[seq_len(model$before_effects)]}}.",
      unique(unlist(lapply(designs, prior_argument_hints))),
      data = list(argument = one$argument)
    )
  }
}

# Lists the priors given for a response, each with its `argument`, the `label` to show, and whether
# it `is_used`.
list_prior_usage <- function(design, model) {
  sections <- model$table$section
  of_terms <- model$variables[sections %in% c("range", "spatial fraction")]
  family <- working_family(design)
  estimated <- Filter(function(parameter) is.null(parameter$known), family$parameters)
  arguments <- vapply(estimated, `[[`, "", "argument")
  of_mean <- length(design$coefficients) > 0
  fixed <- design$predictors$mu$fixed
  has_intercept <- of_mean && attr(fixed, "intercept") == 1
  has_slopes <- of_mean && (length(attr(fixed, "term.labels")) > 0 ||
                              any(vapply(design$smooths, `[[`, 0, "predictor") == 1))
  applies <- c(
    prior = has_slopes, prior_intercept = has_intercept, prior_sd = "sd" %in% sections,
    prior_cor = any(correlation_sections %in% sections)
  )
  priors <- Filter(Negate(is.null), design$priors)
  do.call(c, Map(function(argument, prior) {
    one <- function(label, prior, is_used) {
      list(argument = argument, label = label, prior = prior, is_used = is_used)
    }
    if (!is_prior_list(prior)) {
      return(list(one(argument, prior, argument %in% c(names(which(applies)), arguments))))
    }
    # An unknown name in `prior` or `prior_sd` has already caused an error.
    named <- if (argument == "prior_aux") named_priors(prior)
    Map(one, sprintf("prior_aux$%s", names(named)), named,
        names(named) %in% c(names(estimated), of_terms, sub("_.*", "", of_terms)))
  }, names(priors), priors))
}

# Returns hints that name the argument which sets the prior of each distributional parameter.
prior_argument_hints <- function(design) {
  parameters <- Filter(
    function(x) is.null(x$known) && is.null(x$names), working_family(design)$parameters
  )
  c(
    sprintf("{.arg %s} gives the prior of {.field %s}.", vapply(parameters, `[[`, "", "argument"),
            names(parameters)),
    sprintf("{.field %s} has a formula, whose coefficients are named in {.arg prior}.",
            auxiliary_parameter_names(design))
  )
}
