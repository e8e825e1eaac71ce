# Posterior draws of quantities that other packages ask for by name, such as the probability of a
# structural zero or the mean of the count part of a zero-inflated model.

# Returns the name of the family's zero-inflation or hurdle probability, if it has one.
zero_probability_name <- function(family) intersect(c("zi", "hu"), names(family$parameters))

dispersion_name <- function(family) {
  intersect(c("sigma", "shape", "phi"), names(family$parameters))
}

# Returns a named vector that translates the prediction types of glmmTMB and pscl (the names) to the
# `quantity` argument of quantity_draws() (the values). Types that the design's family lacks are
# left out.
foreign_prediction_types <- function(design) {
  family <- design_family(design)
  zero <- zero_probability_name(family)
  c(
    conditional = "cmean", zprob = zero, zero = zero, count = if (length(zero) > 0) "count",
    disp = setdiff(dispersion_name(family), if (has_se(design)) "sigma")
  )
}

# Returns draws as draw x observation, with a third dimension for any categories. `quantity` is:
# * "response": the expected response;
# * "link": the linear predictor;
# * "count": the mean of the untruncated base distribution of a zero-inflated or hurdle family;
# * "cmean": the mean given that the observation is not a structural zero;
# * "prob0": the total probability of a zero;
# * or the name of one of the family's parameters.
# A non-NULL `offset` replaces the offset of the mean's predictor.
quantity_draws <- function(fit, r, newdata, re_form, quantity, offset = NULL,
                           draws = some_draws(fit)) {
  family <- fit_family(fit, r)
  draws_of <- function(quantity) quantity_draws(fit, r, newdata, re_form, quantity, offset, draws)
  zero <- zero_probability_name(family)
  truncated <- family$zeros == "hurdle" && family$discrete
  if (inherits(re_form, "lqmc_averaging") && quantity %in% c("count", "cmean", "prob0")) {
    abort("argument", "{.arg marginal} applies only to the expected response or a distributional
                       parameter.")
  }
  switch(quantity,
    response = ,
    link = {
      kind <- if (quantity == "link") "link" else "mean"
      rows <- prediction_rows(fit, r, newdata, re_form, kind)
      if (!is.null(offset)) rows$offset[] <- offset
      restore_omitted_columns(predict_rows(fit, rows, draws, kind), rows)
    },
    count = if (truncated) exp(draws_of("link")) else draws_of("cmean"),
    cmean = draws_of("response") / if (length(zero) > 0) 1 - draws_of(zero) else 1,
    prob0 = if (family$zeros == "hurdle") {
      draws_of(zero)
    } else {
      parameters <- sapply(names(family$parameters), draws_of, simplify = FALSE)
      1 - family$upper_tail(0, draws_of("count"), parameters, 1)
    },
    dpar_draws_by_observation(fit, r, newdata, re_form, quantity, draws)
  )
}

dpar_draws_by_observation <- function(fit, r, newdata, re_form, name, draws) {
  if (!name %in% names(fit_response(fit, r)$predictors)) {
    rows <- nrow(newdata %||% fit_response(fit, r)$frame)
    return(matrix(family_parameter_draws(fit, r, draws)[[name]], nrow(draws), rows))
  }
  prediction_draws(fit, r, newdata, re_form, draws, "mean", name)
}

# Checks that `name` is a distributional parameter that has a single value for each observation. The
# parameter need not have a formula. Returns `name`, or NULL if the mean is asked for.
check_parameter_name <- function(name, design) {
  if (is.null(name) || identical(name, "mu")) {
    return(NULL)
  }
  family <- design_family(design)
  single <- names(Filter(function(parameter) is.null(parameter$names), family$parameters))
  names <- c("mu", single, names(design$predictors))
  check_choice(name, "dpar", setdiff(names, if (has_se(design)) "sigma"))
}

# Returns a `re.form` that keeps the random-effect terms whose grouping variables are all in
# `names`.
re_form_for_groups <- function(design, names) {
  kept <- Filter(function(term) {
    all(source_variables(design, names(term$parts)) %in% names)
  }, random_effect_terms(design$terms))
  bars <- lapply(kept, function(term) call("|", term$effects[[2]], join_calls(":", term$parts)))
  eval(call("~", Reduce(add_term, unique(bars), 0)), baseenv())
}
