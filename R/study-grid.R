# A study runs a grid of cells. Each cell is one combination of run length, driver and kernel.

# Gathers the settings of a study, which have the meanings that they have in mse_study(). Any that
# are NULL get their defaults later, since those depend on what is studied.
new_study_plan <- function(m, kernel, driver, replicates, seed, threads, init = NULL, warmup = NULL,
                           precondition = NULL, curve = "complete") {
  if (!is.null(m) && !is_numbers(m)) abort_argument("m", m, "whole numbers, such as 10:16")
  list(
    m = m, kernel = kernel, drivers = if (!is.null(driver)) labelled_drivers(driver),
    replicates = check_count(replicates, "replicates", 2, limits$chains), seed = check_seed(seed),
    threads = threads, init = init, warmup = warmup, curve = curve,
    precondition = if (!is.null(precondition)) check_flag(precondition, "precondition")
  )
}

beside_iid <- function(driver) list(LMC = driver_iid(), LQMC = driver)

# Names the drivers of a study. If several use a CUD sequence, each is named by its description.
labelled_drivers <- function(driver) {
  several <- is.list(driver) && !is.object(driver) &&
    sum(vapply(driver, function(x) inherits(x, "lqmc_driver") && is_cud(x), NA)) > 1
  labelled_list(driver, "driver", "lqmc_driver", function(x) {
    if (!check_driver(x)$random) {
      abort(
        "argument",
        "Each {.arg driver} of a study must be randomised, or its replicates are all alike."
      )
    }
    if (x$kind == "iid") "LMC" else if (several) x$label else "LQMC"
  })
}

labelled_list <- function(x, name, class, label) {
  if (inherits(x, class)) x <- list(x)
  if (!is.list(x) || length(x) == 0) abort_argument(name, x, paste("a", name, "or a list of them"))
  labels <- vapply(x, label, "")
  named <- which(!names(x) %in% c("", NA))
  labels[named] <- names(x)[named]
  stats::setNames(x, make.unique(labels, " "))
}

# Returns the `usual` values of m, unless some driver has only the periods that its user gave it.
default_study_m <- function(drivers, usual = 10:16) {
  given <- Filter(function(driver) is_users_sequence(driver) && is.null(driver[["f"]]), drivers)
  if (length(given) > 0) available_m(given[[1]]) else usual
}

# Returns a list of cells, one for each combination of the plan's m and drivers and the names in
# `kernels`. A cell has its `driver`, its `m` and `steps`, and the `labels` of its rows of the
# table. `columns` is the most uniforms that any step takes from a driver, if none is tuned.
driver_cells <- function(plan, kernels, columns) {
  m <- sort(unique(as.numeric(plan$m %||% default_study_m(plan$drivers))))
  grid <- expand.grid(
    m = if (plan$curve == "within") max(m) else m, method = names(plan$drivers), kernel = kernels,
    stringsAsFactors = FALSE
  )
  cells <- lapply(seq_len(nrow(grid)), function(i) {
    driver <- plan$drivers[[grid$method[i]]]
    check_m(grid$m[i], driver)
    driver <- driver_at_m(driver, grid$m[i])
    steps <- period_steps(driver, grid$m[i])
    check_stride_fits(driver[["stride"]], columns, steps)
    list(
      driver = driver, m = grid$m[i], steps = steps,
      labels = as.list(grid[i, c("method", "kernel", "m")])
    )
  })
  for (cell in cells[!duplicated(grid$method)]) {
    warn_if_period_is_short(cell$driver, columns, cell$steps)
  }
  cells
}

# Returns the cells for a study of `model`, each with the checked settings of its runs.
study_grid <- function(model, plan) {
  kernels <- labelled_list(
    plan$kernel %||% kernel_ula(0.001), "kernel", "lqmc_kernel", function(x) format(check_kernel(x))
  )
  plan$drivers <- plan$drivers %||% beside_iid(driver_cud("chen", "rotation"))
  init <- check_init(plan$init, model, plan$replicates)
  adapts <- function(kernel) is_tuned(kernel) || isTRUE(plan$precondition)
  columns <- max(1, vapply(Filter(Negate(adapts), kernels), uniform_dim, 0, model))
  lapply(driver_cells(plan, names(kernels), columns), function(cell) {
    kernel <- kernels[[cell$labels$kernel]]
    settings <- check_settings(
      cell$m, plan$replicates, kernel, cell$driver, plan$warmup %||% if (!adapts(kernel)) 0,
      plan$seed, plan$threads, precondition = plan$precondition, control_variates = FALSE,
      max_draws = 4
    )
    check_settings_for_model(settings, model)
    c(settings, list(init = init, given_warmup = plan$warmup), cell[c("steps", "labels")])
  })
}

# Runs each of `cells`, and returns the study's table.
#
# * run_cell(cell, stream, stops, progress) makes the replicates of one cell. It returns the
#   `gradients` that a step evaluates, and the `averages` of each integrand (a value x replicate
#   matrix) after each number of steps in `stops`.
# * score(averages, name) turns one integrand's averages into one row of the table.
run_study_grid <- function(cells, run_cell, score, curve = "complete") {
  lengths <- vapply(cells, `[[`, 0, "steps")
  bar <- delayed_progress_bar("Study", sum(lengths))
  on.exit(bar$close())
  rows <- lapply(seq_along(cells), function(i) {
    cell <- cells[[i]]
    earlier <- if (curve == "within") round(2^seq(min(4, cell$m), cell$m, by = 0.25)) - 1
    stops <- unique(c(earlier[earlier < min(cell$steps, 2^cell$m - 1)], cell$steps))
    run <- run_cell(
      cell, i - 1, stops, function(done) bar$update(sum(lengths[seq_len(i - 1)]) + done)
    )
    Map(function(at_stop, n) {
      data.frame(
        cell$labels, n = n, integrand = names(at_stop),
        do.call(rbind, Map(score, at_stop, names(at_stop))), gradients = n * run$gradients,
        row.names = NULL
      )
    }, run$averages, stops)
  })
  do.call(rbind, unlist(rows, recursive = FALSE))
}

# Returns the `run_cell` function of run_study_grid() for the package's own kernels. With `own_fit`,
# every cell uses that fit's tuning.
langevin_averages <- function(model, integrands, own_fit = NULL) {
  function(cell, stream, stops, progress) {
    ready <- if (is.null(own_fit)) {
      warm <- start_and_warm_up_chains(choose_coordinates(model, cell), cell)
      prepare_sampler(warm, cell, cell$steps)
    } else {
      prepare_fit_study_sampler(own_fit, model, cell, cell$steps)
    }
    if (cell$adapts) ready$sampler <- adapt_sampler_to_driver(
      ready$sampler, cell$driver, cell$steps
    )
    period <- new_period(cell$driver, cell$steps, cell$seed, stream)
    kernel <- ready$sampler$kernel
    batch_fraction <- if (kernel$batch_size > 0) kernel$batch_size / model$abilities$batch_rows
    list(
      gradients = (kernel$leapfrogs %||% 1) * (batch_fraction %||% 1),
      averages = average_integrands(ready, period, integrands, stops, progress)
    )
  }
}
