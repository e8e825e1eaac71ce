/* The negative binomial family, whose parameter is the shape r. Its likelihood has the form of a
 * binomial with y successes in y + r trials and log odds eta - log r. The log-gamma terms do not
 * involve eta, so they are summed over a frequency table (an lq_tally) of the counts y. */
#ifndef LQMC_FAMILY_NEG_BINOMIAL_H
#define LQMC_FAMILY_NEG_BINOMIAL_H

#include "family/incomplete.h"

V_INLINE void neg_binomial_likelihood_batch(const family_input *in, vec *etas, family_sums *sums,
                                            int32_t first, int32_t batch) {
  const vec shape = in->parameters[0].value;
  vec *const eta = etas + first;
  vec odds[BATCH];
  vec probability[BATCH];
  vec one_plus[BATCH];
  EACH { odds[i] = eta[i] - in->parameters[0].linked; }
  inverse_logits(odds, probability, one_plus, batch);
  log_batch(one_plus, batch);
  EACH {
    const vec y = y_of(in, first + i);
    const vec weight = weight_of(in, first + i);
    const vec softplus = v_at_least(odds[i], v_zero()) + one_plus[i];
    eta[i] = weight * v_fma(y + shape, probability[i], -y);
    sums->potential += weight * v_fma(y + shape, softplus, -y * odds[i]);
    sums->by[0] += v_fma(weight * shape, softplus, -eta[i]);
  }
}

V_FUNCTION void neg_binomial_likelihood(const family_input *in, vec *restrict eta,
                                        family_sums *restrict sums) {
  IN_BATCHES(in->count, neg_binomial_likelihood_batch, in, eta, sums);
}

V_FUNCTION void neg_binomial_information(const family_input *in, const vec *eta, vec *information) {
  const parameter shape = in->parameters[0];
  *information = weight_of(in, 0) * shape.value * v_logistic(*eta - shape.linked);
}

V_FUNCTION void neg_binomial_normaliser(const lq_tally *tally, const parameter *parameters,
                                        family_sums *sums) {
  add_log_rising_factorials(tally, parameters[0].value, -1, sums);
}

V_FUNCTION void neg_binomial_neg_log_prob_zero(const family_input *in, vec *eta, vec *by_eta,
                                               vec *by_parameter) {
  const parameter shape = in->parameters[0];
  for (int32_t i = 0; i < in->count; i++) {
    eta[i] -= shape.linked;
    by_eta[i] = -v_abs(eta[i]);
  }
  exp_all(by_eta, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    const vec decay = by_eta[i];
    const vec softplus = v_at_least(eta[i], v_zero()) + log_one_plus(decay);
    by_eta[i] = v_select(v_less(eta[i], v_zero()), decay, v_set(1)) / ((1 + decay) * softplus);
    by_parameter[i] = 1 - by_eta[i];
    eta[i] = shape.value * softplus;
  }
}

V_FUNCTION void neg_binomial_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_exp(*at->eta);
  *variance = *mean + *mean * *mean / at->parameters[0].value;
}

/* Draws by inversion, or as a gamma mixture of Poissons if the mean is large or the tail is
 * long. */
V_FUNCTION vec neg_binomial_draw(const outcome *at, variates *source) {
  const parameter shape = at->parameters[0];
  const vec log_odds = clamp_eta(*at->eta) - shape.linked;
  const vec odds = v_exp(log_odds);
  const vec rise = odds / (1 + odds);
  vmask done = v_less(odds * v_at_least(shape.value, v_set(0.5)), v_set(MAX_INVERSION_MEAN));
  vec count = draw_count_by_inversion(source, done, shape.value * log_one_plus(odds),
                                      shape.value * rise, rise, at->positive);
  for (int32_t attempt = 0;
       v_any(v_less(v_indicator(done), v_set(1))) && attempt < UNIFORMS_PER_VARIATE; attempt++) {
    count = draw_large_poisson(source, done, v_exp(log_odds + draw_log_gamma(source, shape.value)),
                               count);
    if (!at->positive) {
      return count;
    }
    done = v_less(v_zero(), count);
  }
  return v_at_least(count, v_set(at->positive));
}

V_FUNCTION log_tails neg_binomial_tails(vec y, vec eta, const parameter *parameters) {
  const dual logit = {parameters[0].linked - eta, {v_set(-1), v_set(1), v_zero()}};
  return beta_tails(d_positive_parameter(parameters, 0), d_constant(floor_count(y) + 1), logit);
}

V_FUNCTION vec neg_binomial_truncated_mean(const outcome *at, const interval *range, dual prob,
                                           vec mean) {
  (void)range;
  return v_fma(1 + mean / at->parameters[0].value, prob.by[BY_ETA], mean);
}

#endif
