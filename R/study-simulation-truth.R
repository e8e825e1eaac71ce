# Returns the true values for a simulation study, as a replicate x variable matrix. Its columns for
# random effects are ignored, because each replicate draws new ones.
true_values <- function(fit, truth, replicates, seed) {
  if (!is.character(truth) || !is.null(names(truth))) {
    values <- given_true_values(fit, truth)
    return(matrix(values, replicates, length(values), byrow = TRUE))
  }
  if (check_choice(truth, "truth", c("posterior", "prior")) == "prior") {
    fit <- sample_prior_of_fit(fit, seed, replicates)
  }
  draws <- unname(some_draws(fit))
  with_seed(seed, draws[rep_len(sample.int(nrow(draws)), replicates), , drop = FALSE])
}

given_true_values <- function(fit, truth) {
  values <- if (is.list(truth) && all(lengths(truth) == 1)) unlist(lapply(truth, unname)) else truth
  if (!is_numbers(values) || is.null(names(values)) || anyDuplicated(names(values))) {
    abort_argument(
      "truth", truth, "\"posterior\", \"prior\", or numbers that are named by variable"
    )
  }
  model <- fit$model
  offered <- model$variables[seq_len(model$before_effects)]
  chosen <- match_variables(names(values), offered, "truth")
  bounds <- model$table$bounds[chosen] + 1
  outside <- values < lowest_values[bounds] | values > highest_values[bounds]
  if (any(outside)) {
    abort(
      "argument", "{.arg truth} has {.field {names(values)[outside]}} outside {?its/their} range."
    )
  }
  values <- replace(fit$estimates$mean, chosen, values)
  check_truth_constraints(model, values)
  values
}

check_truth_constraints <- function(model, values) {
  for (set in ordered_threshold_sets(model)) {
    if (is.unsorted(values[set])) abort("argument", "The thresholds in {.arg truth} must increase.")
  }
  for (term in term_positions(model)) {
    cors <- c(term$correlation, term$`residual correlation`)
    size <- (1 + sqrt(1 + 8 * length(cors))) / 2
    matrix <- matrix(correlation_matrices(rbind(values), cors, seq_len(size)), size)
    if (min(eigen(matrix, TRUE, only.values = TRUE)$values) < -1e-12) {
      abort("argument", "With those in {.arg truth}, {.field {model$variables[cors]}} do not form a
                         correlation matrix.", "Give all of them.")
    }
    total <- sum(values[term$share])
    if (abs(total - round(total)) > 1e-3) {
      abort("argument", "The proportions of a monotonic effect in {.arg truth} must add up to 1.")
    }
  }
}
