# An MSE study of a sampler that the user wrote, as a function of a matrix of uniforms.

users_sampler_label <- "a given sampler"

study_users_sampler <- function(sampler, truth, dim, plan, integrands) {
  unused <- c(plan[c("kernel", "init", "warmup", "precondition")], list(integrands = integrands))
  unused <- c(names(unused)[lengths(unused) > 0], if (plan$curve == "within") "curve")
  if (length(unused) > 0) {
    abort("argument", "{.arg {unused}} cannot be used with a sampler of your own.",
          "Your function decides how to sample and what to estimate.")
  }
  if (is.null(truth) || is.null(dim)) {
    abort(
      "argument", "A sampler of your own needs both {.arg truth} and {.arg dim}.",
      "They are the true value of each estimate, and the number of uniforms that a step uses."
    )
  }
  dim <- check_count(dim, "dim", high = limits$dim)
  wanted <- names(unlist(truth))
  truth <- check_truth(if (is.numeric(truth)) list(estimate = truth) else truth, NULL)
  if (length(wanted) != nrow(truth$table)) wanted <- truth$table$variable
  plan$drivers <- plan$drivers %||% beside_iid(driver_cud())
  cells <- driver_cells(plan, users_sampler_label, dim)
  for (cell in cells) {
    check_uniforms_fit_memory(cell$m, cell$steps * dim, "Your sampler is given the whole matrix.")
  }
  run_cell <- function(cell, stream, stops, progress) {
    period <- new_period(cell$driver, cell$steps, plan$seed, stream)
    estimates <- do.call(cbind, lapply(seq_len(plan$replicates), function(replicate) {
      on.exit(progress(cell$steps * replicate / plan$replicates))
      users_estimates(sampler, period_uniforms(period, dim, chain = replicate), wanted)
    }))
    averages <- split.data.frame(estimates, in_order(truth$table$integrand))
    list(gradients = NA_real_, averages = list(averages))
  }
  # The seed also fixes any random numbers that the sampler draws for itself, such as its start.
  table <- with_seed(plan$seed, run_study_grid(cells, run_cell, score_against(truth)))
  warn_if_truth_is_imprecise(new_study(table, users_sampler_label, plan, cells, truth))
}

# Calls the sampler on the uniforms `u`, and returns its estimates in the order of the true values,
# whose names are `wanted`. They are matched by name if they have those names, and else by position.
users_estimates <- function(sampler, u, wanted) {
  estimates <- with_context(
    sampler(u), "integrand", sprintf("Your sampler failed on a %d x %d matrix", nrow(u), ncol(u))
  )
  if (is.list(estimates)) estimates <- unlist(estimates)
  if (!(is.numeric(estimates) || is.logical(estimates)) || length(estimates) != length(wanted)) {
    abort(
      "integrand",
      "Your sampler must return {length(wanted)} number{?s}, one for each value of {.arg truth}, not
       {describe(estimates)}."
    )
  }
  if (!all(is.finite(estimates))) {
    abort(
      "integrand", "Your sampler returned {estimates[!is.finite(estimates)][1]} as an estimate."
    )
  }
  by_name <- !anyDuplicated(wanted) && setequal(names(estimates), wanted)
  moved <- setdiff(intersect(names(estimates), wanted), wanted[names(estimates) == wanted])
  if (!by_name && length(moved) > 0) {
    abort("integrand", "Your sampler returns {.val {names(estimates)}}, but {.arg truth} has
                        {.val {wanted}}.", "Give them the same names.")
  }
  as.numeric(if (by_name) estimates[wanted] else estimates)
}
