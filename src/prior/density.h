/* The negative log densities of the priors, up to constants, with their derivatives. */
#ifndef LQMC_PRIOR_DENSITY_H
#define LQMC_PRIOR_DENSITY_H

#include "model/request.h"
#include "prior/prior.h"

/* Adds the negative log prior density at x to the potential, and returns its derivative. */
V_INLINE vec add_prior(const lq_prior *prior, vec x, vec *potential) {
  const vec standard = (x - prior->location) * prior->inverse_scale;
  switch (prior->kind) {
  case LQ_NORMAL:
    *potential = v_fma(0.5 * standard, standard, *potential);
    return standard * prior->inverse_scale;
  case LQ_STUDENT_T: {
    const vec spread = v_fma(standard, standard / prior->df, v_set(1));
    *potential += 0.5 * (prior->df + 1) * v_log(spread);
    return (1 + 1 / prior->df) * prior->inverse_scale * standard / spread;
  }
  case LQ_EXPONENTIAL:
    *potential += standard;
    return v_set(prior->inverse_scale);
  default:
    return v_zero();
  }
}

/* A positive factor c, for a prior that is placed on c x rather than on x. It is the discrimination
 * parameter of an ordinal model, or else 1: see `scaled_by` in lq_coefficients. */
typedef struct {
  vec value;
  vec log_value;
  vec by_log; /* derivative of the potential with respect to `log_value` */
} prior_factor;

/* Like add_prior(), but the prior is on x times the factor, and the Jacobian is included. */
V_INLINE vec add_scaled_prior(const lq_prior *prior, vec x, prior_factor *factor, vec *potential) {
  const vec slope = factor->value * add_prior(prior, factor->value * x, potential);
  *potential -= factor->log_value;
  factor->by_log += slope * x - 1;
  return slope;
}

/* Like add_prior(), but x is positive and the derivative is with respect to log x. No Jacobian is
 * included. */
V_FUNCTION vec add_positive_prior(const lq_prior *prior, vec x, vec log_x, vec *potential) {
  if (prior->kind == LQ_GAMMA) {
    *potential += x * prior->inverse_scale - (prior->df - 1) * log_x;
    return x * prior->inverse_scale - (prior->df - 1);
  }
  if (prior->kind == LQ_INVERSE_GAMMA) {
    const vec ratio = 1 / (x * prior->inverse_scale);
    *potential += ratio + (prior->df + 1) * log_x;
    return prior->df + 1 - ratio;
  }
  if (prior->kind == LQ_LOGNORMAL) {
    const vec standard = (log_x - prior->location) * prior->inverse_scale;
    *potential += v_fma(0.5 * standard, standard, log_x);
    return standard * prior->inverse_scale + 1;
  }
  return x * add_prior(prior, x, potential);
}

/* Adds the prior of a positive x that is sampled as log x, including the Jacobian. Returns the
 * derivative with respect to log x. */
V_INLINE vec add_log_scale_prior(const lq_prior *prior, vec x, vec log_x, vec *potential) {
  *potential -= log_x;
  return add_positive_prior(prior, x, log_x, potential) - 1;
}

/* Adds the prior of a value in (0, ceiling) that is sampled as logit(value / ceiling), including
 * the Jacobian. Sets `value`, and returns the derivative with respect to the logit. */
V_FUNCTION vec add_logit_scale_prior(const lq_prior *prior, vec logit, double ceiling, vec *value,
                                     vec *potential) {
  const double successes = prior->kind == LQ_BETA ? prior->df : 1;
  const double trials = successes + (prior->kind == LQ_BETA ? 1 / prior->inverse_scale : 1);
  vec one_plus;
  vec share;
  inverse_logits(&logit, &share, &one_plus, 1);
  *value = ceiling * share;
  *potential +=
      trials * (v_at_least(logit, v_zero()) + v_log(one_plus)) - successes * logit - log(ceiling);
  return share * (trials + (1 - share) * ceiling * add_prior(prior, *value, potential)) - successes;
}

#endif
