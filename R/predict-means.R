# The point estimate of each prediction: its posterior mean, or its median if the mean does not
# exist.

# Returns the posterior mean of each prediction, as a matrix if there are categories. A run stores
# only some of its draws, but averages the model's variables over all its steps. The posterior mean
# of the linear predictor is therefore known more precisely than the stored draws would give it. On
# the response scale, the linear predictor is used as a control variate to improve the average over
# the stored draws.
posterior_mean_predictions <- function(fit, rows, on_link) {
  family <- fit_family(fit, rows$r)
  scale <- prediction_link(family, rows)
  link <- linear_predictor_means(fit, rows)
  if (on_link || scale$is_linear) {
    return(by_row(or_medians(link$means, link$largest, fit, rows, "link"), rows, family$predictors))
  }
  draws <- draws_for_mean_predictions(fit, length(link$means))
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

# Returns the stored draws to use in estimating the posterior means of `count` predictions. To save
# time, fewer draws are used when there are many predictions. Little accuracy is lost, because most
# of it comes from the control variate: see posterior_mean_predictions().
draws_for_mean_predictions <- function(fit, count) {
  some_draws(fit, min(stored_draw_count(fit), max(256, 2^27 %/% max(1, count))))
}

# Returns the posterior `means` of the linear predictors. For the test of heavy tails, it also
# returns `largest`, the fraction of each one's variance that is due to its most extreme draw, or 0
# if that is not computed.
#
# Write a predictor as f(v), where v is the model's variables. Let m be the mean of v over all the
# steps of the run, and m_s its mean over the stored draws. If f is linear, the result is f(m).
# Otherwise it is the mean of f(v) over the stored draws plus f(m) - f(m_s), which corrects for the
# Monte Carlo error of those draws.
linear_predictor_means <- function(fit, rows) {
  design <- fit_response(fit, rows$r)
  at <- function(means) as.vector(predict_rows(fit, rows, t(means), "link", simulate = FALSE))
  forecasts <- any(vapply(rows$terms, function(term) length(term[["later"]]$key) > 0, NA))
  if (is_linear_in_variables(design) && !forecasts && is.null(rows[["imputed"]])) {
    return(list(means = at(fit$estimates$mean), largest = 0))
  }
  # Kriging or forecasting an effect costs about 64 times as much as looking one up.
  draws <- draws_for_mean_predictions(fit, nrow(rows$x) * if (forecasts) 64 else 1)
  # The random effects of a new group have mean 0, so can be left out if the prediction is linear in
  # them. Otherwise they are simulated.
  family <- design_family(design)
  simulate <- is.null(rows$dpar) && !all(predictor_table(rows, family)$is_direct)
  stored <- matrix(predict_rows(fit, rows, draws, "link", moments = TRUE, simulate = simulate), 4)
  list(
    means = stored[1, ] + finite_or_zero(at(fit$estimates$mean) - at(colMeans(draws))),
    largest = if (mu_predictor_count(family) == 1) stored[4, ] else 0
  )
}

# A prediction is tested for heavy tails only if its most extreme draw accounts for more than this
# fraction of its sample variance. A Cauchy sample of any size almost always exceeds this fraction.
heavy_tail_screen_fraction <- 0.08

# Replaces by posterior medians the `means` that do not exist because of heavy tails. `largest` is
# the fraction of each prediction's variance due to its most extreme draw, and `kind` is as for
# predict_rows().
or_medians <- function(means, largest, fit, rows, kind) {
  suspects <- which(largest > heavy_tail_screen_fraction | is.infinite(means))
  if (length(suspects) == 0) {
    return(means)
  }
  draws <- some_draws(fit)
  medians <- unlist(lapply(row_blocks(length(suspects), nrow(draws)), function(block) {
    medians_if_heavy_tailed(predict_rows(fit, subset_rows(rows, suspects[block]), draws, kind))
  }))
  substitute_medians(means, replace(NA * means, suspects, medians))
}

# Returns the median of each column of draws that is too heavy-tailed to have a mean, and NA for the
# other columns.
medians_if_heavy_tailed <- function(draws) {
  ifelse(undefined_moment_flags(draws)["mean", ], c(column_quantiles(draws, 0.5)), NA)
}

substitute_medians <- function(means, medians) {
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
