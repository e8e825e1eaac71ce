/* The Poisson family. `y` holds the count times the observation's weight. */
#ifndef LQMC_FAMILY_POISSON_H
#define LQMC_FAMILY_POISSON_H

#include "family/incomplete.h"

V_INLINE void poisson_likelihood_batch(const family_input *in, vec *etas, family_sums *sums,
                                       int32_t first, int32_t batch) {
  vec *const eta = etas + first;
  vec rate[BATCH];
  EACH { rate[i] = eta[i]; }
  exp_batch(rate, batch);
  EACH {
    const vec y = y_of(in, first + i);
    const vec mean = weight_of(in, first + i) * v_fix_exp_overflow(eta[i], rate[i]);
    sums->potential += v_fma(-y, eta[i], mean);
    eta[i] = mean - y;
  }
}

V_FUNCTION void poisson_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  IN_BATCHES(in->count, poisson_likelihood_batch, in, eta, sums);
}

/* Indices into `totals`, the sums over a group's observations that the quadrature needs (see
 * shift_methods in family/family.h). If x is added to every eta, the group's potential is
 *
 *   TOTAL_MEAN * exp(x) - TOTAL_COUNT * x - TOTAL_PRODUCT,
 *
 * where the three totals are sum(weight * exp(eta)), sum(y) and sum(y * eta). */
enum { TOTAL_MEAN, TOTAL_COUNT, TOTAL_PRODUCT };

V_FUNCTION bool poisson_shifts_apply_to(const lq_rows *rows) { return rows->count > 0; }

V_FUNCTION void poisson_shifts_precompute(const family_input *in, vec *eta, vec *totals) {
  vec mean = v_zero();
  vec product = v_zero();
  double count = 0;
  for (int32_t i = 0; i < in->count; i++) {
    product = v_fma(v_set(in->rows->y[i]), eta[i], product);
    eta[i] = in->rows->weight[i] * v_exp(eta[i]);
    mean += eta[i];
    count += in->rows->y[i];
  }
  totals[TOTAL_MEAN] += mean;
  totals[TOTAL_COUNT] += count;
  totals[TOTAL_PRODUCT] += product;
}

V_FUNCTION void poisson_shifted_likelihood(const lq_rows *rows, const vec *opened,
                                           const vec *totals, shift_batch *restrict nodes,
                                           vec *restrict scores) {
  (void)rows;
  (void)opened;
  const int32_t batch = SHIFT_BATCH;
  EACH {
    const vec mean = totals[TOTAL_MEAN] * nodes->growth[0][i];
    nodes->factor[i] = v_set(1);
    nodes->potential[i] = mean - v_fma(totals[TOTAL_COUNT], nodes->x[i], totals[TOTAL_PRODUCT]);
    nodes->slope[i] = mean - totals[TOTAL_COUNT];
    scores[i] = nodes->growth[0][i];
  }
}

V_FUNCTION void poisson_shifts_gradient(const family_input *in, vec *opened, const vec *scores,
                                        family_sums *sums) {
  (void)sums;
  for (int32_t i = 0; i < in->count; i++) {
    opened[i] = v_fma(opened[i], *scores, v_set(-in->rows->y[i]));
  }
}

static const shift_methods poisson_shifts = {poisson_shifts_apply_to, poisson_shifts_precompute,
                                             poisson_shifted_likelihood, poisson_shifts_gradient,
                                             false};

V_FUNCTION void poisson_information(const family_input *in, const vec *eta, vec *information) {
  *information = weight_of(in, 0) * v_exp(clamp_eta(*eta));
}

V_FUNCTION void poisson_neg_log_prob_zero(const family_input *in, vec *eta, vec *by_eta,
                                          vec *by_parameter) {
  exp_all(eta, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    by_eta[i] = v_set(1);
    by_parameter[i] = v_zero();
  }
}

V_FUNCTION void poisson_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = *variance = v_exp(*at->eta);
}

/* Draws a Poisson count: by inversion if the mean is small, and otherwise by R's generator. For a
 * hurdle model, the inversion is truncated to exclude 0. R's generator is not truncated, because at
 * those means P(0) is at most exp(-30). */
V_FUNCTION vec poisson_draw(const outcome *at, variates *source) {
  const vec mean = v_exp(clamp_eta(*at->eta));
  const vmask small = v_less(mean, v_set(MAX_INVERSION_MEAN));
  return draw_large_poisson(
      source, small, mean,
      draw_count_by_inversion(source, small, mean, mean, v_zero(), at->positive));
}

V_FUNCTION log_tails poisson_tails(vec y, vec eta, const parameter *parameters) {
  (void)parameters;
  return swap_tails(gamma_tails(d_constant(floor_count(y) + 1), d_eta(eta)));
}

V_FUNCTION vec poisson_truncated_mean(const outcome *at, const interval *range, dual prob,
                                      vec mean) {
  (void)at;
  (void)range;
  return mean + prob.by[BY_ETA];
}

#endif
