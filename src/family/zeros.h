/* Zero-inflated and hurdle versions of any base family. One more parameter p, after the base
 * family's, is the probability of a structural zero, which does not come from the base family.
 * In a hurdle model the base distribution is truncated to exclude 0. */
#ifndef LQMC_FAMILY_ZEROS_H
#define LQMC_FAMILY_ZEROS_H

#include "family/bounds.h"

/* The probability of a zero under the count distribution, before any inflation or hurdle. For
 * each observation it holds q = -log P(0), P(0) itself, and the derivatives of log q. */
typedef struct {
  vec q[LQ_CHUNK];
  vec prob[LQ_CHUNK];
  vec by_eta[LQ_CHUNK];
  vec by_parameter[LQ_CHUNK];
} base_zeros;

V_FUNCTION void base_zero_probabilities(const family *base, const family_input *in, const vec *eta,
                                        base_zeros *zeros) {
  for (int32_t i = 0; i < in->count; i++) {
    zeros->q[i] = v_at_least(eta[i], v_set(-500));
  }
  base->zero(in, zeros->q, zeros->by_eta, zeros->by_parameter);
  for (int32_t i = 0; i < in->count; i++) {
    zeros->q[i] = v_at_most(zeros->q[i], v_set(700));
    zeros->prob[i] = -zeros->q[i];
  }
  exp_all(zeros->prob, in->count);
}

/* Adds a Bernoulli negative log-likelihood to `potential`, and its derivative to `by_logit`. With
 * p = logistic(logit), the term is -weight * log(p) if `sign` is -1, and -weight * log(1 - p) if it
 * is 1. */
V_FUNCTION void add_bernoulli_term(vec weight, vec logit, double sign, vec *potential,
                                   vec *by_logit) {
  const vec odds = sign * logit;
  vec probability;
  vec one_plus;
  inverse_logits(&odds, &probability, &one_plus, 1);
  *potential += weight * (v_at_least(odds, v_zero()) + v_log(one_plus));
  *by_logit += sign * weight * probability;
}

/* Handles the observed zeros of a zero-inflated model. `extra` is the inflation probability, and
 * `by_extra` accumulates the derivative with respect to its logit. Both have one element per
 * observation if `step` is 1, or a single element if `step` is 0. */
V_FUNCTION void inflated_zero_likelihood(const family *base, const family_input *in,
                                         const parameter *extra, int32_t step, vec *restrict eta,
                                         family_sums *sums, vec *by_extra) {
  const int32_t distinct = step == 0 ? 1 : in->count;
  vec others[LQ_CHUNK];
  for (int32_t i = 0; i < distinct; i++) {
    others[i] = extra[i].linked;
  }
  exp_all(others, distinct);
  for (int32_t i = 0; i < distinct; i++) {
    others[i] = 1 / (1 + others[i]);
  }
  base_zeros zeros;
  base_zero_probabilities(base, in, eta, &zeros);
  vec by_parameter = v_zero();
  for (int32_t i = 0, at = 0; i < in->count; i++, at += step) {
    const vec total = v_fma(others[at], zeros.prob[i], extra[at].value);
    const vec share = weight_of(in, i) * others[at] / total;
    const vec by_log_q = share * zeros.prob[i] * zeros.q[i];
    eta[i] = by_log_q * zeros.by_eta[i];
    by_parameter = v_fma(by_log_q, zeros.by_parameter[i], by_parameter);
    by_extra[at] = v_fma(share * extra[at].value, zeros.prob[i] - 1, by_extra[at]);
    zeros.prob[i] = total;
  }
  sums->by[0] += by_parameter;
  subtract_weighted_log_factors(in, zeros.prob, sums);
}

V_FUNCTION void zero_truncated_likelihood(const family *base, const family_input *in,
                                          vec *restrict eta, family_sums *restrict sums) {
  base_zeros zeros;
  base_zero_probabilities(base, in, eta, &zeros);
  for (int32_t i = 0; i < in->count; i++) {
    /* base_zero_probabilities() raises any eta below -500 to -500. In that range log(1 - P(0)) is
     * eta plus a constant, so adding eta + 500 corrects the potential. */
    sums->potential += weight_of(in, i) * v_at_most(eta[i] + 500, v_zero());
  }
  base->rows(in, eta, sums);
  for (int32_t i = 0; i < in->count; i++) {
    const vec rest = one_minus_exp_neg(zeros.q[i], zeros.prob[i]);
    const vec by_log_q = weight_of(in, i) * zeros.q[i] * zeros.prob[i] / rest;
    eta[i] = v_fma(by_log_q, zeros.by_eta[i], eta[i]);
    sums->by[0] = v_fma(by_log_q, zeros.by_parameter[i], sums->by[0]);
    zeros.prob[i] = rest;
  }
  if (in->wants_potential) {
    log_all(zeros.prob, in->count);
    for (int32_t i = 0; i < in->count; i++) {
      sums->potential = v_fma(weight_of(in, i), zeros.prob[i], sums->potential);
    }
  }
}

/* Evaluates the likelihood of the `base` family, with any zero inflation, hurdle, censoring or
 * truncation that applies to these observations. */
V_FUNCTION void likelihood_with_zeros(const family *base, const family_input *in, vec *restrict eta,
                                      family_sums *sums) {
  const bool base_has_zeros = base->zero != NULL;
  const bool inflated = in->rows->zeros == LQ_INFLATED_ZEROS;
  if (in->rows->kind != LQ_ZERO || in->rows->zeros == LQ_PLAIN_ZEROS) {
    if (base_has_zeros && in->rows->zeros == LQ_HURDLE_ZEROS) {
      zero_truncated_likelihood(base, in, eta, sums);
    } else if (is_censored_or_truncated(base, in->rows)) {
      censored_truncated_likelihood(base, in, eta, sums);
    } else {
      base->rows(in, eta, sums);
    }
  } else if (base_has_zeros && inflated) {
    inflated_zero_likelihood(base, in, in->parameters + base->parameters, 0, eta, sums,
                             sums->by + base->parameters);
  } else {
    v_clear(eta, in->count);
    add_bernoulli_term(total_weight(in), in->parameters[base->parameters].linked, -1,
                       &sums->potential, &sums->by[base->parameters]);
  }
}

V_FUNCTION void zeros_normaliser(const family *base, const lq_tally *tally,
                                 const parameter *parameters, family_sums *sums) {
  add_bernoulli_term(v_set(tally->weight), parameters[base->parameters].linked, 1, &sums->potential,
                     &sums->by[base->parameters]);
}

V_FUNCTION void moments_with_zeros(const family *base, const outcome *at, vec *mean,
                                   vec *variance) {
  vec kept = v_logistic(-at->parameters[base->parameters].linked);
  outcome held = *at;
  vec eta = clamp_eta(*at->eta);
  if (at->positive && base->zero != NULL) {
    const family_input in = {at->rows, at->parameters, 1, 1, false, false};
    vec q = eta;
    vec unused[2];
    held.eta = &eta;
    base->zero(&in, &q, unused, unused + 1);
    kept /= one_minus_exp_neg(q, v_exp_unchecked(-v_at_most(q, v_set(700))));
  }
  base->moments(&held, mean, variance);
  *variance = v_at_least(kept * v_fma(*mean, *mean - kept * *mean, *variance), v_zero());
  *mean *= kept;
}

V_FUNCTION vec draw_with_zeros(const family *base, const outcome *at, variates *source) {
  const vmask zero = v_less(draw_uniform(source), at->parameters[base->parameters].value);
  return v_select(zero, v_zero(), base->draw(at, source));
}

#endif
