/* Pareto smoothed importance sampling for leaving out one observation (Vehtari, Simpson, Gelman,
 * Yao and Gabry, 2024, JMLR 25, 72). The constants are those of the loo package. Each SIMD lane
 * holds a different draw.
 *
 * A draw's raw weight is the reciprocal of its likelihood, scaled so that the largest is 1. The
 * largest weights, called the tail, are replaced by quantiles of a generalised Pareto distribution
 * that is fitted to them. */
#ifndef LQMC_VALIDATION_PSIS_H
#define LQMC_VALIDATION_PSIS_H

#include "runner/draws.h"
#include "simd/elementary.h"
#include "validation/loo.h"

V_INLINE int32_t vectors_for(int64_t count) { return (int32_t)((count + LANES - 1) / LANES); }

V_INLINE double sum_of_lanes(vec x) {
  double sum = 0;
  for (int32_t lane = 0; lane < LANES; lane++) {
    sum += v_lane(&x, lane);
  }
  return sum;
}

/* Writes the sum of `count` values to sums[0], and the sum of their squares to sums[1]. */
V_INLINE void sum_and_squares(const double *values, int64_t count, double *sums) {
  vec first = v_zero();
  vec second = v_zero();
  int64_t i = 0;
  for (; i + LANES <= count; i += LANES) {
    const vec x = v_load(values + i);
    first += x;
    second = v_fma(x, x, second);
  }
  sums[0] = sum_of_lanes(first);
  sums[1] = sum_of_lanes(second);
  for (; i < count; i++) {
    sums[0] += values[i];
    sums[1] += values[i] * values[i];
  }
}

V_INLINE void shifted_exp_batch(const vec *x, double sign, double shift, vec *to, int32_t first,
                                int32_t batch) {
  vec values[BATCH];
  EACH { values[i] = sign * (x[first + i] - shift); }
  exp_batch(values, batch);
  EACH { to[first + i] = values[i]; }
}

/* Sets work->values to exp(sign * (log density - shift)). */
V_FUNCTION void exp_of_log_density(const lq_loo_work *work, double sign, double shift) {
  IN_BATCHES(vectors_for(work->draws), shifted_exp_batch, (const vec *)work->log_density, sign,
             shift, (vec *)work->values);
}

/* Returns the effective sample size of work->values as a fraction of their number, estimated from
 * about 128 batch means. The loo package's estimator would take longer than all the rest, and the
 * results depend little on it. */
V_FUNCTION double relative_efficiency(const lq_loo_work *work) {
  const int64_t wanted_batches = 128;
  const int64_t steps = work->draws / work->chains;
  const int64_t size = steps / ((wanted_batches + work->chains - 1) / work->chains);
  if (size < 2) {
    return 1;
  }
  double total = 0;
  double squares = 0;
  double squared_totals = 0;
  double count = 0;
  for (int64_t chain = 0; chain < work->chains; chain++) {
    for (int64_t first = 0; first + size <= steps; first += size) {
      double sums[2];
      sum_and_squares(work->values + chain * steps + first, size, sums);
      total += sums[0];
      squares += sums[1];
      squared_totals += sums[0] * sums[0];
      count += (double)size;
    }
  }
  const double centre = total * total / count;
  const double ratio = (squares - centre) / (squared_totals - (double)size * centre);
  /* The variance of a constant likelihood is only rounding error. */
  return ratio > 0 && ratio < 1 && squares - centre > 1e-12 * squares ? ratio : 1;
}

/* Returns the mean of log(1 - theta x) over `count` values x. One logarithm serves the product of
 * `group` factors. */
V_FUNCTION vec mean_log_factor(vec theta, const double *x, int64_t count, int64_t group) {
  vec sum = v_zero();
  for (int64_t first = 0; first < count; first += group) {
    const int64_t end = first + group < count ? first + group : count;
    vec even = v_set(1);
    vec odd = (end - first) % 2 == 1 ? v_fma(-theta, v_set(x[end - 1]), even) : even;
    for (int64_t i = first; i + 1 < end; i += 2) {
      even *= v_fma(-theta, v_set(x[i]), v_set(1));
      odd *= v_fma(-theta, v_set(x[i + 1]), v_set(1));
    }
    sum += v_log(even * odd);
  }
  return sum / (double)count;
}

typedef struct {
  double shape;
  double scale;
} pareto_fit;

/* Fits a generalised Pareto distribution to `count` values in increasing order, by the method of
 * Zhang and Stephens (2009, Technometrics 51, 316). It averages theta = -shape / scale over a grid,
 * with the profile likelihood as weight. `grid` and `profile` are scratch. */
V_FUNCTION pareto_fit fit_pareto(const double *x, int64_t count, double *grid, double *profile) {
  const double n = (double)count;
  const int32_t size = 30 + (int32_t)sqrt(n);
  const double quartile = x[(int64_t)(n / 4 + 0.5) - 1];
  for (int32_t j = 0; j < vectors_for(size) * LANES; j++) {
    grid[j] = 1 / x[count - 1] + (1 - sqrt(size / (fmin(j, size - 1) + 0.5))) / (3 * quartile);
  }
  /* The factors 1 - theta x are most extreme at the largest x and the two ends of the grid. Their
   * product must stay below exp(600) and above its reciprocal. */
  const double extreme =
      fmax(log(1 - grid[0] * x[count - 1]), -log(1 - grid[size - 1] * x[count - 1]));
  const int64_t group = (int64_t)fmin(fmax(600 / extreme, 1), n);
  for (int64_t v = 0; v < vectors_for(size); v++) {
    const vec theta = v_load(grid + v * LANES);
    const vec shape = mean_log_factor(theta, x, count, group);
    v_store(profile + v * LANES, n * (v_log(-theta / shape) - shape - 1));
  }
  double peak = -INFINITY;
  for (int32_t j = 0; j < size; j++) {
    peak = profile[j] > peak ? profile[j] : peak;
  }
  double total = 0;
  double theta = 0;
  for (int32_t j = 0; j < size; j++) {
    const double weight = exp(profile[j] - peak);
    total += weight;
    theta += weight * grid[j];
  }
  theta /= total;
  const vec shapes = mean_log_factor(v_set(theta), x, count, group);
  const double shape = v_lane(&shapes, 0);
  /* The shape is shrunk towards 0.5, with the weight of 10 values. */
  return (pareto_fit){(shape * n + 5) / (n + 10), -shape / theta};
}

/* Writes the smoothed weights of a tail to `smoothed`, and returns the Pareto shape. `raw` holds
 * the `count` raw weights in increasing order, and `cutoff` is the largest weight outside the tail.
 * If no distribution can be fitted, the weights stay as they are and the shape is infinite. */
V_FUNCTION double smooth_tail(const double *raw, int64_t count, double cutoff, double *smoothed,
                              const lq_loo_work *work) {
  const int64_t shortest_tail = 5;
  for (int64_t i = 0; i < count; i++) {
    smoothed[i] = raw[i] - cutoff;
  }
  const pareto_fit fit = count >= shortest_tail && raw[0] < raw[count - 1]
                             ? fit_pareto(smoothed, count, work->scratch, work->log_density)
                             : (pareto_fit){NAN, NAN};
  if (!isfinite(fit.shape)) {
    memcpy(smoothed, raw, sizeof(double) * count);
    return INFINITY;
  }
  const int32_t vectors = vectors_for(count);
  vec *const quantiles = (vec *)smoothed;
  for (int64_t i = 0; i < (int64_t)vectors * LANES; i++) {
    smoothed[i] = i < count ? ((double)(count - i) - 0.5) / (double)count : 1;
  }
  log_all(quantiles, vectors);
  for (int32_t v = 0; v < vectors; v++) {
    quantiles[v] *= -fit.shape;
  }
  exp_all(quantiles, vectors);
  for (int32_t v = 0; v < vectors; v++) {
    quantiles[v] = v_at_most(cutoff + (quantiles[v] - 1) * (fit.scale / fit.shape), v_set(1));
  }
  return fit.shape;
}

/* Copies the log densities to work->log_density, padded with the first. Returns whether all are
 * finite, and writes the lowest and the highest to `range`. */
V_FUNCTION bool load_log_densities(const lq_loo_work *work, const double *from, double *range) {
  memcpy(work->log_density, from, sizeof(double) * work->draws);
  for (int32_t lane = 0; lane < LANES; lane++) {
    work->log_density[work->draws + lane] = from[0];
  }
  const vec *const values = (const vec *)work->log_density;
  vec lowest = values[0];
  vec highest = values[0];
  vec flaw = v_zero();
  for (int32_t v = 0; v < vectors_for(work->draws); v++) {
    lowest = v_at_most(values[v], lowest);
    highest = v_at_least(values[v], highest);
    flaw += values[v] * 0;
  }
  range[0] = range[1] = from[0];
  for (int32_t lane = 0; lane < LANES; lane++) {
    range[0] = fmin(range[0], v_lane(&lowest, lane));
    range[1] = fmax(range[1], v_lane(&highest, lane));
  }
  return sum_of_lanes(flaw) == 0;
}

/* Writes to `sums` the sum and the sum of squares of the raw weights outside the tail. `threshold`
 * is the lowest of their log densities. Values that are tied with it may lie on either side, and
 * `tied` of them are in the tail. */
V_FUNCTION void sum_body_weights(const lq_loo_work *work, double lowest, double threshold,
                                 double tied, double *sums) {
  const vec *const log_density = (const vec *)work->log_density;
  vec *const weights = (vec *)work->values;
  exp_of_log_density(work, -1, lowest);
  for (int32_t v = 0; v < vectors_for(work->draws); v++) {
    weights[v] = v_select(v_less(log_density[v], v_set(threshold)), v_zero(), weights[v]);
  }
  sum_and_squares(work->values, work->draws, sums);
  sums[0] -= tied * exp(lowest - threshold);
  sums[1] -= tied * exp(2 * (lowest - threshold));
}

/* Writes the LQ_LOO_OUTPUTS results for an observation with the given log density at each draw.
 * They are NaN if any log density is not finite. */
V_FUNCTION void leave_out_observation(const lq_loo_work *work, const double *log_density,
                                      double *out) {
  const double draws = (double)work->draws;
  double range[2];
  double sums[2];
  if (!load_log_densities(work, log_density, range)) {
    for (int32_t k = 0; k < LQ_LOO_OUTPUTS; k++) {
      out[k] = NAN;
    }
    return;
  }
  exp_of_log_density(work, 1, range[1]);
  sum_and_squares(work->values, work->draws, sums);
  out[LQ_LPD] = range[1] + log(sums[0] / draws);
  const double efficiency = out[LQ_R_EFF] = relative_efficiency(work);

  const int64_t count = (int64_t)ceil(fmin(0.2 * draws, 3 * sqrt(draws / efficiency)));
  const double *const sorted =
      lq_order_statistics(log_density, work->draws, 0, count, work->scratch);
  const double threshold = sorted[count];
  double tied = 0;
  for (int64_t i = 0; i < count; i++) {
    tied += sorted[i] == threshold;
  }
  sum_body_weights(work, range[0], threshold, tied, sums);

  /* The cutoff is exponentiated with the tail, so that a tie with it gives an excess of exactly 0.
   */
  const int32_t vectors = vectors_for(count + 1);
  double *const raw = work->values;
  double *const smoothed = raw + (int64_t)vectors * LANES;
  for (int64_t i = 0; i < (int64_t)vectors * LANES; i++) {
    raw[i] = range[0] - (i < count ? sorted[count - 1 - i] : threshold);
  }
  exp_all((vec *)raw, vectors);
  out[LQ_PARETO_K] = smooth_tail(raw, count, raw[count], smoothed, work);

  /* Each draw's weight times its likelihood is exp(range[0]) q, where q = 1 outside the tail. With
   * Q and W for the sums of q and of the weights w, the estimate of the predictive density has the
   * relative variance sum((q / Q - w / W)^2). */
  const double body = draws - (double)count;
  double tail[2];
  sum_and_squares(smoothed, count, tail);
  const double weight = sums[0] + tail[0];
  double product = body;
  for (int64_t i = 0; i < count; i++) {
    raw[i] = smoothed[i] == raw[i] ? 1 : smoothed[i] / raw[i];
    product += raw[i];
  }
  double variance = (body / product - 2 * sums[0] / weight) / product + sums[1] / weight / weight;
  for (int64_t i = 0; i < count; i++) {
    const double deviation = raw[i] / product - smoothed[i] / weight;
    variance += deviation * deviation;
  }
  out[LQ_ELPD] = range[0] + log(product) - log(weight);
  out[LQ_ELPD_MCSE] = sqrt(log1p(fmax(variance, 0) / efficiency));
  out[LQ_N_EFF] = efficiency * weight * weight / (sums[1] + tail[1]);
}

#endif
