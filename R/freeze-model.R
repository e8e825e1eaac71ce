# A model as plain data, and back again. The gradient at `point` is kept to check the copy by.
freeze_model <- function(model, point = NULL) {
  if (model$kind != "custom") {
    return(model)
  }
  probe <- if (!is.null(point)) replicate(2, probe_model(model, point), simplify = FALSE)
  # A gradient that uses random numbers cannot be checked.
  model$probe <- if (!is.null(probe) && identical(probe[[1]], probe[[2]])) probe[[1]]
  if (is_compiled(model)) {
    return(without_source(model))
  }
  model$frozen <- freeze(model[c("gradient", "potential")])
  model[c("gradient", "potential")] <- list(TRUE, if (has_potential(model)) TRUE)
  model
}

probe_model <- function(model, point) c(evaluate_model(model, point), list(point = point))

passes_probe <- function(model) {
  probe <- model[["probe"]]
  !is.list(probe) || isTRUE(all.equal(probe_model(model, probe$point), probe))
}

thaw_model <- function(model) {
  if (!is.list(model) || !identical(model$kind, "custom")) {
    return(model)
  }
  if (is_compiled(model)) {
    return(with_source(model))
  }
  roles <- c("gradient", "potential")
  functions <- if (is.null(model$frozen)) {
    with_context(thaw_format_1_values(model[roles]), "malformed", "The fit's model is damaged")
  } else {
    thaw(model$frozen)
  }
  model[roles] <- lapply(functions, function(f) if (is.function(f)) guard_thawed(f))
  if (!passes_probe(model)) {
    abort("custom", "The model's saved functions no longer give the values that they gave.",
          saved_function_hint)
  }
  model[c("frozen", "probe")] <- NULL
  model
}

guard_thawed <- function(f) {
  force(f)
  function(theta) withCallingHandlers(f(theta), error = abort_thawed)
}

abort_thawed <- function(error) {
  if (!inherits(error, "lqmc_error")) {
    abort("custom", "The model's saved function failed: {conditionMessage(error)}",
          saved_function_hint, data = list(parent = error))
  }
}

saved_function_hint <- "A fit keeps only the variables that its functions name, and no options,
                        files or compiled code. Fit the model again."
