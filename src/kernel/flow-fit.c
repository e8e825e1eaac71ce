#include "kernel/flow-fit.h"

#include <math.h>
#include <stdbool.h>

/* Returns the dot product. Four partial sums let compilers vectorise it at default settings. */
static double dot(const double *restrict a, const double *restrict b, int64_t count) {
  double sums[4] = {0};
  int64_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (int32_t k = 0; k < 4; k++) {
      sums[k] += a[i + k] * b[i + k];
    }
  }
  for (; i < count; i++) {
    sums[0] += a[i] * b[i];
  }
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* Sets `to` to the fitted values X * weights, where X is the matrix of regressors (`features`),
 * with one row for each draw. Returns false if all coefficients but the intercept are 0, so that
 * the fitted values are constant. */
static bool compute_fitted_values(const lq_conditional *conditional, const double *weights,
                                  double *restrict to) {
  bool varies = false;
  for (int64_t i = 0; i < conditional->rows; i++) {
    to[i] = weights[0];
  }
  for (int32_t f = 1; f < conditional->count; f++) {
    const double *restrict const feature = conditional->features + f * conditional->rows;
    const double weight = weights[f];
    varies |= weight != 0;
    for (int64_t i = 0; weight != 0 && i < conditional->rows; i++) {
      to[i] += weight * feature[i];
    }
  }
  return varies;
}

double lq_standardise_draws(const lq_conditional *conditional, double *z, double *scale) {
  compute_fitted_values(conditional, conditional->location, z);
  const bool varies = compute_fitted_values(conditional, conditional->log_scale, scale);
  const double constant = exp(conditional->log_scale[0]);
  for (int64_t i = 0; i < conditional->rows; i++) {
    scale[i] = varies ? exp(scale[i]) : constant;
    z[i] = (conditional->x[i] - z[i]) / scale[i];
  }
  return dot(z, z, conditional->rows) / (double)conditional->rows;
}

/* The regression for the conditional mean is unweighted, so one outlying draw could decide it. In
 * that regression, a draw's sd is capped at this multiple of the harmonic mean of the sds, and its
 * standardised residual is capped too. */
static const double largest_relative_sd = 4;
static const double largest_residual = 6;

static double at_most(double x, double limit) { return x < limit ? x : limit; }

void lq_location_scale_scoring_sums(const lq_conditional *conditional, const double *gradient,
                                    double *z, double *scale, double *by_location, double *by_scale,
                                    double *summary) {
  double squares = 0;
  for (int64_t i = 0; i < conditional->rows; i++) {
    squares += gradient[i] * scale[i] * gradient[i] * scale[i];
  }
  /* The control variate is g = gradient * scale, the derivative of the negative log density with
   * respect to z. If z were standard normal and g free of noise, mean(g^2) would be 1. Any excess
   * is treated as noise, so g gets the coefficient trust = min(1 / mean(g^2), 1). */
  const double trust = fmin((double)conditional->rows / squares, 1);
  double inverses = 0;
  for (int64_t i = 0; i < conditional->rows; i++) {
    inverses += 1 / scale[i];
  }
  const double largest_scale = largest_relative_sd * (double)conditional->rows / inverses;
  squares = 0;
  for (int64_t i = 0; i < conditional->rows; i++) {
    const double excess = z[i] - trust * gradient[i] * scale[i];
    squares += excess * excess;
    const double capped = copysign(at_most(fabs(excess), largest_residual), excess);
    scale[i] = at_most(scale[i], largest_scale) * capped;
    z[i] *= excess;
  }
  for (int32_t f = 0; f < conditional->count; f++) {
    by_location[f] = dot(conditional->features + f * conditional->rows, scale, conditional->rows);
    by_scale[f] = dot(conditional->features + f * conditional->rows, z, conditional->rows);
  }
  summary[0] = trust;
  summary[1] = squares / (double)conditional->rows;
}
