/* The ordered beta family of Kubinec (2023), doi:10.1017/pan.2022.20, whose parameters are phi and
 * two cutpoints. The response is 0 if eta plus a logistic error is below the lower cutpoint, 1 if
 * it is above the upper one, and otherwise beta with mean logistic(eta). An observed 0 has the
 * `kind` LQ_BELOW, and a 1 has LQ_ABOVE.
 *
 * If the cutpoints are out of order, the upper one serves as both. No response can then lie between
 * 0 and 1, so any such observation keeps them in order. */
#ifndef LQMC_FAMILY_ORDERED_BETA_H
#define LQMC_FAMILY_ORDERED_BETA_H

#include "family/beta.h"
#include "family/intervals.h"

V_INLINE vec lower_cutpoint(const parameter *parameters) {
  return v_at_most(parameters[1].value, parameters[2].value);
}

V_FUNCTION void ordered_beta_likelihood(const family_input *in, vec *restrict eta,
                                        family_sums *restrict sums) {
  const lq_case kind = in->rows->kind == LQ_OBSERVED ? LQ_BETWEEN : in->rows->kind;
  const vec lower = lower_cutpoint(in->parameters);
  const vec width = v_at_least(in->parameters[2].value - lower, v_set(1e-300));
  const vec edge = kind == LQ_ABOVE ? in->parameters[2].value : lower;
  vec by_eta[LQ_CHUNK];
  vec by_edge = v_zero();
  vec by_width = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const interval_mass mass = logistic_interval_potential(kind, edge - eta[i], width);
    const vec weight = weight_of(in, i);
    sums->potential = v_fma(weight, mass.potential, sums->potential);
    by_eta[i] = -weight * mass.by_edge;
    by_edge -= by_eta[i];
    by_width = v_fma(weight, mass.by_log_width, by_width);
  }
  const vec by_lower = kind == LQ_ABOVE ? v_zero() : by_edge - by_width / width;
  const vec in_order = v_select(v_less(lower, in->parameters[2].value), by_lower, v_zero());
  sums->by[1] += in_order;
  sums->by[2] += by_edge - in_order;
  if (kind == LQ_BETWEEN) {
    beta_likelihood(in, eta, sums);
  } else {
    v_clear(eta, in->count);
  }
  for (int32_t i = 0; i < in->count; i++) {
    eta[i] += by_eta[i];
  }
}

/* Computes the beta's information, if the response is between 0 and 1, plus the observed
 * information of the response's category. */
V_FUNCTION void ordered_beta_information(const family_input *in, const vec *eta, vec *information) {
  const lq_case kind = in->rows->kind;
  if (kind == LQ_OBSERVED) {
    beta_information(in, eta, information);
  }
  for (int32_t k = kind == LQ_ABOVE ? 2 : 1; k <= (kind == LQ_BELOW ? 1 : 2); k++) {
    const vec prob = v_logistic(-v_abs(*eta - in->parameters[k].value));
    *information += weight_of(in, 0) * prob * (1 - prob);
  }
}

V_FUNCTION void ordered_beta_moments(const outcome *at, vec *mean, vec *variance) {
  const vec one = v_logistic(*at->eta - at->parameters[2].value);
  const vec inside = v_logistic(*at->eta - lower_cutpoint(at->parameters)) - one;
  beta_moments(at, mean, variance);
  const vec square = v_fma(inside, v_fma(*mean, *mean, *variance), one);
  *mean = v_fma(inside, *mean, one);
  *variance = v_at_least(v_fma(-*mean, *mean, square), v_zero());
}

V_FUNCTION vec ordered_beta_draw(const outcome *at, variates *source) {
  const vec uniform = draw_uniform(source);
  const vec latent = *at->eta + v_log(uniform / (1 - uniform));
  const vec above_zero =
      v_select(v_less(at->parameters[2].value, latent), v_set(1), beta_draw(at, source));
  return v_select(v_less(latent, lower_cutpoint(at->parameters)), v_zero(), above_zero);
}

#endif
