# Errors for formula terms written as in brms, lme4, survival or other packages. Each error says
# what to write in lqmc.

equivalent_terms <- c(
  trials = "cbind(successes, trials - successes) ~ ...", weights = "weights = w",
  subset = "subset = rows", rate = "offset(log(exposure))", cluster = "(1 | id)",
  frailty = "(1 | id)", pspline = "s(x)", lo = "s(x)", pb = "s(x)",
  ridge = "prior = prior_normal(0, scale)", strata = "auxiliary = list(shape = ~ g)",
  trunc = "truncated = list(lower = 0, upper = limit)",
  cens = "Surv(time, event) ~ ...", se = "se = sei", gr = "(1 | g)", us = "(x | g)",
  ar = "ar1(time | g)", ar1 = "ar1(time | g)", mvbind = "cbind(y1, y2) ~ ...",
  arma = "ar1(time | g)", ma = "ar1(time | g)", cosy = "(1 | g)",
  te = "t2(x, z)", ti = "t2(x, z)", mm = "(1 | mm(g1, g2))", sar = "car(W, gr = area)",
  exp = "gp(x, y, cov = \"exponential\")", gau = "gp(x, y, cov = \"exp_quad\")",
  mat = "gp(x, y, cov = \"matern32\")", ou = "ar1(time | g)", toep = "unstr(visit, id)",
  propto = "covariances = list(g = A)"
)

# The equivalents of INLA's f(x, model = ), by model.
equivalent_inla_models <- c(
  iid = "(1 | x)", rw1 = "rw1(x)", rw2 = "rw2(x)", crw2 = "rw2(x)", ar1 = "ar1(x | 1)",
  ou = "ar1(x | 1)", besag = "car(W, gr = x, type = \"icar\")", bym = "car(W, gr = x)",
  bym2 = "car(W, gr = x)", besagproper = "car(W, gr = x)", generic0 = "precisions = list(x = Q)",
  iid2d = "(z | x)", linear = "x", seasonal = "s(x, bs = \"cc\")"
)

abort_inla_term <- function(term) {
  model <- term[["model"]] %||% "iid"
  instead <- if (is_string(model)) equivalent_inla_models[model] else "gp(lon, lat)"
  if (is.na(instead)) {
    abort("formula", "lqmc has no equivalent of INLA's model {.val {model}}.")
  }
  instead <- do.call(substitute, list(str2lang(instead), list(x = as.list(term)[2][[1]])))
  abort("formula", "{.code {deparse1(instead)}} is lqmc's nearest equivalent of
                    {.code {deparse1(term)}}.", "See {.code ?lqmc::structured_terms}.")
}

abort_foreign_term <- function(name, term) {
  if (name == "f") abort_inla_term(term)
  if (name %in% c("s", "t2")) {
    abort("formula", "The smooth {.code {deparse1(term)}} must be a term of its own.",
          "For a curve in each group, write {.code s(x, by = g)} or {.code s(x, g, bs = \"fs\")}.")
  }
  instead <- equivalent_terms[sub("^frailty[.].*", "frailty", name)]
  exact <- c(
    "trials", "weights", "subset", "rate", "cens", "trunc", "se", "gr", "us", "strata", "mvbind",
    "mm", "exp", "gau", "propto"
  )
  nearest <- if (name %in% exact) "" else "nearest "
  abort(
    "formula",
    if (is.na(instead)) {
      "lqmc has no equivalent of {.fn {name}}, in {.code {deparse1(term)}}."
    } else {
      paste0("{.code {instead}} is lqmc's ", nearest, "equivalent of {.fn {name}}.")
    },
    if (name == "strata") {
      "That gives each stratum its own Weibull shape; write {.code sigma} for the other families.
       Put {.code g} in the formula too, if its levels also differ in location."
    },
    if (name == "rate") {
      "For the negative binomial, brms multiplies the shape by the exposure too: add
       {.code auxiliary = list(shape = ~ offset(log(exposure)))}."
    },
    if (name %in% c("ar", "ar1")) {
      "It adds autocorrelated random effects to independent residuals. For one series, write
       {.code ar1(time | 1)}."
    },
    if (name == "us") "For the residuals of repeated measures, write {.code unstr(visit, id)}.",
    if (name == "gr") "A known covariance goes in {.code covariances = list(g = A)}.",
    if (any(vapply(as.list(term)[-1], is_bar, NA))) {
      "A random-effect term is {.code (x | g)}, or {.code diag(x | g)} for independent effects. For
       a logical \"or\", write {.code I(a | b)}."
    }
  )
}

# Stops with advice if the formula is a brms formula. `written` may be the object or the unevaluated
# call, since bf() cannot be evaluated unless brms is attached.
refuse_brms_formula <- function(written) {
  names <- if (is.call(written) && !is_call_to(written, "~")) all.names(written)
  makers <- c("bf", "brmsformula", "mvbf", "mvbrmsformula")
  if (!inherits(written, "bform") && !any(makers %in% names)) {
    return(invisible())
  }
  nonlinear <- if (is.call(written)) {
    grepl("\\bnl = T|nlf[(]", deparse1(written))
  } else {
    isTRUE(attr(written$formula, "nl"))
  }
  if (nonlinear) {
    abort("formula", "{.code nonlinear = list(a = ~ 1 + (1 | g), b = ~ 1)} is lqmc's equivalent of
                      {.fn bf} with {.code nl = TRUE}.", "Give the expression as a plain formula.")
  }
  if (inherits(written, "mvbrmsformula") || sum(names %in% makers) > 1 || "mvbind" %in% names) {
    abort("formula", "{.code list(y1 ~ x, y2 ~ z)} is lqmc's equivalent of several responses in
                      {.fn bf}.",
          "{.arg family} may be a list too, and {.arg rescor} is an argument.")
  }
  abort("formula", "A plain formula, such as {.code y ~ x + (1 | g)}, is lqmc's equivalent of
                    {.fn bf}.", "Formulas for other parameters go in {.arg auxiliary}.")
}

# Stops with advice if the formula uses another package's special terms. `variables` are the
# formula's variables as expressions, with the response first.
refuse_foreign_terms <- function(variables, inputs, home) {
  response <- without_parentheses(variables[[1]])
  if (is_bar(response)) {
    additions <- c(
      "trials", "weights", "se", "cens", "trunc", "rate", "mi", "subset", "thres", "cat", "dec",
      "index", "vreal", "vint"
    )
    for (term in term_variables(rhs_terms(response[[3]]))) {
      name <- sub("^resp_", "", function_name(term))
      if (name %in% additions) abort_foreign_term(name, term)
    }
  }
  if ("Intercept" %in% setdiff(vapply(variables, column_name, ""), names(inputs))) {
    abort(
      "formula", "{.code y ~ 1 + x} is lqmc's equivalent of {.code y ~ 0 + Intercept + x}.",
      "Your own {.arg prior_intercept} is already for the intercept where the predictors are 0."
    )
  }
  for (term in if (is_call_to(response, "Surv")) variables[-1] else variables) {
    if (is_foreign_special(term, home) || wraps_group_term(term, inputs, home)) {
      abort_foreign_term(function_name(term), term)
    }
  }
}

# Stops if the model frame has a penalised term from survival, gam or gamlss. Those packages give
# the term's column a special class, so the term is detected whichever function created it.
refuse_penalised_columns <- function(frame) {
  penalised <- names(Filter(function(column) inherits(column, c("coxph.penalty", "smooth")), frame))
  if (length(penalised) > 0) {
    abort(
      "formula",
      "{.code {penalised[1]}} carries a penalty of another package, which lqmc would lose.",
      "Write {.code s(x)} for a curve or {.code (1 | id)} for a frailty, or give a {.arg prior}."
    )
  }
}

called_function <- function(term, home) {
  if (is.name(term[[1]])) {
    return(get0(function_name(term), home, "function"))
  }
  try_or_null(eval(term[[1]], home))
}

is_foreign_special <- function(term, home) {
  specials <- c(
    "s", "t2", "te", "ti", "f", "ar1", "me", "mi", "cs", "gr", "mm", "mmc", "ar", "ma", "arma",
    "cosy", "sar", "fcor", "mvbind", "Surv", "Error", "strata", "strat", "cluster",
    "tt", "frailty", "frailty.gamma", "frailty.gaussian", "frailty.t", "ridge", "pspline",
    "lo", "pb"
  )
  is_call_to(term, specials) && is_special_term(term, home) &&
    (!is_call_to(term, "f") || "model" %in% names(term))
}

# Returns TRUE if the function that a term calls is undefined or comes from a package. Only then is
# a name such as s() or mo() read as a special term. A function that the user defined under that
# name is treated as an ordinary transformation.
is_special_term <- function(term, home) {
  f <- called_function(term, home)
  is.null(f) || isNamespace(environment(f) %||% emptyenv())
}

# Tests whether a call wraps a random-effects term, as toep(0 + t | g) does. In sqrt(a | b) with
# logical `a` and `b`, the bar is R's "or" instead.
wraps_group_term <- function(term, inputs, home) {
  if (!is.call(term) || is_bar(term)) {
    return(FALSE)
  }
  coerces <- is_call_to(term, c(
    "I", "!", "ifelse", "as.numeric", "as.double", "as.integer", "as.logical", "factor", "as.factor"
  ))
  is_truth <- function(side) {
    value <- try_or_null(suppressWarnings(eval(side, inputs, home)))
    is.logical(value) || (is.numeric(value) && all(value %in% c(0, 1, NA)))
  }
  any(vapply(Filter(is_bar, as.list(term)[-1]), function(bar) {
    sides <- as.list(without_parentheses(bar))[-1]
    is.numeric(sides[[1]]) ||
      (!coerces && (is.null(called_function(term, home)) || !all(vapply(sides, is_truth, NA))))
  }, NA))
}
