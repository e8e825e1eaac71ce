# A formula's posterior as plain numbers, for samplers that share no code with the package. Only the
# reading of the formula and of the priors is the package's own.
library(lqmc)
source("tests/testthat/helper-mixed.R")

# The cases that are named on the command line, or else all of the `usual` ones, with the priors
# of their `set` in reference-priors.csv. A name may also be that of a model in bench/models/hard.R.
chosen_cases <- function(usual, set) {
  usual <- with_reference_priors(usual, set, fixtures)
  named <- commandArgs(trailingOnly = TRUE)
  if (length(named) == 0) {
    return(usual)
  }
  hard <- new.env()
  for (file in c("point-estimates.R", "hard.R")) source(file.path("bench/models", file), hard)
  cases <- with_reference_priors(lapply(hard$hard_models, `[[`, "case"), "hard", fixtures)
  c(usual, lapply(cases, structure, hard = TRUE))[named]
}

textbook_cases <- function(gaussian) {
  cases <- lapply(textbook_models, mixed_case)
  Filter(function(case) (case$family == "gaussian") == gaussian, cases)
}

is_hard <- function(case) isTRUE(attr(case, "hard"))

fixtures <- "tests/testthat/fixtures"

reference_file <- function(case, usual) {
  if (is_hard(case)) "bench/models/hard-references.csv" else file.path(fixtures, usual)
}

# A fit that has read the formula, and little more.
outline_fit <- function(case) {
  suppressWarnings(do.call(lqmc, c(case, list(
    m = 8, chains = 3, kernel = kernel_mala(1e-12), warmup = 0, max_draws = 4, seed = 1
  ))))
}

reference_problem <- function(case) {
  fit <- outline_fit(case)
  rows <- asNamespace("lqmc")$prediction_rows(fit, 1, NULL)
  columns <- seq_len(ncol(rows$x))
  sizes <- vapply(rows$terms, function(term) ncol(term$z), 0)
  counts <- rep(vapply(rows$terms, `[[`, 0, "levels"), sizes)
  first <- cumsum(counts) - counts
  level <- do.call(cbind, rep(lapply(rows$terms, `[[`, "level"), sizes))
  # The first two levels of every column of every term stand for the effects.
  shown <- sort(c(first + 1, first + 2))
  centring <- diag(length(columns))
  centres <- rowSums(fit$model$centring$weights)[columns]
  thresholds <- which(fit$model$table$section == "threshold")
  if (length(thresholds) == 0) centring[1, ] <- centring[1, ] + centres
  global <- fit$model$global
  spreads <- which(fit$model$table$section %in% c("parameter", "sd"))
  spreads <- fit$model$priors[, spreads, drop = FALSE]
  list(
    y = rows$y, x = rows$x, offset = rows$offset, sizes = sizes, counts = counts, shown = shown,
    z = do.call(cbind, lapply(rows$terms, `[[`, "z")), effect = sweep(level, 2, first, "+"),
    # centring %*% beta is normal; the dispersion and the sds are exponential, with these means.
    centring = centring, location = fit$model$priors["location", columns],
    scale = fit$model$priors["scale", columns],
    # Each threshold plus centres %*% beta is normal too.
    centres = centres, cut_priors = fit$model$priors[c("location", "scale"), thresholds],
    means = spreads["scale", ],
    # A smooth has `loadings` in place of levels, and its sd a Student t prior with that scale.
    loadings = lapply(rows$terms, `[[`, "loadings"),
    df = ifelse(spreads["kind", ] == 2, spreads["df", ], NA),
    variables = fit$model$variables[c(seq_len(global), global + shown)]
  )
}

reference_probabilities <- c(q2.5 = 0.025, q50 = 0.5, q97.5 = 0.975)

# Replaces one case's rows in a table of references.
save_reference <- function(name, variables, figures, file) {
  old <- if (file.exists(file)) read.csv(file)
  new <- data.frame(case = name, variable = variables, signif(figures, 7))
  new[setdiff(names(old), names(new))] <- NA
  write.csv(rbind(old[old$case != name, ], new), file, row.names = FALSE)
}

# The same from a stanfit, whose draws of them are `reported`. `...` has further columns.
save_nuts_reference <- function(name, variables, fit, file, reported = as.array(fit, "reported"),
                                ...) {
  figures <- t(apply(reported, 3, function(draws) {
    values <- c(
      mean = mean(draws), sd = sd(draws),
      setNames(quantile(draws, reference_probabilities), names(reference_probabilities))
    )
    errors <- c(
      posterior::mcse_mean(draws), posterior::mcse_sd(draws),
      posterior::mcse_quantile(draws, reference_probabilities)
    )
    c(values, setNames(errors, paste0(names(values), "_se")))
  }))
  save_reference(name, variables, cbind(figures, ...), file)
  message(
    name, ": ", round(sum(rstan::get_elapsed_time(fit))), " s, ", rstan::get_num_divergent(fit),
    " divergent"
  )
}
