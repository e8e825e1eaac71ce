# Checks the sampling arguments of lqmc(), and returns them as a list with the defaults filled in.
check_settings <- function(m, chains, kernel, driver, warmup, seed, threads, tolerance = NULL,
                           precondition = NULL, control_variates = NULL, max_m = NULL,
                           max_draws = NULL, exact = TRUE) {
  kernel <- requested_kernel(kernel)
  chooses_kernel <- is.null(kernel) && exact
  kernel <- kernel %||% if (exact) kernel_mala() else kernel_leimkuhler()
  tuned <- is_tuned(kernel)
  driver <- check_driver(driver %||% driver_cud())
  m <- check_run_m(m, driver)
  driver <- driver_at_m(driver, m)
  settings <- list(
    kernel = kernel, driver = driver, first_stream = 0, progress = NULL,
    chooses_kernel = chooses_kernel, replicate = FALSE, # `replicate` marks a simulation study's fit
    m = m, max_m = if (!is.null(max_m)) check_m(max_m, driver, "max_m"),
    chains = check_count(
      chains %||% if (driver$random) default_chains else 1, "chains", 1, limits$chains
    ),
    warmup = if (!is.null(warmup)) check_count(warmup, "warmup", 0, 2^32 - 1),
    threads = check_threads(threads),
    tolerance = if (!is.null(tolerance)) check_positive(tolerance, "tolerance"),
    precondition = check_flag(precondition %||% tuned, "precondition"),
    control_variates = check_flag(control_variates %||% tuned, "control_variates"),
    max_draws = if (!is.null(max_draws)) check_count(max_draws, "max_draws", 4)
  )
  settings$picks_length <- is.null(m) && driver$kind != "matrix"
  if (settings$picks_length) settings$tolerance <- settings$tolerance %||% default_tolerance
  settings$adapts <- tuned || settings$precondition
  settings$momentum <- allows_momentum(settings)
  if ((settings$adapts || settings$control_variates) && isTRUE(settings$warmup < 50)) {
    abort_argument(
      "warmup", warmup, "at least 50 to tune a step size, a preconditioner or control variates",
      "Leave it out, or give the kernel a {.arg step_size} and use neither of the others."
    )
  }
  settings$seed <- check_seed(seed)
  settings
}

# Returns the user's kernel, or NULL to leave the choice to warm-up. Only warm-up creates importance
# samplers, but a user can pass one that was stored in an earlier fit. It is treated as NULL,
# because the new warm-up must decide for itself whether importance sampling is reliable.
requested_kernel <- function(kernel) {
  if (!is.null(kernel)) kernel <- check_kernel(kernel)
  if (!is_importance_weighted(kernel)) kernel
}

# Returns whether warm-up may use a kernel with momentum (generalised Hamiltonian Monte Carlo). If
# the user chose no kernel, momentum is allowed only with a preconditioner, because the trajectory
# length is chosen for a posterior whose sds are about 1.
allows_momentum <- function(settings) {
  if (settings$chooses_kernel) {
    return(settings$precondition)
  }
  is_tuned(settings$kernel) && settings$kernel$kind == "underdamped"
}

check_settings_for_model <- function(settings, model) {
  check_kernel_for_model(settings$kernel, model)
  if (settings$driver$kind == "matrix") {
    check_matrix_driver_fits(settings$driver, settings[["m"]], uniform_dim(settings$kernel, model))
  }
  check_stride_fits(
    settings$driver[["stride"]], if (settings$adapts) 1 else uniform_dim(settings$kernel, model),
    if (!settings$picks_length) period_steps(settings$driver, settings[["m"]])
  )
  steps <- 2^(settings[["m"]] %||% settings$max_m %||% limits$m) - 1
  check_storage(min(steps, draws_limit(settings, model)), settings$chains, length(model$variables))
  if (!settings$adapts) check_linear_model_step_size(model, settings$kernel)
}

# Checks the starting values `init`, and returns them as a coordinate x chain matrix, or NULL.
check_init <- function(init, model, chains) {
  if (is.null(init)) {
    return(NULL)
  }
  if (is_compiled(model)) init <- model$source$read_init(init)
  if (is.matrix(init) && identical(dim(init), as.integer(c(chains, model$dim))) &&
        is_numbers(init)) {
    init <- t(init)
  } else if (!is_numbers(init) || !length(init) %in% c(1, model$dim)) {
    wanted <- "one finite number, %d of them, or a %d x %d matrix with a row for each chain"
    abort_argument("init", init, sprintf(wanted, model$dim, chains, model$dim))
  } else if (setequal(names(init), model$variables)) {
    init <- init[model$variables]
  }
  init <- matrix(as.numeric(init), model$dim, chains)
  to_model_coordinates(model, check_within_bounds(init, model, "init"))
}

default_settings <- function(seed, tolerance = NULL) {
  check_settings(NULL, NULL, NULL, NULL, NULL, seed, NULL, tolerance, NULL, NULL, NULL, NULL)
}

check_kernel_for_model <- function(kernel, model) {
  if (kernel$adjusted && !has_potential(model)) {
    abort(
      "argument",
      "{.fn {paste0('kernel_', kernel$kind)}} needs a {.arg potential}, and the model has none.",
      "Give one to {.fn model_custom}, or use {.fn kernel_leimkuhler}."
    )
  }
  if (kernel$batch_size > 0) {
    if (model$abilities$batch_rows == 0) {
      abort(
        "argument", "{.arg batch_size} is {kernel$batch_size}, but this model has no minibatches.",
        "They are for {.fn model_linear}, {.fn model_logistic}, and binomial or Poisson formulas
         without random effects."
      )
    }
    rows <- model$abilities$batch_rows
    check_count(kernel$batch_size, "batch_size", high = rows, hint = "It cannot exceed the data.")
  }
}

# Raises an error if an unadjusted kernel's step size reaches the linear model's known stability
# limit. Just past that limit, a chain diverges too slowly for a short run to detect it.
check_linear_model_step_size <- function(model, kernel) {
  if (!inherits(model, "lqmc_model_linear") || kernel$adjusted || model$dim > 2000) {
    return(invisible())
  }
  limit <- 2 / hessian_eigenvalue_bounds(model)[["largest"]]
  step <- initial_step_size(kernel$step_size)
  if (step >= limit) {
    cause <- sprintf("the stability limit of this model is %.6g", limit)
    abort_divergence(1, 1, step, "Sampling", cause, smaller_step_hint)
  }
}
