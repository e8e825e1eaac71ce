#' Summarise functions of the parameters
#'
#' Gives the posterior summary of a contrast, a ratio or any other function of the parameters. The
#' mean of a logical expression, such as `x < 0`, is its posterior probability.
#'
#' In an expression, each parameter is a vector of posterior draws, so use `pmax()` rather than
#' `max()`. Put a name that has brackets or a colon in backticks.
#'
#' A ratio whose denominator can be near 0 has no mean. For such a heavy-tailed quantity, the mean
#' or standard deviation is `NA`, and the quantiles are still valid.
#'
#' The results use the whole run as well as the stored draws, so a linear contrast is as precise as
#' the parameters in it.
#'
#' ggplot2 also has a function `derive()`. If you attach ggplot2 after lqmc, write `lqmc::derive()`.
#' Called with no arguments, this function acts as that of ggplot2.
#'
#' @param fit An `lqmc_fit` from [lqmc()].
#' @param ... Expressions, preferably named. Each may use the names of those before it.
#' @inheritParams summary.lqmc_fit
#' @return A data frame of class `lqmc_summary`, with a row for each expression.
#' @concept hypothesis
#' @concept contrast
#' @seealso [expectation()] for the mean of any function over every step.
#' @export
#' @examples
#' fit <- lqmc(breaks ~ wool + tension, data = warpbreaks, family = neg_binomial(), seed = 1)
#' derive(fit, ratio = exp(woolB), fewer = ratio < 1, gap = tensionH - tensionM)
derive <- function(fit, ..., probs = NULL, errors = FALSE) {
  # derive() masks ggplot2::derive(), which takes no arguments, so such a call is passed on to it.
  if (nargs() == 0) {
    return(getExportedValue("ggplot2", "derive")())
  }
  check_supplied("fit")
  fit <- check_fit(fit)
  probs <- check_probs(probs)
  check_flag(errors, "errors")
  found <- derived_values(fit, eval(substitute(alist(...))), parent.frame())
  table <- do.call(rbind, Map(summarise_derived, found, names(found), list(fit), list(probs)))
  if (!errors) table <- table[!endsWith(names(table), "_error")]
  new_summary(`row.names<-`(table, NULL), nrow(table), derived_verdict(fit, table))
}

# Returns, for each expression, its `values` at the stored draws and the positions of the model
# variables that it depends on (`used`).
derived_values <- function(fit, expressions, home) {
  if (length(expressions) == 0) {
    abort("argument", "Give {.fn derive} an expression, such as {.code ratio = exp(x)}.")
  }
  labels <- element_names(expressions)
  labels[labels == ""] <- vapply(expressions[labels == ""], deparse1, "")
  variables <- fit$model$variables
  found <- list()
  for (k in seq_along(expressions)) {
    any_nested_call(expressions[[k]], refuse_unquoted_name, variables)
    names <- free_names(expressions[[k]])$variables
    earlier <- found[intersect(names, names(found))]
    direct <- which(variables %in% setdiff(names, names(earlier)))
    inputs <- c(
      lapply(stats::setNames(direct, variables[direct]), function(j) c(fit$draws[, , j])),
      lapply(earlier, `[[`, "values")
    )
    used <- union(direct, unlist(lapply(earlier, `[[`, "used")))
    found[[labels[k]]] <- list(
      values = evaluate_derived(expressions[[k]], labels[k], inputs, home, fit), used = used
    )
  }
  found
}

evaluate_derived <- function(expression, label, inputs, home, fit) {
  others <- setdiff(free_names(expression)$variables, names(inputs))
  unknown <- Filter(function(name) !exists(name, home), others)
  if (length(unknown) > 0 || length(inputs) == 0) {
    abort(
      "argument",
      if (length(unknown) > 0) "{.field {unknown[1]}} is not a variable of the fit." else
        "{.code {deparse1(expression)}} uses no variable of the fit.",
      "They are {brief_list(fit$model$variables, 120)}. Put a name that has punctuation in
       backticks."
    )
  }
  values <- with_context(
    eval(expression, inputs, home), "argument", sprintf("`%s` cannot be computed", label)
  )
  if (!(is.numeric(values) || is.logical(values)) || length(values) != stored_draw_count(fit)) {
    abort("argument", "{.field {label}} must be a number for each draw, not {describe(values)}.",
          "Each variable is a vector of draws, so write {.fn pmax}, {.fn ifelse} and {.code &}.")
  }
  if (!all(is.finite(values))) {
    abort("argument", "{.field {label}} is {values[!is.finite(values)][1]} in some draws.")
  }
  if (any_nested_call(expression, depends_on_other_draws, inputs, home)) {
    abort(
      "argument", "{.field {label}} mixes different draws, so it has no posterior.",
      "Each variable is a vector of draws. Write {.code a + b} for {.code sum(a, b)}, and {.fn pmax}
       for {.fn max}. Give each element of a vector an expression of its own."
    )
  }
  values
}

# Says whether `test` is TRUE for the expression or for any call nested within it.
any_nested_call <- function(expression, test, ...) {
  is.call(expression) && (
    test(expression, ...) ||
      any(vapply(Filter(is.call, as.list(expression)), any_nested_call, NA, test, ...))
  )
}

# Says whether an expression's value for one draw depends on the other draws, as with sum(), or on
# the draw's position, as when a short vector is recycled. The test replaces all the draws by copies
# of one draw, and checks that the value for that draw is unchanged.
depends_on_other_draws <- function(expression, inputs, home) {
  at <- function(inputs, seed = 1) {
    with_seed(seed, try_or_null(suppressWarnings(eval(expression, inputs, home))))
  }
  count <- length(inputs[[1]])
  values <- at(inputs)
  # The test is skipped for an expression that uses random numbers, as its value is not repeatable.
  if (!is_numbers(values) || !length(values) %in% c(1, count) ||
        !identical(at(inputs, 2), values)) {
    return(FALSE)
  }
  outside <- look_up_inputs(setdiff(free_names(expression)$variables, names(inputs)), NULL, home)
  has_outside_draws <- any(vapply(outside, varies_by_row, NA, count))
  values <- rep_len(values, count)
  !all_are(unique(c(which.min(values), which.max(values), count)), function(k) {
    alone <- at(lapply(inputs, function(draws) rep(draws[k], count)))
    if (has_outside_draws) alone <- alone[min(k, length(alone))]
    length(alone) > 0 && isTRUE(all(abs(alone - values[k]) <= 1e-8 * abs(values[k])))
  })
}

# Rejects a variable name such as wt:am or I(x^2) that is written without backticks, because R would
# evaluate it as a call on the draws of other variables.
refuse_unquoted_name <- function(call, variables) {
  written <- deparse1(call)
  if (written %in% variables || (is_call_to(call, ":") && any(all.vars(call) %in% variables))) {
    abort(
      "argument", "Without backticks, {written} would be computed, not taken as a variable's name.",
      "The variables are {brief_list(variables, 120)}."
    )
  }
  FALSE
}

summarise_derived <- function(derived, label, fit, probs) {
  derived_fit <- single_variable_fit(fit, as.numeric(derived$values))
  quantiles <- derived_quantiles(fit, derived_fit, derived, probs)
  moments <- if (is_pooled(fit)) {
    pooled_derived_moments(derived_fit$draws, fit, derived$used)
  } else {
    derived_moments(derived_fit$draws, fit, derived$used)
  }
  # An event that occurs in no draw, or in all, has a sample sd of 0, but its probability is still
  # uncertain. Its Monte Carlo standard error is set to 1 / (number of draws).
  if (is.logical(derived$values) && moments$sd == 0) {
    moments[c("mcse", "error")] <- 1 / length(derived$values)
  }
  if (is.logical(derived$values)) moments$mean <- min(max(moments$mean, 0), 1)
  moments <- mask_undefined_moments(moments, undefined_moment_flags(cbind(c(derived_fit$draws))))
  summary_table(label, c(moments, list(rhat = split_rhat(derived_fit$draws))), quantiles, probs)
}

# Returns a copy of the fit whose only variable has the draws `values`. Only the fields that
# stored_draw_quantiles() reads are valid in the copy.
single_variable_fit <- function(fit, values) {
  fit$draws <- array(values, c(dim(fit$draws)[1:2], 1))
  fit$model$variables <- "derived"
  fit
}

derived_quantiles <- function(fit, derived_fit, derived, probs) {
  stored <- stored_draw_quantiles(derived_fit, probs, 1L, errors = TRUE)
  if (length(derived$used) != 1 || is.logical(derived$values)) {
    return(stored)
  }
  x <- c(fit$draws[, , derived$used])
  distinct <- which(!duplicated(x))[order(x[!duplicated(x)])]
  signs <- unique(sign(diff(derived$values[distinct])))
  if (length(signs) != 1 || signs == 0) {
    return(stored)
  }
  whole <- posterior_quantiles(fit, if (signs > 0) probs else 1 - probs, derived$used)
  curve <- stats::splinefun(x[distinct], derived$values[distinct], "monoH.FC")
  inside <- c(whole$value > min(x) & whole$value < max(x))
  at <- whole$value[inside]
  interpolation <- curve(at) - stats::approx(x[distinct], derived$values[distinct], at)$y
  stored$value[inside] <- curve(at)
  stored$error[inside] <- sqrt((curve(at, 1) * whole$error[inside])^2 + interpolation^2)
  stored
}

derived_verdict <- function(fit, table) {
  table <- table[!is.na(table$sd), ]
  if (!is.null(first_diagnostic_failure(fit)) || anyNA(fit$estimates$error) || anyNA(table$error)) {
    return(fit_verdict(fit))
  }
  if (nrow(table) == 0) {
    return("OK: the chains agree.")
  }
  agreeing_verdict(fit, 1 / max(finite_or_zero(table$error / table$sd))^2)
}
