#' @rdname accessors
#' @importFrom stats update
#' @export
update.lqmc_regression <- function(object, formula. = NULL, ..., evaluate = TRUE) { # nolint
  fit <- check_regression(object, "object")
  frame <- parent.frame()
  written <- as.list(substitute(list(...)))[-1]
  if (length(written) > 0 && (is.null(names(written)) || any(names(written) == ""))) {
    abort("argument", "Every change given to {.fn update} needs a name.")
  }
  changes <- written
  for (i in which(!names(written) %in% row_arguments)) {
    # An argument that cannot be evaluated is passed on as written, so that lqmc() reports the
    # error.
    changes[i] <- tryCatch(list(...elt(i)), error = function(error) written[i])
  }
  removed <- names(changes)[vapply(changes, is.null, NA)]
  home <- updated_formula_env(fit, formula., written[names(written) %in% row_arguments], frame)
  kept <- original_fit_arguments(fit, setdiff(names(fit$call)[-1], names(changes)), home)
  arguments <- replace(kept, names(changes), changes)
  arguments[removed] <- NULL
  arguments$formula <- updated_formulas(fit$model$design, formula., home)
  for (name in intersect(c("auxiliary", "nonlinear"), names(changes))) {
    arguments[[name]] <- updated_parameter_formulas(
      changes[[name]], stored_formulas(fit$model$design$responses, name, home), home
    )
  }
  arguments <- with_weight_type(drop_unused_settings(arguments, names(kept)), fit, names(changes))
  record <- replace(as.list(fit$call), names(written), written)
  record$weight_type <- arguments[["weight_type"]]
  record <- as.call(c(quote(lqmc), record[intersect(names(record), names(arguments))]))
  if (!"data" %in% names(changes)) arguments <- with_fit_data(fit, arguments, names(changes), home)
  if (!check_flag(evaluate, "evaluate")) {
    return(reproducible_lqmc_call(record, arguments, frame))
  }
  # A prior kept from the old fit may apply to no parameter of the new model. The user did not give
  # that prior to update(), so the warning about it is suppressed.
  refit <- withCallingHandlers(
    eval(as.call(c(quote(lqmc::lqmc), arguments)), frame),
    lqmc_warning_prior = function(warning) {
      if (isTRUE(warning[["argument"]] %in% names(kept))) invokeRestart("muffleWarning")
    }
  )
  refit$call <- call_without_environments(record, refit$model$design)
  refit
}

# Returns the environment for the new fit's formulas. A name used in the arguments of update() is
# looked up where those were written. A constant or function that only the old fit's formulas use
# keeps the value that the fit stored.
updated_formula_env <- function(fit, formula, extras, frame) {
  design <- fit$model$design
  constants <- stored_formula_constants(design$responses, c(
    design$formula,
    formulas_by_dpar(design$responses, function(x) lapply(x$predictors[-1], `[[`, "written")),
    as.list(fit$call)[intersect(row_arguments, names(fit$call))]
  ))
  first <- if (is.list(formula)) formula[1][[1]] else formula
  where <- if (inherits(first, "formula")) environment(first)
  given <- look_up_inputs(setdiff(variable_names_in(c(formula)), "."), NULL, where %||% frame)
  constants[names(look_up_inputs(variable_names_in(extras), NULL, frame))] <- NULL
  list2env(replace(constants, names(given), given), parent = frame)
}

# Returns the values that the lqmc() arguments in `names` had in the original fit. A fit that was
# saved in a format below 6 stored only some of these values. Any value that is not stored is
# evaluated again from the fit's call.
original_fit_arguments <- function(fit, names, home) {
  design <- fit$model$design
  covariances <- do.call(c, unname(lapply(design$responses, `[[`, "covariances")))
  truncated <- model_data(design)[["truncated"]]
  known <- c(
    if (!is.null(design[["arguments"]])) thaw(design$arguments), design$priors,
    fit[c("seed", "chains", "driver", "tolerance")], design["prior_only"],
    list(family = original_fit_family(design), weight_type = original_fit_weight_type(design)),
    list(covariances = covariances[!duplicated(names(covariances))]),
    list(precisions = stored_precisions(design)),
    sapply(c("auxiliary", "nonlinear"), stored_formulas, responses = design$responses, home = home,
           simplify = FALSE)
  )
  lapply(stats::setNames(nm = names), function(name) {
    if (name == "truncated" && !is.null(truncated)) {
      return(truncated)
    }
    if (name %in% c("formula", "data", row_arguments)) {
      return(fit$call[[name]])
    }
    if (name %in% names(known)) {
      return(known[[name]])
    }
    context <- sprintf("`update()` cannot find the fit's `%s`, so give it again", name)
    with_context(eval(fit$call[[name]], home), "argument", context)
  })
}

# Returns the fit's family, or a list of families if they differ between responses.
original_fit_family <- function(design) {
  calls <- lapply(design$responses, function(response) family_call(response$family))
  if (length(unique(calls)) == 1) eval(calls[[1]]) else lapply(calls, eval)
}

# Returns the fit's type of weights, or a list of types if they differ between responses. In fits
# saved before format 14, all weights are frequencies.
original_fit_weight_type <- function(design) {
  weighted <- Filter(function(response) "(weights)" %in% names(response$frame), design$responses)
  types <- lapply(weighted, function(response) response[["weight_type"]] %||% "frequency")
  if (length(unique(types)) == 1) types[[1]] else if (length(types) > 0) types
}

# If update() does not change the weights, they keep the `weight_type` that they had in the fit,
# even if the original call did not state it. `changed` names the arguments given to update().
with_weight_type <- function(arguments, fit, changed) {
  has_weights <- "weights" %in% names(arguments)
  if (!any(c("weight_type", if (has_weights) "weights") %in% changed)) {
    arguments$weight_type <- if (has_weights) original_fit_weight_type(fit$model$design)
  }
  arguments
}

# Drops the old fit's settings, such as contrasts and knots, for any variable that the new formulas
# do not use. `kept` names the arguments that were carried over from the old fit.
drop_unused_settings <- function(arguments, kept) {
  if ("nonlinear" %in% kept) arguments <- without_unused_parameters(arguments, "prior" %in% kept)
  used <- variable_names_in(unlist(c(arguments$formula, arguments$auxiliary, arguments$nonlinear)))
  for (name in intersect(c("contrasts", "knots", "covariances", "precisions"), kept)) {
    needed <- vapply(names(arguments[[name]]), function(label) {
      written <- try_or_null(all.vars(str2lang(label)))
      label %in% used || all(written %in% used)
    }, NA)
    arguments[name] <- list(if (any(needed)) arguments[[name]][needed])
  }
  arguments
}

without_unused_parameters <- function(arguments, keeps_prior) {
  used <- variable_names_in(c(arguments$formula))
  is_used <- function(name) any(name == used | endsWith(name, paste0("_", used)))
  gone <- Filter(Negate(is_used), names(arguments$nonlinear))
  arguments$nonlinear[gone] <- NULL
  if (keeps_prior && is_prior_list(arguments[["prior"]])) {
    arguments$prior[gone] <- NULL
  }
  arguments
}

# Returns a call to lqmc() that gives the updated fit when it is evaluated in `frame`. `record` has
# the arguments as the user wrote them, and `arguments` has their values. An argument stays as it
# was written if it still evaluates to the same value, and is otherwise replaced by that value.
reproducible_lqmc_call <- function(record, arguments, frame) {
  for (name in setdiff(intersect(names(arguments), names(record)), c("formula", row_arguments))) {
    value <- tryCatch(eval(record[[name]], frame), error = identity)
    same <- if (name == "family") {
      specs <- lapply(list(value, arguments$family), function(family) {
        listed <- is.list(family) && !is.object(family)
        try_or_null(unname(lapply(if (listed) family else list(family), check_family)))
      })
      identical(specs[[1]], specs[[2]])
    } else {
      identical(value, arguments[[name]])
    }
    if (same) arguments[name] <- list(record[[name]])
  }
  as.call(c(quote(lqmc), arguments))
}
