/* The covariance of one group term, Sigma = S S', from log sds and canonical partial correlations
 * tanh(y). Under the LKJ prior these are independent Beta variables (Lewandowski, Kurowicka and
 * Joe, 2009). Matrices are size x size, by rows; correlations run (1,0), (2,0), (2,1), ... */
#ifndef LQMC_MODEL_COVARIANCE_H
#define LQMC_MODEL_COVARIANCE_H

#include "model/prior.h"
#include "model/spread.h"

typedef struct {
  vec *sd;
  vec *partial;           /* tanh(y) */
  vec *by_own_partial;    /* dS_ij / dy_ij */
  vec *root;              /* S, lower triangular */
  vec *inverse_root;      /* S^-1 */
  vec *precision;         /* Q = Sigma^-1 */
  vec *precision_adjoint; /* dU / dQ, symmetric */
  vec *scratch;
  vec *weighed; /* for model/kinship.h */
} covariance;

V_FUNCTION void covariance_open(covariance *self, const lq_term *term) {
  const int64_t size = term->size;
  self->weighed = term->kinship == NULL ? NULL : alloc_vectors(2 * size * term->levels);
  vec **const parts[] = {&self->sd,           &self->partial,   &self->by_own_partial,
                         &self->root,         &self->precision, &self->precision_adjoint,
                         &self->inverse_root, &self->scratch};
  for (int32_t i = 0; i < COUNT(parts); i++) {
    *parts[i] = alloc_vectors(size * size);
  }
}

V_FUNCTION void covariance_invert(covariance *self, int32_t size) {
  for (int32_t i = 0; i < size; i++) {
    const vec pivot = 1 / self->root[i * size + i];
    self->inverse_root[i * size + i] = pivot;
    for (int32_t j = 0; j < i; j++) {
      vec sum = v_zero();
      for (int32_t k = j; k < i; k++) {
        sum = v_fma(self->root[i * size + k], self->inverse_root[k * size + j], sum);
      }
      self->inverse_root[i * size + j] = -sum * pivot;
    }
  }
  for (int32_t i = 0; i < size; i++) {
    for (int32_t j = 0; j <= i; j++) {
      vec sum = v_zero();
      for (int32_t k = i; k < size; k++) {
        sum = v_fma(self->inverse_root[k * size + i], self->inverse_root[k * size + j], sum);
      }
      self->precision[i * size + j] = sum;
      self->precision[j * size + i] = sum;
    }
  }
}

/* Builds the matrices. Returns the priors plus levels * log det S, and sets their gradient. */
V_FUNCTION vec covariance_build(covariance *self, const lq_term *term, const lq_prior *priors,
                                const vec *theta, vec *gradient) {
  const int32_t size = term->size;
  vec potential = v_set(size * term->kin_normaliser);
  for (int32_t i = 0, pair = term->first_cor; i < size; i++) {
    const int32_t at = term->first_sd + i;
    self->sd[i] = v_exp(theta[at]);
    gradient[at] =
        add_log_scale_prior(&priors[at], self->sd[i], theta[at], &potential) + (double)term->levels;
    potential += (double)term->levels * theta[at];
    vec remaining = self->sd[i];
    for (int32_t j = 0; j < i; j++, pair++) {
      vec sech;
      const vec partial = v_tanh(theta[pair], &sech);
      const double power = term->levels - (2 * term->lkj_shape + size - 2 - j);
      potential += power * v_log(sech);
      gradient[pair] = -power * partial;
      self->partial[i * size + j] = partial;
      self->root[i * size + j] = partial * remaining;
      self->by_own_partial[i * size + j] = sech * sech * remaining;
      remaining *= sech;
    }
    self->root[i * size + i] = remaining;
  }
  covariance_invert(self, size);
  v_clear(self->precision_adjoint, (int64_t)size * size);
  return potential;
}

/* Sets the effects' gradient to that of their prior, u' Q u / 2 a level, and returns the sum.
 * `weighed` is from kin_weigh(). */
V_FUNCTION vec covariance_effect_prior(covariance *self, const lq_term *term, const vec *effects,
                                       const vec *weighed, vec *gradient) {
  const int64_t size = term->size;
  vec potential = v_zero();
  v_clear(gradient, size * term->levels);
  for (int64_t i = 0; i < size; i++) {
    const vec *const own = effects + i * term->levels;
    vec *const own_gradient = gradient + i * term->levels;
    for (int64_t j = 0; j < size; j++) {
      const vec *const other = weighed + j * term->levels;
      const vec precision = self->precision[i * size + j];
      vec products = v_zero();
      for (int32_t level = 0; level < term->levels; level++) {
        own_gradient[level] = v_fma(precision, other[level], own_gradient[level]);
        products = v_fma(own[level], other[level], products);
      }
      self->precision_adjoint[i * size + j] += 0.5 * products;
      potential = v_fma(0.5 * products, precision, potential);
    }
  }
  return potential;
}

/* Carries dU / dQ back to the coordinates, by dU / dS = -2 Q (dU / dQ) S'^-1. */
V_FUNCTION void covariance_reverse(covariance *self, const lq_term *term, vec *gradient) {
  const int32_t size = term->size;
  for (int32_t i = 0; i < size; i++) {
    for (int32_t j = 0; j < size; j++) {
      vec sum = v_zero();
      for (int32_t k = 0; k <= j; k++) {
        sum = v_fma(self->precision_adjoint[i * size + k], self->inverse_root[j * size + k], sum);
      }
      self->scratch[i * size + j] = -2 * sum;
    }
  }
  for (int32_t i = 0; i < size; i++) {
    vec to_the_right = v_zero();
    for (int32_t j = i; j >= 0; j--) {
      vec by_root = v_zero();
      for (int32_t k = 0; k < size; k++) {
        by_root = v_fma(self->precision[i * size + k], self->scratch[k * size + j], by_root);
      }
      if (j < i) {
        gradient[term->first_cor + i * (i - 1) / 2 + j] +=
            by_root * self->by_own_partial[i * size + j] -
            to_the_right * self->partial[i * size + j];
      }
      to_the_right = v_fma(by_root, self->root[i * size + j], to_the_right);
    }
    gradient[term->first_sd + i] += to_the_right;
  }
}

V_FUNCTION void covariance_report(const covariance *self, const lq_term *term, vec *variables) {
  const int32_t size = term->size;
  for (int32_t i = 0, pair = term->first_cor; i < size; i++) {
    variables[term->first_sd + i] = self->sd[i];
    for (int32_t j = 0; j < i; j++, pair++) {
      vec sum = v_zero();
      for (int32_t k = 0; k <= j; k++) {
        sum = v_fma(self->root[i * size + k], self->root[j * size + k], sum);
      }
      variables[pair] = sum / (self->sd[i] * self->sd[j]);
    }
  }
}

#endif
