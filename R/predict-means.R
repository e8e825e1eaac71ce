# The estimate of each row's prediction: its posterior mean, or its median if it has no mean.

# The mean of a linear predictor is known from the whole run. On the response scale it serves as a
# control variate for the stored draws. With categories, the result is a matrix.
posterior_means <- function(fit, rows, on_link) {
  family <- fit_family(fit, rows$r)
  scale <- predicted_scale(family, rows)
  link <- mean_links(fit, rows)
  if (on_link || scale$is_linear) {
    return(by_row(or_medians(link$means, link$largest, fit, rows, "link"), rows, family$predictors))
  }
  draws <- draws_for_means(fit, length(link$means))
  moments <- matrix(predict_rows(fit, rows, draws, "mean", moments = TRUE), 4)
  if (!is.null(scale$categories)) {
    return(by_row(moments[1, ], rows, scale$categories))
  }
  adjusted <- moments[1, ] + finite_or_zero(moments[3, ]) * (link$means - moments[2, ])
  highest <- max(scale$link$inverse(c(0, Inf)))
  means <- ifelse(adjusted > 0 & adjusted < highest & is.finite(adjusted), adjusted, moments[1, ])
  if (is.infinite(highest)) means <- or_medians(means, moments[4, ], fit, rows, "mean")
  by_row(means, rows)
}

# Little is left for the draws to estimate, so a large table makes do with fewer of them.
draws_for_means <- function(fit, count) {
  some_draws(fit, min(stored_count(fit), max(256, 2^27 %/% max(1, count))))
}

# Where a predictor is not linear in the variables, its mean over the stored draws is corrected by
# how it changes from their mean to that of the whole run. Returns the `means`, and the fraction of
# each one's variance that its `largest` draw has.
mean_links <- function(fit, rows) {
  design <- fit_response(fit, rows$r)
  at <- function(means) as.vector(predict_rows(fit, rows, t(means), "link", simulate = FALSE))
  forecasts <- any(vapply(rows$terms, function(term) length(term[["later"]]$key) > 0, NA))
  if (is_linear_in_variables(design) && !forecasts && is.null(rows[["imputed"]])) {
    return(list(means = at(fit$estimates$mean), largest = 0))
  }
  draws <- draws_for_means(fit, nrow(rows$x))
  # A new group's effects average to 0 only where they enter linearly.
  family <- design_family(design)
  simulate <- is.null(rows$dpar) && !all(predictor_table(rows, family)$is_direct)
  stored <- matrix(predict_rows(fit, rows, draws, "link", moments = TRUE, simulate = simulate), 4)
  list(
    means = stored[1, ] + finite_or_zero(at(fit$estimates$mean) - at(colMeans(draws))),
    largest = if (mean_count(family) == 1) stored[4, ] else 0
  )
}

# The largest of any number of Cauchy draws has more than this fraction of their variance, all but
# always. Only rows that pass it have their tails examined.
suspect_fraction <- 0.08

# Puts medians in place of the `means` that do not exist. `kind` is as for predict_rows().
or_medians <- function(means, largest, fit, rows, kind) {
  suspects <- which(largest > suspect_fraction | is.infinite(means))
  if (length(suspects) == 0) {
    return(means)
  }
  draws <- some_draws(fit)
  medians <- unlist(lapply(row_blocks(length(suspects), nrow(draws)), function(block) {
    medians_if_heavy(predict_rows(fit, subset_rows(rows, suspects[block]), draws, kind))
  }))
  with_medians(means, replace(NA * means, suspects, medians))
}

# The median of each column of draws that has no mean, and NA for the others.
medians_if_heavy <- function(draws) {
  ifelse(undefined_columns(draws)["mean", ], c(column_quantiles(draws, 0.5)), NA)
}

with_medians <- function(means, medians) {
  heavy <- which(!is.na(medians))
  if (length(heavy) > 0) {
    warn(
      "tail", "The estimate is the posterior median for {length(heavy)} of {length(means)}
               prediction{?s}, whose tail is too heavy to have a mean.",
      "Any interval is unaffected.", data = list(rows = heavy)
    )
  }
  replace(means, heavy, medians[heavy])
}
