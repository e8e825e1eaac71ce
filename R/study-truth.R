#' True expectations for an MSE study
#'
#' Computes posterior expectations, with their standard errors, by a method that is independent of
#' the samplers being studied.
#'
#' | `method` | Default for | Description |
#' | --- | --- | --- |
#' | `"exact"` | [model_linear()] | The closed form, for the built-in integrands only |
#' | `"importance"` | [model_logistic()] | Importance sampling, on 16 sets of `2^m` Sobol' points |
#' | `"quadrature"` | [model_double_well()] | Adaptive quadrature, in one dimension only |
#' | `"mala"` | Any other | 16 chains of tuned MALA on pseudo-random numbers, `2^m - 1` steps each |
#'
#' The Sobol' points are scrambled. To limit memory, a set of more than 2^19 values is made of
#' independent blocks, so beyond that size the error falls only at the Monte Carlo rate.
#'
#' @inheritParams mse_study
#' @param model An `lqmc_model`, such as a study's `model`, or an `lqmc_fit`.
#' @param integrands The functions whose expectations are computed, as for [mse_study()].
#' @param method A string: a method from the table, or `"auto"`.
#' @param seed A whole number, or `NULL` to use R's random number generator.
#' @param m A whole number that sets the sample size. `NULL` means 15 for importance sampling, and
#'   up to 19 for MALA.
#' @return An object of class `lqmc_truth`, for [mse_study()]. `as.data.frame()` gives the columns
#'   `integrand`, `variable`, `value` and `se`.
#' @export
#' @examples
#' ground_truth(model_double_well())
ground_truth <- function(model, integrands = c("mean", "square", "positive"),
                         method = c("auto", "exact", "importance", "quadrature", "mala"), m = NULL,
                         vectorised = FALSE, seed = NULL, threads = NULL) {
  check_supplied("model")
  model <- study_model(model, threads)
  compute_ground_truth(
    model, check_integrands(integrands, vectorised, model),
    check_choice(method, "method", c("auto", "exact", "importance", "quadrature", "mala")),
    if (!is.null(m)) check_count(m, "m", 4, 30), check_seed(seed), check_threads(threads)
  )
}

compute_ground_truth <- function(model, integrands, method, m, seed, threads) {
  if (!has_potential(model)) {
    abort("argument", "A ground truth needs the model's {.arg potential}.",
          "Give one to {.fn model_custom}, or pass known values as {.arg truth}.")
  }
  closed <- inherits(model, "lqmc_model_linear") && all(vapply(integrands, is_builtin, NA))
  if (method == "auto") {
    method <- switch(class(model)[1],
      lqmc_model_linear = if (closed) "exact" else "importance",
      lqmc_model_logistic = "importance",
      lqmc_model_double_well = "quadrature",
      "mala"
    )
  }
  if ((method == "exact" && !closed) || (method == "quadrature" && length(model$variables) > 1)) {
    abort(
      "argument", "{.arg method} = {.val {method}} does not suit this model and these integrands."
    )
  }
  values <- switch(method,
    exact = exact_truth(model, integrands),
    importance = truth_by_importance_sampling(model, integrands, m %||% 15, seed),
    quadrature = quadrature_truth(model, integrands),
    mala = mala_truth(model, integrands, m, seed, threads)
  )
  new_truth(values, method, model)
}

# Builds the result of ground_truth(). `values` has an element for each integrand, which is a list
# of the posterior expectations (`value`) and their standard errors (`se`).
new_truth <- function(values, method, model) {
  rows <- lapply(names(values), function(name) {
    value <- values[[name]]$value
    variable <- builtin_value_names(name, model) %||% names(value)
    data.frame(
      integrand = name, variable = variable %||% indexed_names(name, length(value)),
      value = unname(value), se = unname(values[[name]]$se)
    )
  })
  structure(list(method = method, table = do.call(rbind, rows)), class = "lqmc_truth")
}

#' @export
as.data.frame.lqmc_truth <- function(x, ...) {
  check_method_dots(...)
  x$table
}

#' @export
print.lqmc_truth <- function(x, ...) {
  cat(
    "Ground truth (", x$method, "); largest standard error ", signif(max(x$table$se), 2), "\n",
    sep = ""
  )
  print(utils::head(x$table, 30), row.names = FALSE, digits = 10)
  if (nrow(x$table) > 30) cat("... and", nrow(x$table) - 30, "more in as.data.frame().\n")
  invisible(x)
}

replicate_mean_and_se <- function(by_replicate) {
  list(value = rowMeans(by_replicate), se = chain_mcse(by_replicate))
}

exact_truth <- function(model, integrands) {
  prior <- cbind(diag(1 / model$prior_sd, model$dim), 0)
  triangle <- qr_upper_factor(rbind(augmented_qr_factor(model$x, model$y) / model$sigma, prior))
  mean <- backsolve(triangle, triangle[, model$dim + 1], k = model$dim)
  root <- backsolve(triangle, diag(model$dim), k = model$dim)
  variance <- rowSums(root^2)
  values <- list(
    mean = mean, square = variance + mean^2, positive = stats::pnorm(mean / sqrt(variance)),
    cross = rowSums(adjacent_products(cbind(root, mean)))
  )
  lapply(values[names(integrands)], function(value) list(value = value, se = 0 * value))
}

quadrature_truth <- function(model, integrands) {
  modes <- starting_points(model, NULL, cbind(1))
  mode <- modes$points[[1]]
  scale <- abs(drop(mode$axes))
  # The range of integration is split around each mode, and at zero, where the indicator of x > 0
  # (the "positive" integrand) is discontinuous.
  about <- unlist(lapply(modes$points[seq_len(max(1, length(modes$table$shares)))], function(one) {
    (one$point - mode$point + c(-8, 0, 8) * abs(drop(one$axes))) / scale
  }))
  cuts <- sort(unique(c(-Inf, about, Inf, max(-40, min(40, -mode$point / scale)))))
  integral <- function(f) {
    pieces <- Map(function(from, to) {
      stats::integrate(function(z) {
        values <- evaluate_model(model, mode$point + scale * z, variables = TRUE)
        density <- finite_or_zero(exp(mode$potential - values$potential))
        inside <- density > 0
        draws <- matrix(values$variables[inside], dimnames = list(NULL, model$variables))
        if (any(inside)) density[inside] <- density[inside] * f(draws)
        density
      }, from, to, rel.tol = 1e-10, subdivisions = 1000, stop.on.error = FALSE)
    }, cuts[-length(cuts)], cuts[-1])
    c(sum(vapply(pieces, `[[`, 0, "value")), sum(vapply(pieces, `[[`, 0, "abs.error")))
  }
  mass <- integral(function(draws) 1)
  lapply(integrands, function(f) {
    at_mode <- f$of_draws(matrix(mode$point, dimnames = list(NULL, model$variables)))
    integrals <- vapply(
      seq_along(at_mode), function(j) integral(function(x) f$of_draws(x)[, j]), c(0, 0)
    )
    value <- integrals[1, ] / mass[1]
    list(
      value = stats::setNames(value, colnames(at_mode)),
      se = (integrals[2, ] + abs(value) * mass[2]) / mass[1]
    )
  })
}

mala_truth <- function(model, integrands, m, seed, threads) {
  settings <- check_settings(
    m, 16, kernel_mala(), driver_iid(), 4000, seed, threads, control_variates = FALSE
  )
  slow <- !all(vapply(integrands, is_builtin, NA))
  steps <- 2^(m %||% min(if (slow) 16 else 19, affordable_log2_steps(settings, model) - 2)) - 1
  model <- choose_coordinates(model, settings)
  # With several modes, warm-up must choose the kernel, because MALA alone cannot move between them.
  settings$chooses_kernel <- !is.null(initial_metric_and_states(model, settings)$modes$table)
  warm <- start_and_warm_up_chains(model, settings)
  if (!is.null(warm$modes) && is.null(warm$mixture)) {
    warn("truth", "The posterior has modes that the truth may leave out.")
  }
  ready <- prepare_sampler(warm, settings, steps)
  period <- new_period(settings$driver, steps, seed, streams$scrambles)
  lapply(average_integrands(ready, period, integrands)[[1]], replicate_mean_and_se)
}

check_truth <- function(truth, model) {
  if (is.null(truth)) {
    return(NULL)
  }
  if (inherits(truth, "lqmc_truth") && is.list(truth)) {
    return(truth)
  }
  if (is.numeric(unlist(truth)) && !all(is.finite(unlist(truth)))) {
    abort("argument", "{.arg truth} has a value that is missing or infinite.")
  }
  truth_from_user_values(if (is.numeric(truth)) list(mean = truth) else truth, model)
}

truth_from_user_values <- function(values, model) {
  named <- length(values) > 0 && sum(!names(values) %in% c("", NA)) == length(values)
  if (!is.list(values) || !named || !all_are(values, is_numbers)) {
    abort_argument(
      "truth", values, "from `ground_truth()`, a numeric vector, or a named list of such vectors"
    )
  }
  for (name in names(values)) {
    count <- length(builtin_value_names(name, model))
    if (count > 0 && length(values[[name]]) != count) {
      abort("argument", "{.arg truth} must have {count} value{?s} for {.val {name}}, but it has
                         {length(values[[name]])}.")
    }
  }
  new_truth(
    lapply(values, function(value) list(value = c(value), se = 0 * c(value))), "given", model
  )
}
