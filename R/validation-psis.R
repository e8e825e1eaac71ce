# Pareto smoothed importance sampling in C (src/validation/psis.h), with the loo package's results.

# Returns a matrix with a column for each observation, and a row for each result of leaving it out.
# `log_density` has a column for each observation, and the draws of one chain after another.
leave_one_out <- function(log_density, chains, threads = default_threads()) {
  results <- .Call(c_leave_one_out, list(
    log_density = log_density, draws = nrow(log_density), observations = ncol(log_density),
    chains = chains, threads = threads, path = simd_index()
  ))
  dimnames(results) <- list(
    c("elpd_loo", "mcse_elpd_loo", "lpd", "pareto_k", "n_eff", "r_eff"), colnames(log_density)
  )
  failed <- which(is.na(results["lpd", ]))
  if (length(failed) > 0) {
    abort(
      "data", "Observation {.val {names(failed)[1] %||% failed[1]}} has a log-likelihood that is
               not finite in some draws, so importance sampling cannot leave it out.",
      "Use {.fn loo::kfold}."
    )
  }
  results
}

# Returns loo's `r_eff`: the relative effective sample size of each column of exp(log_density).
relative_efficiency <- function(log_density, chains) {
  unname(leave_one_out(log_density, chains)["r_eff", ])
}

# Puts results of leave_one_out() into an object of the installed version of loo, whose fields
# differ between versions. The totals are left for with_loo_totals().
as_psis_loo <- function(results, draws) {
  object <- loo::loo(matrix(stats::qnorm(stats::ppoints(100)) / 10, 100, 2), r_eff = c(1, 1))
  found <- t(results)
  columns <- cbind(
    found, p_loo = found[, "lpd"] - found[, "elpd_loo"], looic = -2 * found[, "elpd_loo"],
    influence_pareto_k = found[, "pareto_k"]
  )
  object$pointwise <- columns[, colnames(object$pointwise), drop = FALSE]
  for (name in names(object$diagnostics)) object$diagnostics[[name]] <- unname(found[, name])
  structure(object, dims = c(as.integer(draws), nrow(found)))
}
