# Draws of the parts of a response's distribution that other packages ask for by name.

# The name of the family's probability of an extra zero, or of the parameter that sets its spread.
zero_parameter <- function(family) intersect(c("zi", "hu"), names(family$parameters))

spread_parameter <- function(family) {
  intersect(c("sigma", "shape", "phi"), names(family$parameters))
}

# The parts that glmmTMB and pscl have names for, among those that a design has.
named_parts <- function(design) {
  family <- design_family(design)
  zero <- zero_parameter(family)
  c(
    conditional = "cmean", zprob = zero, zero = zero, count = if (length(zero) > 0) "count",
    disp = setdiff(spread_parameter(family), if (has_se(design)) "sigma")
  )
}

# As draw x row, or with categories draw x row x category. `quantity` is one of:
# * "response": the expected response;
# * "link": the linear predictor;
# * "count": the mean of the base of a zero-inflated or hurdle family, with its own zeros;
# * "cmean": the mean of the rows that are not extra zeros;
# * "prob0": the probability of any zero;
# * the name of one of the family's parameters.
# An `offset` takes the place of the mean's own.
quantity_draws <- function(fit, r, newdata, re_form, quantity, offset = NULL,
                           draws = some_draws(fit)) {
  family <- fit_family(fit, r)
  part <- function(quantity) quantity_draws(fit, r, newdata, re_form, quantity, offset, draws)
  zero <- zero_parameter(family)
  truncated <- family$zeros == "hurdle" && family$discrete
  if (inherits(re_form, "lqmc_averaging") && quantity %in% c("count", "cmean", "prob0")) {
    abort("argument", "{.arg marginal} averages the response or a parameter, but not that part.")
  }
  switch(quantity,
    response = ,
    link = {
      kind <- if (quantity == "link") "link" else "mean"
      rows <- prediction_rows(fit, r, newdata, re_form, kind)
      if (!is.null(offset)) rows$offset[] <- offset
      restore_columns(predict_rows(fit, rows, draws, kind), rows)
    },
    count = if (truncated) exp(part("link")) else part("cmean"),
    cmean = part("response") / if (length(zero) > 0) 1 - part(zero) else 1,
    prob0 = if (family$zeros == "hurdle") {
      part(zero)
    } else {
      size <- if (length(spread_parameter(family)) > 0) part("shape") else Inf
      part(zero) + (1 - part(zero)) * stats::dnbinom(0, size = size, mu = part("count"))
    },
    parameter_by_row(fit, r, newdata, re_form, quantity, draws)
  )
}

parameter_by_row <- function(fit, r, newdata, re_form, name, draws) {
  if (!name %in% names(fit_response(fit, r)$predictors)) {
    rows <- nrow(newdata %||% fit_response(fit, r)$frame)
    return(matrix(parameter_draws(fit, r, draws)[[name]], nrow(draws), rows))
  }
  draws_by_row(fit, r, newdata, re_form, draws, "mean", name)
}

# Every parameter that has one value for each row, whether or not it has a formula.
check_parameter_name <- function(name, design, argument = "dpar") {
  if (is.null(name) || identical(name, "mu")) {
    return(NULL)
  }
  family <- design_family(design)
  single <- names(Filter(function(parameter) is.null(parameter$names), family$parameters))
  names <- c("mu", single, names(design$predictors))
  check_choice(name, argument, setdiff(names, if (has_se(design)) "sigma"))
}

# A `re.form` for the group terms whose grouping variables are all among `names`.
groups_among <- function(design, names) {
  kept <- Filter(function(term) {
    all(variables_behind(design, names(term$parts)) %in% names)
  }, group_terms(design$terms))
  bars <- lapply(kept, function(term) {
    group <- Reduce(function(left, part) call(":", left, part), unname(term$parts))
    call("(", call("|", term$effects[[2]], group))
  })
  eval(call("~", Reduce(function(left, bar) call("+", left, bar), unique(bars), 0)), baseenv())
}
