/* The negative binomial family whose variance is mu (1 + phi). Its shape is r = mu / phi, so the
 * log-gamma terms involve the linear predictor. */
#ifndef LQMC_FAMILY_NBINOM1_H
#define LQMC_FAMILY_NBINOM1_H

#include "family/neg-binomial.h"

/* Above this shape r, log Gamma(r + y) - log Gamma(r) comes from the difference of Stirling's
 * series, since subtracting the two values would lose numerical precision. */
static const double large_nbinom1_shape = 1e3;

V_FUNCTION void nbinom1_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  const parameter phi = in->parameters[0];
  const vec log_dispersion = log_one_plus(phi.value);
  const vec odds_against = 1 / (1 + phi.value);
  vec shapes[2 * LQ_CHUNK];
  vec values[2 * LQ_CHUNK];
  vec slopes[2 * LQ_CHUNK];
  shapes[0] = v_zero(); /* The compiler cannot see that there is always an observation. */
  for (int32_t i = 0; i < in->count; i++) {
    shapes[i] = clamp_eta(eta[i] - phi.linked);
  }
  exp_all(shapes, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    shapes[in->count + i] = shapes[i] + y_of(in, i);
  }
  log_gamma_all(shapes, 2 * in->count, in->wants_potential, values, slopes);
  for (int32_t i = 0, j = in->count; i < in->count; i++, j++) {
    const vec y = y_of(in, i);
    const vec r = shapes[i];
    const vec log_r = clamp_eta(eta[i] - phi.linked);
    vec rising = values[j] - values[i];
    vec by_log_r = r * (slopes[j] - slopes[i]);
    const vmask large = v_less(v_set(large_nbinom1_shape), r);
    if (v_any(large)) {
      const vec growth = log_one_plus(y / r);
      const vec ratio = y / shapes[j];
      rising =
          v_select(large, y * (log_r - 1) + (shapes[j] - 0.5) * growth - ratio / (12 * r), rising);
      by_log_r = v_select(large, r * growth + ratio * (0.5 + (2 - ratio) / (12 * r)), by_log_r);
    }
    const vec weight = weight_of(in, i);
    const vec slope = weight * v_fma(r, log_dispersion, -by_log_r);
    sums->potential += v_fma(weight, shapes[j] * log_dispersion - y * phi.linked - rising,
                             slope * (eta[i] - phi.linked - log_r));
    sums->by[0] += weight * (r * phi.value - y) * odds_against - slope;
    eta[i] = slope;
  }
}

/* The Fisher information has no closed form, so this gives that of the quasi-likelihood. */
V_FUNCTION void nbinom1_information(const family_input *in, const vec *eta, vec *information) {
  *information = weight_of(in, 0) * v_exp(clamp_eta(*eta)) / (1 + in->parameters[0].value);
}

V_FUNCTION void nbinom1_neg_log_prob_zero(const family_input *in, vec *eta, vec *by_eta,
                                          vec *by_parameter) {
  const vec phi = in->parameters[0].value;
  const vec ratio = log_one_plus(phi) / phi;
  exp_all(eta, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    eta[i] *= ratio;
    by_eta[i] = v_set(1);
    by_parameter[i] = 1 / ((1 + phi) * ratio) - 1;
  }
}

V_FUNCTION void nbinom1_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_exp(*at->eta);
  *variance = *mean * (1 + at->parameters[0].value);
}

V_FUNCTION vec nbinom1_draw(const outcome *at, variates *source) {
  const vec log_shape = clamp_eta(*at->eta) - at->parameters[0].linked;
  const parameter shape = {v_exp(log_shape), log_shape};
  outcome with_shape = *at;
  with_shape.parameters = &shape;
  return neg_binomial_draw(&with_shape, source);
}

V_FUNCTION log_tails nbinom1_tails(vec y, vec eta, const parameter *parameters) {
  const dual logit = d_variable(-parameters[0].linked, BY_FIRST, v_set(-1));
  return beta_tails(d_exp(d_add(d_eta(eta), logit)), d_constant(floor_count(y) + 1), logit);
}

/* At a fixed shape the distribution is an exponential family, whose natural parameter is
 * log(phi / (1 + phi)). The shape stays fixed if eta and log phi change together. */
V_FUNCTION vec nbinom1_truncated_mean(const outcome *at, const interval *range, dual prob,
                                      vec mean) {
  (void)range;
  return v_fma(1 + at->parameters[0].value, prob.by[BY_ETA] + prob.by[BY_FIRST], mean);
}

#endif
