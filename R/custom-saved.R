# close_model() converts a custom model to plain data for saving, and open_model() restores it. The
# gradient at `point` is saved too, so that the restored functions can be checked against it.
#' @export
close_model.lqmc_model_custom <- function(model, point = NULL) {
  probe <- if (!is.null(point)) replicate(2, reference_evaluation(model, point), simplify = FALSE)
  # `probe` saves the model's value at one point, to check its functions when they are restored. It
  # is kept only if two evaluations agree, since functions that use random numbers would fail.
  model$probe <- if (!is.null(probe) && identical(probe[[1]], probe[[2]])) probe[[1]]
  if (is_compiled(model)) {
    model$source <- model$source["maker"]
  } else {
    model$frozen <- freeze(model[c("gradient", "potential")])
  }
  model[names(Filter(is.function, model[intersect(custom_function_names, names(model))]))] <- TRUE
  close_model.default(model)
}

#' @export
open_model.lqmc_model_custom <- function(model, coordinates = NULL) {
  if (is_compiled(model)) {
    return(if (is.function(model$joint)) check_compiled_loaded(model) else restore_compiled(model))
  }
  if (is.null(model[["frozen"]])) {
    return(with_custom_layout(model))
  }
  functions <- lapply(thaw(model$frozen), function(f) if (is.function(f)) wrap_restored_errors(f))
  model <- with_custom_layout(replace(model, c("gradient", "potential"), functions))
  if (!matches_saved_evaluation(model)) {
    abort("custom", "The model's saved functions no longer return the values that they returned when
                     it was fitted.",
          saved_function_hint)
  }
  replace(model, c("frozen", "probe"), list(NULL))
}

reference_evaluation <- function(model, point) c(evaluate_model(model, point), list(point = point))

matches_saved_evaluation <- function(model) {
  probe <- model[["probe"]]
  !is.list(probe) || isTRUE(all.equal(reference_evaluation(model, probe$point), probe))
}

wrap_restored_errors <- function(f) {
  force(f)
  function(theta) withCallingHandlers(f(theta), error = abort_restored_function)
}

abort_restored_function <- function(error) {
  if (!inherits(error, "lqmc_error")) {
    abort("custom", "The model's saved function failed: {conditionMessage(error)}",
          saved_function_hint, data = list(parent = error))
  }
}

saved_function_hint <- "A fit keeps only the variables that its functions name, and no options,
                        files or compiled code. Fit the model again."
