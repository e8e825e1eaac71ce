/* The beta family, with mean mu, precision parameter phi, and shapes mu phi and (1 - mu) phi.
 * `y` holds the log of the response, and `extra` the log of 1 minus the response. */
#ifndef LQMC_FAMILY_BETA_H
#define LQMC_FAMILY_BETA_H

#include "family/incomplete.h"

/* Computes the two shape parameters of observation i, as shapes[i] and shapes[count + i]. */
V_FUNCTION void beta_shapes(const family_input *in, const vec *eta, vec *shapes) {
  for (int32_t i = 0; i < in->count; i++) {
    shapes[i] = -v_abs(clamp_eta(eta[i]));
  }
  exp_all(shapes, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    const vec larger = in->parameters[0].value / (1 + shapes[i]);
    const vec smaller = larger * shapes[i];
    const vmask negative = v_less(eta[i], v_zero());
    shapes[i] = v_select(negative, smaller, larger);
    shapes[in->count + i] = v_select(negative, larger, smaller);
  }
}

/* Finishes the likelihood for the beta and beta-binomial families. An observation's potential (its
 * negative log-likelihood) has a term f(a) for each of its two shapes a. The inputs `values` and
 * `slopes` hold f(a) and f'(a), in the order of `shapes`.
 *
 * Adds the potential and its derivative with respect to log phi to `sums`. Replaces each eta by the
 * derivative of the potential with respect to that eta. */
V_FUNCTION void add_beta_potential_and_gradient(const family_input *in, const vec *shapes,
                                                const vec *values, const vec *slopes,
                                                vec *restrict eta, family_sums *restrict sums) {
  const vec inverse_phi = 1 / in->parameters[0].value;
  for (int32_t i = 0, j = in->count; i < in->count; i++, j++) {
    const vec weight = weight_of(in, i);
    const vec first = shapes[i] * slopes[i];
    const vec second = shapes[j] * slopes[j];
    const vec slope = weight * inverse_phi * (first * shapes[j] - second * shapes[i]);
    sums->potential += v_fma(weight, values[i] + values[j], slope * (eta[i] - clamp_eta(eta[i])));
    sums->by[0] = v_fma(weight, first + second, sums->by[0]);
    eta[i] = slope;
  }
}

V_FUNCTION void beta_likelihood(const family_input *in, vec *restrict eta,
                                family_sums *restrict sums) {
  vec shapes[2 * LQ_CHUNK];
  vec values[2 * LQ_CHUNK];
  vec slopes[2 * LQ_CHUNK];
  beta_shapes(in, eta, shapes);
  log_gamma_all(shapes, 2 * in->count, in->wants_potential, values, slopes);
  for (int32_t i = 0, j = in->count; i < in->count; i++, j++) {
    values[i] -= shapes[i] * y_of(in, i);
    values[j] -= shapes[j] * extra_of(in, i);
    slopes[i] -= y_of(in, i);
    slopes[j] -= extra_of(in, i);
  }
  add_beta_potential_and_gradient(in, shapes, values, slopes, eta, sums);
}

/* The Fisher information for eta is (a b / phi)^2 (trigamma(a) + trigamma(b)), where a and b are
 * the shapes. Each trigamma is computed as a central difference of the digamma function. */
V_FUNCTION void beta_information(const family_input *in, const vec *eta, vec *information) {
  const double width = 1e-4;
  vec shapes[2];
  beta_shapes(in, eta, shapes);
  *information = v_zero();
  for (int32_t k = 0; k < 2; k++) {
    const vec sides[] = {shapes[k] * (1 + width), shapes[k] * (1 - width)};
    vec unused[2];
    vec digammas[2];
    log_gamma_all(sides, 2, false, unused, digammas);
    const vec share = shapes[1 - k] / in->parameters[0].value;
    *information += share * share * shapes[k] * (digammas[0] - digammas[1]);
  }
  *information *= weight_of(in, 0) / (2 * width);
}

V_FUNCTION void beta_normaliser(const lq_tally *tally, const parameter *parameters,
                                family_sums *sums) {
  vec slope;
  sums->potential -= tally->weight * v_log_gamma(parameters[0].value, &slope);
  sums->by[0] -= tally->weight * parameters[0].value * slope;
}

V_FUNCTION void beta_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_logistic(*at->eta);
  *variance = *mean * (1 - *mean) / (1 + at->parameters[0].value);
}

V_FUNCTION vec beta_draw(const outcome *at, variates *source) {
  const vec phi = at->parameters[0].value;
  const vec eta = clamp_eta(*at->eta);
  const vec first = draw_log_gamma(source, phi * v_logistic(eta));
  return v_logistic(first - draw_log_gamma(source, phi * v_logistic(-eta)));
}

/* Returns the log tail probabilities at y, which here is the proportion itself and not its log. */
V_FUNCTION log_tails beta_family_tails(vec y, vec eta, const parameter *parameters) {
  const dual phi = d_positive_parameter(parameters, 0);
  const vec mean = v_logistic(clamp_eta(eta));
  const vec rest = v_logistic(-clamp_eta(eta));
  return beta_tails(d_multiply(phi, d_variable(mean, BY_ETA, mean * rest)),
                    d_multiply(phi, d_variable(rest, BY_ETA, -mean * rest)),
                    d_constant(v_log(y / (1 - y))));
}

/* Returns the mean of the beta distribution truncated to `range`. For shapes a and b, this is
 * mu P(range | a + 1, b) / P(range | a, b), because y times the Beta(a, b) density is mu times the
 * Beta(a + 1, b) density. */
V_FUNCTION vec beta_truncated_mean(const outcome *at, const interval *range, dual prob, vec mean) {
  const vec phi = at->parameters[0].value;
  const parameter weighted = {phi + 1, v_log(phi + 1)};
  const vec eta = v_log(v_fma(mean, phi, v_set(1)) / (phi * v_logistic(-*at->eta)));
  return mean *
         v_exp(log_mass_from_tails(beta_family_tails, range, eta, &weighted).value - prob.value);
}

#endif
