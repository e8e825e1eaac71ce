/* A group of `span` parameters that sum to 1, such as the weights of a baseline hazard's splines.
 * Parameter k is known[k] s[k] / sum_j(known[j] s[j]), where the known[k] are constants. The
 * unnormalised weights s have the direction of independent exponential variables, so equal
 * constants give a uniform Dirichlet prior. There are two parameterisations of that prior.
 *
 * - The coordinates are log s, and the s are exponential.
 * - With `linear_simplex`, s is a softplus function of its coordinate, which is linear except near
 *   0. The weighted mean T of the s, on which the likelihood does not depend, is normal about 1.
 *   The data constrain linear combinations of the s, so the posterior is then far closer to normal:
 *   on seven Cox models, a run took half as many steps. */
#ifndef LQMC_RESPONSE_SIMPLEX_H
#define LQMC_RESPONSE_SIMPLEX_H

#include "family/family.h"
#include "response/response.h"

/* The weight below which the softplus function bends, and the sd of T. Values from 0.15 to 0.3 and
 * from 0.1 to 0.2 did equally well. T is cut off at 0, which removes 1e-11 of its probability. */
static const double softplus_knee = 0.2;
static const double simplex_total_sd = 0.15;

/* Sets the unnormalised weight for the coordinate `theta`, which gives 1 at 0. It adds the terms of
 * the potential that depend on this weight alone, and sets `gradient` to their derivative, apart
 * from what simplex_weights_backprop() adds. */
V_FUNCTION void set_simplex_weight(const lq_parameters *spec, vec theta, vec *weight, vec *gradient,
                                   vec *potential) {
  if (!spec->linear_simplex) {
    *weight = v_exp(theta);
    *gradient = v_set(-1);
    *potential = *potential - theta + *weight;
    return;
  }
  const vec x = theta / softplus_knee + log(expm1(1 / softplus_knee));
  const vec bend = log_one_plus(v_exp_unchecked(-v_abs(x)));
  *weight = softplus_knee * (v_at_least(x, v_zero()) + bend);
  *gradient = -v_exp_unchecked(-*weight / softplus_knee) / softplus_knee;
  *potential += v_at_least(-x, v_zero()) + bend;
}

typedef struct {
  vec plain;    /* sum(s) */
  vec weighted; /* sum(known s) */
  double known; /* sum(known) */
} simplex_totals;

V_INLINE simplex_totals sum_simplex_weights(int32_t span, const double *known, const vec *weights) {
  simplex_totals totals = {v_zero(), v_zero(), 0};
  for (int32_t k = 0; k < span; k++) {
    totals.plain += weights[k];
    totals.weighted += known[k] * weights[k];
    totals.known += known[k];
  }
  return totals;
}

/* Computes one simplex's `values`, and returns the rest of its negative log prior. With K weights
 * and `linear_simplex`, the density of s is Gamma(K) T sum(s)^-K times the normal density of T. */
V_FUNCTION vec normalise_simplex(const lq_parameters *spec, const double *known, const vec *weights,
                                 parameter *values) {
  const simplex_totals totals = sum_simplex_weights(spec->span, known, weights);
  for (int32_t k = 0; k < spec->span; k++) {
    values[k].value = values[k].linked = known[k] * weights[k] / totals.weighted;
  }
  if (!spec->linear_simplex) {
    return v_zero();
  }
  const vec mean = totals.weighted / totals.known;
  const vec score = (mean - 1) / simplex_total_sd;
  const double constant = log(simplex_total_sd) + LOG_ROOT_TWO_PI - spec->log_gamma_span;
  return (double)spec->span * v_log(totals.plain) - v_log(mean) + 0.5 * score * score + constant;
}

/* Converts the derivatives in `by`, which are with respect to one simplex's `values`, into
 * derivatives with respect to its coordinates, and adds those of its prior. */
V_FUNCTION void simplex_weights_backprop(const lq_parameters *spec, const double *known,
                                         const vec *weights, const parameter *values, vec *by) {
  vec average = v_zero();
  for (int32_t k = 0; k < spec->span; k++) {
    average = v_fma(values[k].value, by[k], average);
  }
  const simplex_totals totals = sum_simplex_weights(spec->span, known, weights);
  const vec mean = totals.weighted / totals.known;
  const vec by_mean = (mean - 1) / (simplex_total_sd * simplex_total_sd) - 1 / mean;
  for (int32_t k = 0; k < spec->span; k++) {
    if (!spec->linear_simplex) {
      by[k] = v_fma(values[k].value, by[k] - average, weights[k]);
      continue;
    }
    const vec x = weights[k] / softplus_knee;
    const vec by_weight =
        known[k] * ((by[k] - average) / totals.weighted + by_mean / totals.known) +
        (double)spec->span / totals.plain;
    by[k] = one_minus_exp_neg(x, v_exp_unchecked(-x)) * by_weight;
  }
}

#endif
