/* The cumulative ordinal family: a category is observed when eta plus a logistic or normal error
 * falls between its thresholds. All observations in one call have the same category, and
 * `parameters` holds the one or two thresholds that bound it. */
#ifndef LQMC_FAMILY_CUMULATIVE_H
#define LQMC_FAMILY_CUMULATIVE_H

#include "family/intervals.h"

/* Adds -log P(latent variable < t) to the potential if `sign` is 1, or -log P(latent variable > t)
 * if it is -1. The latent variable is eta plus a logistic error, and t is the threshold
 * parameters[which]. The derivatives with respect to eta are added to `by_eta`. */
V_INLINE void logistic_tail_batch(const family_input *in, const vec *eta, int32_t which,
                                  double sign, vec *restrict by_eta, family_sums *restrict sums,
                                  int32_t first, int32_t batch) {
  vec excess[BATCH];
  vec probability[BATCH];
  vec one_plus[BATCH];
  EACH { excess[i] = sign * (eta[first + i] - in->parameters[which].value); }
  inverse_logits(excess, probability, one_plus, batch);
  if (in->wants_potential) {
    log_batch(one_plus, batch);
    EACH {
      sums->potential = v_fma(weight_of(in, first + i),
                              v_at_least(excess[i], v_zero()) + one_plus[i], sums->potential);
    }
  }
  EACH {
    const vec slope = sign * weight_of(in, first + i) * probability[i];
    by_eta[first + i] += slope;
    sums->by[which] -= slope;
  }
}

/* The likelihood of the cumulative logit model. With F the logistic distribution function, a
 * category between thresholds a and b (each minus eta) has probability F(b) - F(a) = F(b) (1 -
 * F(a)) (1 - exp(a - b)). The last factor does not depend on eta, so it is computed once. */
V_FUNCTION void cumulative_logit_likelihood(const family_input *in, vec *restrict eta,
                                            family_sums *restrict sums) {
  const lq_case kind = in->rows->kind;
  vec by_eta[LQ_CHUNK];
  v_clear(by_eta, in->count);
  for (int32_t which = 0; which < (kind == LQ_BETWEEN ? 2 : 1); which++) {
    const double sign = kind == LQ_BELOW || which == 1 ? 1 : -1;
    IN_BATCHES(in->count, logistic_tail_batch, in, eta, which, sign, by_eta, sums);
  }
  v_copy(eta, by_eta, in->count);
  if (kind == LQ_BETWEEN) {
    const vec weight = total_weight(in);
    const vec gap = in->parameters[1].value - in->parameters[0].value;
    const vec decay = v_exp_unchecked(-gap);
    const vec rest = one_minus_exp_neg(gap, decay);
    sums->potential -= weight * v_log(rest);
    sums->by[0] += weight * decay / rest;
    sums->by[1] -= weight * decay / rest;
  }
}

V_FUNCTION void cumulative_probit_likelihood(const family_input *in, vec *restrict eta,
                                             family_sums *restrict sums) {
  const vec edge = in->parameters[0].value;
  const vec width = in->rows->kind == LQ_BETWEEN ? in->parameters[1].value - edge : v_set(1);
  vec by_log_width = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i);
    const interval_mass mass = normal_interval_potential(in->rows->kind, edge - eta[i], width);
    sums->potential = v_fma(weight, mass.potential, sums->potential);
    by_log_width = v_fma(weight, mass.by_log_width, by_log_width);
    eta[i] = -weight * mass.by_edge;
    sums->by[0] -= eta[i];
  }
  if (in->rows->kind == LQ_BETWEEN) {
    sums->by[0] -= by_log_width / width;
    sums->by[1] += by_log_width / width;
  }
}

V_INLINE void cumulative_probabilities(const outcome *at, bool probit, vec *probs) {
  vec below = v_zero();
  for (int32_t k = 0; k < at->categories - 1; k++) {
    const vec edge = at->parameters[k].value - *at->eta;
    const vec up_to = probit ? v_normal_cdf(edge) : v_logistic(edge);
    probs[k] = v_at_least(up_to - below, v_zero());
    below = up_to;
  }
  probs[at->categories - 1] = 1 - below;
}

V_FUNCTION void cumulative_logit_moments(const outcome *at, vec *mean, vec *variance) {
  cumulative_probabilities(at, false, mean);
  *variance = v_set(NAN);
}

V_FUNCTION void cumulative_probit_moments(const outcome *at, vec *mean, vec *variance) {
  cumulative_probabilities(at, true, mean);
  *variance = v_set(NAN);
}

#endif
