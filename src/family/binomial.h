/* The binomial family, with logit, probit and complementary log-log links. `y` holds the
 * successes and `weight` the trials, each multiplied by the observation's frequency weight. */
#ifndef LQMC_FAMILY_BINOMIAL_H
#define LQMC_FAMILY_BINOMIAL_H

#include "family/intervals.h"

/* The logit log-likelihood needs log(1 + exp(-|eta|)) for each observation. With unit weights,
 * the factors 1 + exp(-|eta|) are multiplied together so that only one logarithm is needed. Each
 * is at most 2, and one `product` covers at most 64 observations, so it cannot overflow. */
V_INLINE void logit_likelihood_batch(const family_input *in, vec *etas, vec *potential,
                                     vec *product, int32_t first, int32_t batch) {
  vec *const eta = etas + first;
  vec probability[BATCH];
  vec one_plus[BATCH];
  inverse_logits(eta, probability, one_plus, batch);
  if (in->wants_potential && in->rows->unit_weights) {
    EACH {
      *product *= one_plus[i];
      *potential += v_fma(-y_of(in, first + i), eta[i], v_at_least(eta[i], v_zero()));
    }
  } else if (in->wants_potential) {
    log_batch(one_plus, batch);
    EACH {
      const vec softplus = v_at_least(eta[i], v_zero()) + one_plus[i];
      *potential += v_fma(weight_of(in, first + i), softplus, -y_of(in, first + i) * eta[i]);
    }
  }
  EACH { eta[i] = v_fma(weight_of(in, first + i), probability[i], -y_of(in, first + i)); }
}

V_FUNCTION void logit_likelihood(const family_input *in, vec *restrict eta,
                                 family_sums *restrict sums) {
  vec potential = v_zero();
  vec product = v_set(1);
  IN_BATCHES(in->count, logit_likelihood_batch, in, eta, &potential, &product);
  if (in->wants_potential) {
    sums->potential += potential + v_log(product);
  }
}

/* The next four functions are the shift_methods (see family/family.h) of the logit link. They speed
 * up quadrature over a group's random effect, by avoiding an exponential for each observation at
 * each node.
 *
 * This one returns whether a group can use them. Its observations must be binary, of weight 1, and
 * few enough that the product of their probabilities cannot underflow near the mode. */
V_FUNCTION bool logit_shifts_apply_to(const lq_rows *rows) {
  bool suits = rows->unit_weights && rows->count <= 2 * LQ_CHUNK;
  for (int32_t i = 0; suits && i < rows->count; i++) {
    suits = rows->y[i] == 0 || rows->y[i] == 1;
  }
  return suits;
}

/* Replaces each eta by the odds against the observed outcome. */
V_FUNCTION void logit_shifts_precompute(const family_input *in, vec *eta, vec *totals) {
  const lq_rows *const rows = in->rows;
  double signs = 0;
  for (int32_t i = 0; i < rows->count; i++) {
    const double sign = 1 - 2 * rows->y[i];
    eta[i] = v_exp_unchecked(clamp_eta(sign * eta[i]));
    signs += sign;
  }
  *totals += signs;
}

/* Evaluates the group's likelihood when x is added to every linear predictor. `opened` holds the
 * odds against each observed outcome at x = 0. The shift multiplies those odds by growth[y], which
 * is exp(x) for a failure and exp(-x) for a success. `scores` receives each outcome's probability.
 * Division is slow, so one serves two nodes. */
V_FUNCTION void logit_shifted_likelihood(const lq_rows *rows, const vec *opened, const vec *totals,
                                         shift_batch *restrict nodes, vec *restrict scores) {
  const int32_t batch = SHIFT_BATCH;
  vec product[SHIFT_BATCH];
  vec sum[SHIFT_BATCH];
  EACH {
    product[i] = v_set(1);
    sum[i] = *totals;
  }
  for (int32_t row = 0; row < rows->count; row++, scores += SHIFT_BATCH) {
    const vec *const growth = nodes->growth[(int32_t)rows->y[row]];
    const vec sign = v_set(2 * rows->y[row] - 1);
    vec inverse[SHIFT_BATCH];
    EACH { inverse[i] = v_fma(opened[row], growth[i], v_set(1)); }
    _Static_assert(SHIFT_BATCH == 4, "The nodes of a batch form two pairs.");
    const vec pairs[] = {1 / (inverse[0] * inverse[1]), 1 / (inverse[2] * inverse[3])};
    EACH {
      const vec prob = pairs[i / 2] * inverse[i ^ 1];
      product[i] *= prob;
      sum[i] = v_fma(sign, prob, sum[i]);
      scores[i] = prob;
    }
  }
  EACH {
    nodes->factor[i] = product[i];
    nodes->potential[i] = v_zero();
    nodes->slope[i] = sum[i];
  }
}

V_FUNCTION void logit_shifts_gradient(const family_input *in, vec *opened, const vec *scores,
                                      family_sums *sums) {
  (void)sums;
  const lq_rows *const rows = in->rows;
  for (int32_t i = 0; i < rows->count; i++) {
    opened[i] = (1 - 2 * rows->y[i]) * (1 - scores[i]);
  }
}

static const shift_methods logit_shifts = {logit_shifts_apply_to, logit_shifts_precompute,
                                           logit_shifted_likelihood, logit_shifts_gradient, true};

V_FUNCTION void probit_likelihood(const family_input *in, vec *restrict eta,
                                  family_sums *restrict sums) {
  for (int32_t i = 0; i < in->count; i++) {
    const vec successes = y_of(in, i);
    const vec failures = weight_of(in, i) - successes;
    const vmask negative = v_less(eta[i], v_zero());
    const vec unlikely = v_select(negative, successes, failures);
    const vec likely = v_select(negative, failures, successes);
    const vec log_density = v_fma(-0.5 * eta[i], eta[i], v_set(-LOG_ROOT_TWO_PI));
    const vec density = v_exp_unchecked(log_density);
    const vec mills = v_mills_ratio(v_abs(eta[i]));
    const vec bulk = v_fma(-density, mills, v_set(1));
    if (in->wants_potential) {
      sums->potential -= v_fma(unlikely, log_density + v_log(mills), likely * v_log(bulk));
    }
    const vec outward = (unlikely * bulk - likely * density * mills) / (mills * bulk);
    eta[i] = v_select(negative, -outward, outward);
  }
}

/* With the complementary log-log link, a success is the event that a standard extreme-value
 * variable is below eta. */
V_FUNCTION void cloglog_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  for (int32_t i = 0; i < in->count; i++) {
    const vec successes = y_of(in, i);
    const vec failures = weight_of(in, i) - successes;
    const vec lost = v_select(v_less(v_zero(), failures), failures * v_exp(eta[i]), v_zero());
    const vec at = eta[i];
    sums->potential += lost;
    eta[i] = lost;
    if (v_any(v_less(v_zero(), successes))) {
      const interval_mass won = extreme_value_interval_potential(LQ_BELOW, at, v_zero());
      sums->potential = v_fma(successes, won.potential, sums->potential);
      eta[i] = v_fma(successes, won.by_edge, lost);
    }
  }
}

V_INLINE vec inverse_cloglog(vec eta) {
  const vec hazard = v_exp_unchecked(v_at_most(eta, v_set(6.5)));
  return one_minus_exp_neg(hazard, v_exp_unchecked(-hazard));
}

/* The Fisher information of one trial is (dp / d eta)^2 / (p (1 - p)), where p is the
 * probability of success. */
V_FUNCTION void logit_information(const family_input *in, const vec *eta, vec *information) {
  *information = weight_of(in, 0) * v_logistic(*eta) * v_logistic(-*eta);
}

V_FUNCTION void probit_information(const family_input *in, const vec *eta, vec *information) {
  const vec density = v_exp_unchecked(v_fma(-0.5 * *eta, *eta, v_set(-LOG_ROOT_TWO_PI)));
  const vec mills = v_mills_ratio(v_abs(*eta));
  *information = weight_of(in, 0) * density / (mills * v_fma(-density, mills, v_set(1)));
}

/* One trial has information h^2 S / (1 - S), with hazard h = exp(eta) and survival probability
 * S = exp(-h). Eta is capped at 6.5, because beyond that S underflows, and would no longer offset
 * the growth of h. */
V_FUNCTION void cloglog_information(const family_input *in, const vec *eta, vec *information) {
  const vec hazard = v_exp(v_at_most(clamp_eta(*eta), v_set(6.5)));
  const vec survival = v_exp_unchecked(-hazard);
  *information =
      weight_of(in, 0) * hazard * survival * (hazard / one_minus_exp_neg(hazard, survival));
}

/* Defines the `moments` and `draw` functions of the binomial family for one link function. */
#define BINOMIAL_OUTCOMES(link, inverse)                                                           \
  V_FUNCTION void link##_moments(const outcome *at, vec *mean, vec *variance) {                    \
    *mean = inverse(*at->eta);                                                                     \
    *variance = *mean * (1 - *mean) / at->trials;                                                  \
  }                                                                                                \
  V_FUNCTION vec link##_draw(const outcome *at, variates *source) {                                \
    return draw_binomial(source, at->trials, inverse(*at->eta));                                   \
  }

BINOMIAL_OUTCOMES(logit, v_logistic)
BINOMIAL_OUTCOMES(probit, v_normal_cdf)
BINOMIAL_OUTCOMES(cloglog, inverse_cloglog)

#endif
