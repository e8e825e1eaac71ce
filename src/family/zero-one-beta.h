/* The zero-one-inflated beta family, with parameters phi, zoi and coi. The response is 0 or 1
 * with probability zoi, and is then 1 with conditional probability coi. Otherwise it is beta
 * with precision phi. An observed 0 has the `kind` LQ_BELOW, and a 1 has LQ_ABOVE. */
#ifndef LQMC_FAMILY_ZERO_ONE_BETA_H
#define LQMC_FAMILY_ZERO_ONE_BETA_H

#include "family/beta.h"
#include "family/zeros.h"

V_FUNCTION void zero_one_beta_likelihood(const family_input *in, vec *restrict eta,
                                         family_sums *restrict sums) {
  if (in->rows->kind == LQ_OBSERVED) {
    beta_likelihood(in, eta, sums);
    return;
  }
  const vec weight = total_weight(in);
  v_clear(eta, in->count);
  add_bernoulli_term(weight, in->parameters[1].linked, -1, &sums->potential, &sums->by[1]);
  add_bernoulli_term(weight, in->parameters[2].linked, in->rows->kind == LQ_ABOVE ? -1 : 1,
                     &sums->potential, &sums->by[2]);
}

V_FUNCTION void zero_one_beta_information(const family_input *in, const vec *eta,
                                          vec *information) {
  if (in->rows->kind == LQ_OBSERVED) {
    beta_information(in, eta, information);
  }
}

V_FUNCTION void zero_one_beta_normaliser(const lq_tally *tally, const parameter *parameters,
                                         family_sums *sums) {
  beta_normaliser(tally, parameters, sums);
  add_bernoulli_term(v_set(tally->weight), parameters[1].linked, 1, &sums->potential, &sums->by[1]);
}

V_FUNCTION void zero_one_beta_moments(const outcome *at, vec *mean, vec *variance) {
  const vec inside = v_logistic(-at->parameters[1].linked);
  const vec one = at->parameters[1].value * at->parameters[2].value;
  beta_moments(at, mean, variance);
  const vec square = v_fma(inside, v_fma(*mean, *mean, *variance), one);
  *mean = v_fma(inside, *mean, one);
  *variance = v_at_least(v_fma(-*mean, *mean, square), v_zero());
}

V_FUNCTION vec zero_one_beta_draw(const outcome *at, variates *source) {
  const vmask at_end = v_less(draw_uniform(source), at->parameters[1].value);
  const vec end = v_indicator(v_less(draw_uniform(source), at->parameters[2].value));
  return v_select(at_end, end, beta_draw(at, source));
}

#endif
