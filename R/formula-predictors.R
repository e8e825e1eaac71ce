# Queries and selects the predictors in the design of a response: see new_predictor().

# Returns, for each predictor, the prefix for the names of its coefficients and random effects. The
# prefix is the parameter's name, such as "sigma", or NULL for the mean.
predictor_prefixes <- function(design) c(list(NULL), names(design$predictors)[-1])

# Returns the names of the distributional parameters for which the user gave a formula.
auxiliary_parameter_names <- function(design) {
  setdiff(names(predictors_in_argument(design, "auxiliary")), if (has_se(design)) "sigma")
}

# Returns the names of all distributional and nonlinear parameters for which the user gave a
# formula. These are the values that `dpar` may take.
dpar_names <- function(design) {
  setdiff(names(design$predictors)[-1], if (has_se(design)) "sigma")
}

# Returns the predictors for which the user gave a formula in the named `argument` of lqmc().
given_predictors <- function(design, argument) {
  predictors <- predictors_in_argument(design, argument)
  predictors[names(predictors) %in% dpar_names(design)]
}

# Returns the indices of the linear predictors that a prediction of this `kind` depends on:
#   "link"     that of the mean, and those of any parameters in its nonlinear formula
#   "mean"     also those of distributional parameters that affect the mean, such as `zi`
#   any other  all of them
# If `dpar` names a parameter, only that parameter's predictor is needed.
needed_predictors <- function(design, kind, dpar = NULL) {
  names <- names(design$predictors)
  needed <- dpar %||% c(
    "mu", design$predictors$mu$expression$parameters,
    switch(kind, link = NULL, mean = design_family(design)$in_mean, names)
  )
  which(names %in% needed)
}

check_dpar <- function(dpar, design) {
  if (is.null(dpar) || identical(dpar, "mu")) {
    return(NULL)
  }
  offered <- if (mu_predictor_count(design_family(design)) == 1) dpar_names(design)
  if (!is_string(dpar) || !dpar %in% offered) {
    abort_argument(
      "dpar", dpar, toString(c(dQuote(offered, FALSE), "NULL")),
      "It names a parameter that has one formula in {.arg auxiliary} or {.arg nonlinear}."
    )
  }
  dpar
}

# Selects the linear predictors whose indices are `numbers`. Returns the design without the terms
# (such as random effects) of the other predictors. The design gains a field `kept`, which records
# the indices and the model-frame columns that the selected predictors need.
keep_predictors <- function(design, numbers = seq_along(design$predictors)) {
  formula_of <- predictor_table(design$predictors$mu, design_family(design))$formula
  design$terms <- Filter(function(term) formula_of[term$predictor] %in% numbers, design$terms)
  kept <- design$predictors[numbers]
  smooths <- Filter(function(smooth) smooth$predictor %in% numbers, design[["smooths"]])
  design$kept <- list(
    predictors = numbers, groups = grouping_factor_columns(design$terms),
    offsets = c(unlist(lapply(unname(kept), `[[`, "offsets")),
                if (has_se(design) && "sigma" %in% names(kept)) "(se)",
                if (1 %in% numbers) intersect("(truncated)", names(design$frame))),
    columns = union(
      kept[["mu"]]$expression$covariates,
      covariate_columns(lapply(kept, `[[`, "fixed"), design$terms, smooths)
    )
  )
  design
}

# Returns TRUE if every predictor of a response is linear in the model's variables, such as the
# coefficients and random effects. That is not so if the formula is nonlinear, or if a term computes
# its effects from other variables, as a monotonic term does.
is_linear_in_variables <- function(design) {
  !is_nonlinear(design$predictors$mu) && !any(vapply(design$terms, is_derived, NA))
}

# Quadrature over the random effects needs a model with one response and linear predictors. This
# test must agree with the function of the same name in src/entry-regression.c.
has_one_linear_response <- function(design) {
  !has_several_responses(design) && is_linear_in_variables(design$responses[[1]])
}

# Returns the family that is used for fitting, which may differ from the family that the user gave.
# A Gaussian response with known standard errors is fitted by weighted least squares, with weights
# 1 / se^2 and sigma fixed at 1. Precision weights also serve as least-squares weights.
#
# If the formula is nonlinear, or the residuals are correlated between responses, neither becomes a
# least-squares weight. Each then scales an observation's sigma instead.
working_family <- function(design) {
  family <- design_family(design)
  nonlinear <- is_nonlinear(design$predictors$mu)
  rescor <- isTRUE(design[["rescor"]])
  if (nonlinear || (has_precision_weights(design) && rescor)) family$least_squares <- FALSE
  if (!has_se(design) || !family$plain$least_squares || nonlinear || rescor) {
    return(family)
  }
  family <- replace(family$plain, "scaling", 0)
  family$parameters$sigma$known <- 1
  family
}

# Returns the right side of the formula for linear predictor k, where k = 1 is the mean. Any `.` is
# expanded to the columns of the data, because update.formula() has no data from which to expand it.
expanded_rhs <- function(design, k) {
  side <- design$predictors[[k]]$written
  if (!"." %in% all.vars(side)) {
    return(side)
  }
  smooths <- Filter(function(smooth) smooth$predictor == k, design[["smooths"]])
  others <- c(unique(lapply(smooths, `[[`, "written")), terms_apart_from_fixed(side))
  Reduce(add_term, others, design$predictors[[k]]$fixed[[2]])
}

# Applies expanded_rhs() to some of a design's `predictors`, keeping their names.
expanded_rhs_list <- function(design, predictors) {
  Map(function(predictor, k) expanded_rhs(design, k), predictors,
      match(names(predictors), names(design$predictors)))
}

terms_apart_from_fixed <- function(side) {
  split_terms(side, function(term) is_group_term(term) || is_structured_term(term))$bars
}

add_term <- function(side, term) call("+", side, if (is_bar(term)) call("(", term) else term)

# Returns the fixed effects of the mean as the right side of a formula. For a nonlinear formula, the
# result is the sum of its covariates and its parameters' fixed effects. For example,
# y ~ a * exp(b * x) with a ~ g and b ~ 1 gives 1 + x + g.
fixed_effects_rhs <- function(design) {
  mean <- design$predictors$mu
  if (!is_nonlinear(mean)) {
    return(mean$fixed[[2]])
  }
  labels <- lapply(design$predictors[mean$expression$parameters], function(predictor) {
    lapply(labels(predictor$fixed), str2lang)
  })
  columns <- lapply(mean$expression$covariates, function(name) {
    if (is.name(design$expressions[[name]])) as.name(name) else str2lang(name)
  })
  Reduce(add_term, unique(c(columns, unlist(unname(labels)))), 1)
}

# Returns the right side of a linear formula with every term that the mean depends on, because other
# packages cannot read a nonlinear formula.
rhs_with_all_mean_terms <- function(design) {
  if (!is_nonlinear(design$predictors$mu)) {
    return(expanded_rhs(design, 1))
  }
  needed <- needed_predictors(design, "link")
  smooths <- Filter(function(smooth) smooth$predictor %in% needed, design$smooths)
  bars <- lapply(needed[-1], function(k) terms_apart_from_fixed(expanded_rhs(design, k)))
  others <- c(lapply(smooths, `[[`, "written"), unlist(bars))
  Reduce(add_term, unique(others), fixed_effects_rhs(design))
}
