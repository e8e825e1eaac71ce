# Errors for arguments and priors written as in brms, rstanarm, lme4, nlme or glmmTMB. Each error
# says what to write in lqmc.

# For each lqmc argument, the names that other packages use for it.
equivalent_arguments <- list(
  tolerance = c("iter", "n.iter", "nitt", "mcmc", "iter_sampling", "control", "adapt_delta"),
  threads = c("cores", "mc.cores", "parallel_chains", "ncpus"),
  max_draws = "thin", warmup = c("burnin", "iter_warmup"), init = c("inits", "start", "init_r"),
  prior_sd = "prior_covariance", prior = c("priors", "prior_coef"),
  formula = c("random", "fixed"), data = "newdata", newdata = "data",
  re.form = c("ReForm", "REForm", "random.only"),
  ndraws = c("draws", "nsamples", "nreps", "nsim", "draw_ids"),
  level = c("prob", "probs", "conf.level"), conf.level = c("prob", "level"), interval = "se.fit",
  variables = c("pars", "variable", "regex_pars"), parm = c("pars", "variable"),
  prior_only = c("prior_PD", "sample_prior"), auxiliary = c("ziformula", "dispformula", "scale"),
  covariances = c("data2", "cov_ranef", "R"), precisions = "ginverse", se = c("sei", "vi"),
  nonlinear = c("nl", "nlf"), dpar = "nlpar", rescor = "set_rescor",
  k_threshold = "reloo", prob = "level",
  variable = c("pars", "variables"), type = c("plotfun", "scale")
)

# Other packages' arguments that have no equivalent in lqmc, named by the hint to show for them.
unmatched_arguments <- list(
  "lqmc samples the exact posterior." = c("REML", "nAGQ", "method", "algorithm", "optimizer"),
  "Progress bars follow the options of the cli package." = c("refresh", "silent", "verbose"),
  "lqmc preconditions the posterior automatically." = c("QR", "sparse"),
  "Nothing is compiled; keep a fit with `saveRDS()`." = c("backend", "file", "save_pars"),
  "A new group always gets a new random effect." = c(
    "allow.new.levels", "allow_new_levels", "sample_new_levels"
  ),
  "Take the draws from `as.matrix()` or `posterior_epred()`." = c("summary", "robust"),
  "Give `loo()` a `k_threshold` for exact refits." = "moment_match"
)

# Further arguments that change the result of a method for other packages' models.
consequential_arguments <- c(
  "newdata", "data", "subset", "weights", "offset", "type", "terms", "dispersion", "newparams",
  "use.u", "full", "contrasts.arg", "xlev", "exponentiate", "conf.method", "scales", "joint",
  "re.form", "re_formula", "dpar", "resp", "marginal", "times", "component", "effects", "exclude",
  "ndraws", "level", "vcov", "vcov.", "cluster", "transform", "incl_autocor", "point_estimate",
  "r_eff", "whichel", "drop", "scaled", "rescale"
)

# The values at which some of those arguments ask for what lqmc does anyway. For the others, they
# are NULL and FALSE.
neutral_values <- list(
  summary = TRUE, allow.new.levels = TRUE, allow_new_levels = TRUE, sample_new_levels = "gaussian",
  conf.method = "quantile", use.u = TRUE
)

# Says whether ignoring another package's argument could change a method's result. `known` has the
# names of the method's own arguments. `value` is evaluated only if the name calls for that.
changes_result <- function(name, value, known) {
  ignorable <- c("refresh", "silent", "verbose", "QR", "sparse", "backend")
  listed <- name %in% c(consequential_arguments, setdiff(unlist(unmatched_arguments), ignorable)) ||
    any(entries_containing(equivalent_arguments, name) %in% known)
  listed && !is.null(value) && !identical(value, neutral_values[[name]] %||% FALSE)
}

entries_containing <- function(table, name) names(Filter(function(names) name %in% names, table))

# Stops with advice if `name` is an argument from another package. `known` lists the arguments that
# the lqmc function accepts.
refuse_foreign_argument <- function(name, known) {
  instead <- intersect(entries_containing(equivalent_arguments, name), known)
  if (length(instead) > 0) {
    abort(
      "argument", "{.arg {instead[1]}} is lqmc's equivalent of {.arg {name}}.",
      switch(instead[1],
        tolerance = "It sets the precision, and the sampler then tunes itself. Or give {.arg m}, for
                     2^m - 1 steps.",
        formula = "Write the random effects in it, as in {.code y ~ x + (1 | g)}.",
        prior_sd = "{.arg prior_cor} covers the correlations.",
        auxiliary = if (name == "ziformula") {
          "Write {.code auxiliary = list(zi = ~ x)}, with a family such as
           {.val zero_inflated_poisson} or {.val zero_inflated_neg_binomial}."
        } else {
          "For example {.code auxiliary = list(sigma = ~ x, zi = ~ z)}."
        },
        nonlinear = "It has a formula for each parameter, as in {.code list(a = ~ 1, b = ~ x)}.",
        covariances = if (name == "data2") "The map of {.fn car} needs no such argument.",
        se = "It takes standard errors, not variances."
      )
    )
  }
  if (name %in% c("autocor", "correlation")) {
    abort("argument", "{.code ar1(time | g)} in the formula is lqmc's nearest equivalent of
                       {.arg {name}}.",
            "{.fn unstr}, {.fn gp} and {.fn car} give other correlations, and a known one goes in
             {.arg covariances}.")
  }
  reason <- entries_containing(unmatched_arguments, name)
  if (length(reason) > 0) abort("argument", "lqmc has no equivalent of {.arg {name}}.", reason)
}

# Stops with an error that gives the lqmc equivalent of another package's prior. `written` is the
# unevaluated call, such as normal(0, 1), and `name` is the lqmc argument that received it. If a
# brms `class` such as "sd" is given, the error suggests the argument for that class instead.
abort_foreign_prior <- function(written, name, class = NULL) {
  numbers <- Filter(is_numbers, lapply(as.list(written)[-1], function(argument) {
    try_or_null(eval(argument, baseenv()))
  }))
  kind <- function_name(written)
  instead <- switch(kind,
    normal = ,
    student_t = ,
    cauchy = ,
    exponential = ,
    gamma = ,
    lognormal = ,
    beta = ,
    uniform = ,
    constant = ,
    lkj = as.call(c(as.name(paste0("prior_", kind)), numbers)),
    inv_gamma = as.call(c(quote(prior_inverse_gamma), numbers)),
    std_normal = quote(prior_normal(0, 1)),
    hs = ,
    horseshoe = quote(prior_horseshoe()),
    decov = quote(prior_exponential())
  )
  by_class <- c(
    b = "prior", Intercept = "prior_intercept", sigma = "prior_sigma", sd = "prior_sd",
    cor = "prior_cor", shape = "prior_shape", nu = "prior_aux", phi = "prior_aux",
    zi = "prior_aux", hu = "prior_aux"
  )
  if (isTRUE(class %in% names(by_class))) name <- by_class[[class]]
  if (is.null(instead)) {
    abort("prior", "lqmc has no equivalent of the prior {.code {deparse1(written)}}.",
          "{.code ?lqmc::priors} lists those that it offers.")
  }
  abort(
    "prior", "{.code {name} = {deparse1(instead)}} is lqmc's equivalent of
              {.code {deparse1(written)}}.",
    "Each kind of parameter has its own argument, and no prior is rescaled: see
     {.code ?lqmc::priors}."
  )
}

refuse_foreign_prior <- function(prior, name) {
  parsed <- function(text) try_or_null(str2lang(text))
  if (inherits(prior, "brmsprior") && any(prior$prior != "")) {
    row <- which(prior$prior != "")[1]
    abort_foreign_prior(parsed(prior$prior[row]), name, prior$class[row])
  }
  if (is_string(prior) && is.call(parsed(prior))) abort_foreign_prior(parsed(prior), name)
  if (is.list(prior) && is_string(prior[["dist"]])) {
    kind <- if (prior$dist == "t") "student_t" else prior$dist
    numbers <- switch(kind,
      exponential = list(1 / prior$scale), lkj = list(prior$regularization),
      student_t = prior[c("df", "location", "scale")], prior[c("location", "scale")]
    )
    abort_foreign_prior(as.call(c(as.name(kind), unname(Filter(is_numbers, numbers)))), name)
  }
}

# Checks the unevaluated prior arguments of `call` for functions from brms or rstanarm. If that
# package is not attached, evaluating them would fail before any advice could be given.
refuse_unattached_priors <- function(call, home) {
  for (name in grep("^prior", names(call), value = TRUE)) {
    written <- call[[name]]
    while (is_call_to(written, c("c", "+")) && length(written) > 1) written <- written[[2]]
    if (!is_unknown_prior_call(written, home)) next
    if (is_call_to(written, c("prior", "set_prior")) && length(written) > 1) {
      text <- if (is.character(written[[2]])) written[[2]] else deparse1(written[[2]])
      class <- as.character(written$class %||% "b")[1]
      refuse_foreign_prior(structure(list(prior = text, class = class), class = "brmsprior"), name)
    }
    if (!startsWith(function_name(written), "prior_")) abort_foreign_prior(written, name)
  }
}

# Returns TRUE if a call cannot be evaluated to a prior, because its function either does not exist
# or is base R's gamma() or beta().
is_unknown_prior_call <- function(written, home) {
  if (!is.call(written) || !is.name(written[[1]])) {
    return(FALSE)
  }
  f <- called_function(written, home)
  is.null(f) || identical(f, base::gamma) || identical(f, base::beta)
}
