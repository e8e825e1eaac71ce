prediction_experiment <- function(..., data = NULL, response = NULL, m, replicates = 10,
                                  batch_size = NULL, kernel = NULL, driver = NULL, threads = NULL,
                                  seed, data_seed) {
  check_dots_empty(...)
  if (is.null(data)) {
    data <- datasets::quakes
    response <- response %||% "mag"
  }
  if (!is.null(kernel) && !is.null(batch_size)) {
    abort("argument", "With a {.arg kernel}, give {.arg batch_size} to the kernel itself.")
  }
  plan <- new_study_plan(m, kernel, driver, replicates, seed, threads)
  problem <- prediction_problem(data, response, data_seed)
  tuning <- NULL
  if (is.null(kernel)) {
    batch_size <- min(check_count(batch_size %||% 32, "batch_size"), problem$sizes[["train"]])
    tuning <- validate_step_sizes(problem, plan, batch_size)
    plan$kernel <- kernel_ula(tuning$step_size[which.min(tuning$validation_error)], batch_size)
  }
  cells <- study_grid(problem$model, plan)
  table <- replace(prediction_errors(problem, "test", cells), "integrand", "test error")
  notes <- sprintf(
    "%s training, %s validation and %s test rows; %d features; %d incomplete rows dropped.",
    problem$sizes[["train"]], problem$sizes[["validation"]], problem$sizes[["test"]],
    problem$model$dim - 1, problem$dropped
  )
  study <- new_study(
    table, paste("prediction of", response), plan, cells, NULL, close_model(problem$model), notes
  )
  study$tuning <- tuning
  study
}

# Returns a study's table, in which `mse` is the error of prediction on the named `subset` of the
# data.
prediction_errors <- function(problem, subset, cells) {
  run_cell <- langevin_averages(problem$model, builtin_integrands["mean"])
  run_study_grid(cells, run_cell, function(averages, name) {
    by_replicate <- rbind(problem$loss(subset, averages))
    c(mse = mean(by_replicate), se = chain_mcse(by_replicate), squared_bias = NA, variance = NA)
  })
}

# Returns the validation error of ULA, in the plan's longest run, at each of seven step sizes.
validate_step_sizes <- function(problem, plan, batch_size) {
  steps <- 10^seq(-3, 0, by = 0.5) / hessian_eigenvalue_bounds(problem$model)[["largest"]]
  errors <- vapply(steps, function(step) {
    plan[c("m", "kernel")] <- list(max(plan$m), kernel_ula(step, batch_size))
    tryCatch(
      mean(prediction_errors(problem, "validation", study_grid(problem$model, plan))$mse),
      lqmc_error_divergence = function(error) Inf
    )
  }, 0)
  data.frame(step_size = steps, validation_error = errors)
}

# Splits the data into training, validation and test sets. Returns the model for the training set,
# and a function `loss` that gives the mean squared error on a named set for each column of
# coefficients.
prediction_problem <- function(data, response, data_seed) {
  if (!is.data.frame(data)) abort_argument("data", data, "a data frame")
  response <- check_choice(response, "response", c(names(data), NA))
  binary <- length(unique(stats::na.omit(data[[response]]))) == 2
  if (binary) data[[response]] <- factor(data[[response]])
  family <- check_family(if (binary) "binomial" else "gaussian")
  formula <- stats::as.formula(call("~", as.name(response), quote(.)), baseenv())
  design <- read_design(formula, data, family, list(), stats::na.omit, NULL)
  y <- observed_response(design)$y
  if (length(y) < 20) {
    abort("data", "{.arg data} has {length(y)} complete rows; the split needs 20.")
  }
  place <- with_seed(data_seed, sample.int(length(y))) / length(y)
  set <- cut(place, c(0, 0.7, 0.8, 1), c("train", "validation", "test"))
  train <- set == "train"

  standardise <- function(x) {
    columns <- column_spreads(x[train, , drop = FALSE], rep(1, sum(train)), centred = TRUE)
    scale(x, columns$centre, columns$spread)
  }
  x <- cbind(1, standardise(fitted_design_matrices(design)$x[, -1, drop = FALSE]))
  if (binary) {
    model <- model_logistic(x[train, , drop = FALSE], y[train])
  } else {
    y <- standardise(cbind(y))
    residuals <- stats::lm.fit(x[train, , drop = FALSE], y[train])$residuals
    model <- model_linear(x[train, , drop = FALSE], y[train], max(sqrt(mean(residuals^2)), 0.01))
  }
  unit <- attr(y, "scaled:scale") %||% 1
  list(
    model = model, sizes = table(set), dropped = length(attr(design$frame, "na.action")),
    loss = function(name, coefficients) {
      predicted <- links[[family$link]]$inverse(x[set == name, , drop = FALSE] %*% coefficients)
      colMeans((predicted - y[set == name])^2) * unit^2
    }
  )
}
