/* The regularised horseshoe of Piironen and Vehtari (2017), doi:10.1214/17-EJS1337SI. Coefficient j
 * is normal, with the precision q = (1 / (global x local_j)^2 + 1 / slab^2) / unit_j^2. Its unit is
 * the scale in the table of priors, and the basis leaves it as it is. */
#ifndef LQMC_MODEL_HORSESHOE_H
#define LQMC_MODEL_HORSESHOE_H

#include "model/prior.h"

typedef struct {
  vec *scales; /* the coordinates */
  vec *spike;  /* the first part of each q */
  vec *precision;
  vec *by_precision; /* dU / dq */
} horseshoe;

V_FUNCTION void horseshoe_open(horseshoe *self, const lq_horseshoe *spec) {
  self->scales = alloc_vectors(spec->count + 2);
  self->spike = alloc_vectors(spec->count);
  self->precision = alloc_vectors(spec->count);
  self->by_precision = alloc_vectors(spec->count);
}

/* Returns the scales' priors plus the coefficients' normalisers, and sets the scales' gradient. */
V_FUNCTION vec horseshoe_build(horseshoe *self, const lq_regression *regression, const vec *theta,
                               vec *gradient) {
  const lq_horseshoe *const spec = &regression->horseshoe;
  vec potential = v_zero();
  if (spec->count == 0) {
    return potential;
  }
  const vec *const logs = theta + spec->first;
  vec *const by_logs = gradient + spec->first;
  v_copy(self->scales, logs, spec->count + 2);
  v_copy(self->spike, logs + 2, spec->count);
  exp_all(self->spike, spec->count);
  const vec global = v_exp(logs[0]);
  const vec slab = v_exp(-2 * logs[1]);
  by_logs[0] = add_log_scale_prior(&spec->priors[0], global, logs[0], &potential);
  by_logs[1] = -2 * add_log_scale_prior(&spec->priors[1], slab, -2 * logs[1], &potential);
  for (int32_t j = 0; j < spec->count; j++) {
    const double inverse_unit = regression->priors[spec->columns[j]].inverse_scale;
    const vec local = self->spike[j];
    by_logs[2 + j] = add_log_scale_prior(&spec->priors[2], local, logs[2 + j], &potential);
    const vec root = inverse_unit / (global * local);
    self->spike[j] = root * root;
    self->precision[j] = v_fma(v_set(inverse_unit * inverse_unit), slab, self->spike[j]);
    self->by_precision[j] = self->precision[j];
  }
  log_all(self->by_precision, spec->count);
  for (int32_t j = 0; j < spec->count; j++) {
    potential -= 0.5 * self->by_precision[j];
    self->by_precision[j] = -0.5 / self->precision[j];
  }
  return potential;
}

/* Adds to the coefficients' gradient that of their prior, and returns it. */
V_FUNCTION vec horseshoe_coefficient_prior(horseshoe *self, const lq_horseshoe *spec,
                                           const vec *theta, vec *gradient) {
  vec potential = v_zero();
  for (int32_t j = 0; j < spec->count; j++) {
    const vec beta = theta[spec->columns[j]];
    gradient[spec->columns[j]] = v_fma(self->precision[j], beta, gradient[spec->columns[j]]);
    self->by_precision[j] = v_fma(0.5 * beta, beta, self->by_precision[j]);
    potential = v_fma(0.5 * beta * beta, self->precision[j], potential);
  }
  return potential;
}

/* Once each dU / dq is complete. */
V_FUNCTION void horseshoe_reverse(const horseshoe *self, const lq_horseshoe *spec, vec *gradient) {
  vec *const by_logs = gradient + spec->first;
  for (int32_t j = 0; j < spec->count; j++) {
    const vec by_spike = -2 * self->by_precision[j] * self->spike[j];
    by_logs[0] += by_spike;
    by_logs[1] -= 2 * self->by_precision[j] * (self->precision[j] - self->spike[j]);
    by_logs[2 + j] += by_spike;
  }
}

#endif
