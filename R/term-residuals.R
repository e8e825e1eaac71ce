# A term that holds the residual correlations between Gaussian responses, under an LKJ prior: see
# src/term/correlation.h and src/response/residuals.h.
term_residuals <- function() {
  size_of <- function(term) (1 + sqrt(1 + 8 * length(term$hyperparameters))) / 2
  hyperparameter_only_term_kind(
    hyperparameters = function(written) {
      pairs <- which(upper.tri(diag(length(written$labels))), arr.ind = TRUE)
      new_variables(
        sprintf("rescor_%s__%s", written$labels[pairs[, 1]], written$labels[pairs[, 2]]),
        bounds = bound_codes[["correlation"]], coordinate = ifelse(pairs[, 1] == 1, 1L, NA),
        section = "residual correlation"
      )
    },
    default_priors = function(written, spread, unit, given, ...) {
      prior_table(given$prior_cor %||% prior_lkj(), choose(length(written$labels), 2))
    },
    marginals = function(term) {
      marginal <- lkj_marginal(lkj_shape(term), size_of(term))
      stats::setNames(rep(list(marginal), length(term$hyperparameters)), term$hyperparameters)
    },
    log_constant = function(term) lkj_log_normaliser(lkj_shape(term), size_of(term)),
    notes = function(term) {
      stats::setNames(rep("jointly", length(term$hyperparameters)), term$hyperparameters)
    },
    precision = function(term, rows) {
      count <- length(term$hyperparameters)
      new_prior_precision(
        "correlation", c(size_of(term), lkj_shape(term)), integer(count), NULL, NULL, NULL,
        bounds = rep("correlation", count), "dense", cost = 100 * count
      )
    }
  )
}

residual_cor_terms <- function(design) {
  if (design$rescor) {
    list(list(kind = "residuals", labels = names(design$responses)))
  }
}

# Returns the index of the residual-correlation term among a problem's terms, or 0 if it has none.
resid_cor_index <- function(problem) match("residuals", vapply(problem$terms, `[[`, "", "kind"), 0L)
