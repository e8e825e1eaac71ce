/* The variance parameters of a regression: sigma or the shape, and each term's covariance. Arrays
 * are indexed as the model's variables are. */
#ifndef LQMC_MODEL_VARIANCES_H
#define LQMC_MODEL_VARIANCES_H

#include "model/covariance.h"

typedef struct {
  vec reported_dispersion; /* sigma or the shape */
  vec dispersion;          /* as the family takes it: 1 / sigma^2 or the shape */
  covariance *covariances;
  spread_slopes *spreads;
} variances;

V_FUNCTION void variances_open(variances *self, const lq_likelihood *likelihood) {
  self->covariances = lq_alloc(likelihood->term_count, sizeof(covariance));
  self->spreads = lq_alloc(likelihood->term_count, sizeof(spread_slopes));
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_open(&self->covariances[t], likelihood->terms[t].size);
  }
}

/* Returns their priors plus the effects' normalisers, and sets their gradient. Leaves the log sds
 * in theta. */
V_FUNCTION vec variances_build(variances *self, const lq_regression *regression, vec *theta,
                               vec *gradient) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  const int32_t at = likelihood->columns;
  vec potential = v_zero();
  self->dispersion = v_set(likelihood->dispersion);
  if (regression->has_dispersion) {
    const vec value = v_exp(theta[at]);
    self->reported_dispersion = value;
    self->dispersion = likelihood->family == LQ_GAUSSIAN ? 1 / (value * value) : value;
    gradient[at] = add_log_scale_prior(&regression->priors[at], value, theta[at], &potential);
  }
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    if (term->moments != NULL) {
      spread_forward(&self->spreads[t], term, theta);
    }
    potential += covariance_build(&self->covariances[t], term, regression->priors, theta, gradient);
  }
  return potential;
}

/* Once each dU / dQ is complete. */
V_FUNCTION void variances_reverse(variances *self, const lq_likelihood *likelihood, vec *gradient) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_reverse(&self->covariances[t], &likelihood->terms[t], gradient);
    if (likelihood->terms[t].moments != NULL) {
      spread_reverse(&self->spreads[t], &likelihood->terms[t], gradient);
    }
  }
}

/* Turns their gradient into that in log sds. */
V_FUNCTION void variances_pull(const variances *self, const lq_likelihood *likelihood, vec *pulls) {
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    if (likelihood->terms[t].moments != NULL) {
      spread_undo_reverse(&self->spreads[t], &likelihood->terms[t], pulls);
    }
  }
}

V_FUNCTION void variances_report(const variances *self, const lq_regression *regression,
                                 vec *variables) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  if (regression->has_dispersion) {
    variables[likelihood->columns] = self->reported_dispersion;
  }
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_report(&self->covariances[t], &likelihood->terms[t], variables);
  }
}

#endif
