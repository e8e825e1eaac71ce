/* The variance parameters of a regression: the family's own, each term's covariance, and the
 * horseshoe's scales. Arrays are indexed as the model's variables are. */
#ifndef LQMC_MODEL_VARIANCES_H
#define LQMC_MODEL_VARIANCES_H

#include "model/coefficients.h"
#include "model/covariance.h"
#include "model/horseshoe.h"

typedef struct {
  vec phi; /* see model/transport.h */
  family_parameters own;
  covariance *covariances;
  spread_slopes *spreads;
  horseshoe horseshoe;
} variances;

V_FUNCTION void variances_open(variances *self, const lq_regression *regression) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  parameters_open(&self->own, &regression->parameters);
  horseshoe_open(&self->horseshoe, &regression->horseshoe);
  self->covariances = lq_alloc(likelihood->term_count, sizeof(covariance));
  self->spreads = lq_alloc(likelihood->term_count, sizeof(spread_slopes));
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_open(&self->covariances[t], &likelihood->terms[t]);
  }
}

/* Returns their priors plus the effects' normalisers, and sets their gradient. Leaves the log sds
 * in theta. */
V_FUNCTION vec variances_build(variances *self, const lq_regression *regression, vec *theta,
                               vec *gradient) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  vec potential = parameters_build(&self->own, regression, theta, gradient);
  self->phi =
      regression->scaling == 0 ? v_set(1) : v_exp(regression->scaling * self->own.values[0].linked);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    const lq_term *const term = &likelihood->terms[t];
    if (term->moments != NULL) {
      spread_forward(&self->spreads[t], term, theta);
    }
    potential += covariance_build(&self->covariances[t], term, regression->priors, theta, gradient);
  }
  return potential + horseshoe_build(&self->horseshoe, regression, theta, gradient);
}

/* Infinite where a correlation is so near 1, or a marginal model's sigma so near 0, that a
 * potential which factorises the precision has lost its digits. */
V_FUNCTION vec rounding_barrier(const variances *self, const lq_regression *regression) {
  vec worst = 1e-4 * regression->squares * self->phi;
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    const covariance *const term = &self->covariances[t];
    const int32_t size = regression->likelihood.terms[t].size;
    for (int32_t i = 1; i < size; i++) {
      worst = v_at_least(term->precision[i * size + i] * term->sd[i] * term->sd[i], worst);
    }
  }
  return v_select(v_less(worst, v_set(1e9)), v_zero(), v_set(INFINITY));
}

/* Once each dU / dQ is complete. */
V_FUNCTION void variances_reverse(variances *self, const lq_regression *regression, vec *gradient) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  parameters_reverse(&self->own, regression, gradient);
  horseshoe_reverse(&self->horseshoe, &regression->horseshoe, gradient);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_reverse(&self->covariances[t], &likelihood->terms[t], gradient);
    if (likelihood->terms[t].moments != NULL) {
      spread_reverse(&self->spreads[t], &likelihood->terms[t], gradient);
    }
  }
}

/* Turns their gradient into that in log sds. */
V_FUNCTION void variances_pull(const variances *self, const lq_regression *regression, vec *pulls) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  parameters_pull(&self->own, regression, pulls);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    if (likelihood->terms[t].moments != NULL) {
      spread_undo_reverse(&self->spreads[t], &likelihood->terms[t], pulls);
    }
  }
}

V_FUNCTION void variances_report(const variances *self, const lq_regression *regression,
                                 vec *variables) {
  const lq_likelihood *const likelihood = &regression->likelihood;
  const lq_horseshoe *const shrunk = &regression->horseshoe;
  parameters_report(&self->own, regression, variables);
  v_copy(variables + shrunk->first, self->horseshoe.scales,
         shrunk->count > 0 ? shrunk->count + 2 : 0);
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    covariance_report(&self->covariances[t], &likelihood->terms[t], variables);
  }
}

#endif
