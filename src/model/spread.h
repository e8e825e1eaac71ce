/* Other coordinates for the sds of a term of several columns: the log of its overall spread in the
 * rows, then the log ratio of each later sd to the first. The data fix that spread far better than
 * its parts, so in log sds the posterior is a thin bent sheet, and here it is nearly flat.
 *
 * The Jacobian is 1. The spread takes the slopes as correlated only through the first column,
 * which is exact for two columns, and otherwise affects only the speed of mixing. */
#ifndef LQMC_MODEL_SPREAD_H
#define LQMC_MODEL_SPREAD_H

#include "model/request.h"

/* The derivatives of log(spread / first sd), for each later column. */
typedef struct {
  vec by_ratio[LQ_MAX_TERM_SIZE];
  vec by_correlation[LQ_MAX_TERM_SIZE];
} spread_slopes;

V_INLINE int32_t first_correlation(const lq_term *term, int32_t column) {
  return term->first_cor + column * (column - 1) / 2;
}

V_INLINE vec v_tanh(vec x, vec *sech) {
  const vec decay = v_exp_negative(-v_abs(x));
  *sech = 2 * decay / (1 + decay * decay);
  const vec magnitude = (1 - decay * decay) / (1 + decay * decay);
  return v_select(v_less(x, v_zero()), -magnitude, magnitude);
}

/* Replaces these coordinates by the log sds. */
V_FUNCTION void spread_forward(spread_slopes *self, const lq_term *term, vec *theta) {
  const int32_t size = term->size;
  vec *const sds = theta + term->first_sd;
  vec shared[LQ_MAX_TERM_SIZE];
  vec own[LQ_MAX_TERM_SIZE];
  vec correlation[LQ_MAX_TERM_SIZE];
  shared[0] = v_set(1);
  own[0] = correlation[0] = self->by_correlation[0] = v_zero();
  for (int32_t i = 1; i < size; i++) {
    vec sech;
    const vec ratio = v_exp(sds[i]);
    correlation[i] = v_tanh(theta[first_correlation(term, i)], &sech);
    shared[i] = ratio * correlation[i];
    self->by_correlation[i] = ratio * sech * sech;
    own[i] = term->moments[i * size + i] * ratio * self->by_correlation[i];
  }
  vec total = v_zero();
  for (int32_t i = 0; i < size; i++) {
    vec product = v_zero();
    for (int32_t j = 0; j < size; j++) {
      product = v_fma(v_set(term->moments[i * size + j]), shared[j], product);
    }
    self->by_ratio[i] = v_fma(shared[i], product, own[i]);
    self->by_correlation[i] = self->by_correlation[i] * product - own[i] * correlation[i];
    total += self->by_ratio[i];
  }
  const vec inverse = 1 / total;
  sds[0] -= 0.5 * v_log(total);
  for (int32_t i = 1; i < size; i++) {
    sds[i] += sds[0];
    self->by_ratio[i] *= inverse;
    self->by_correlation[i] *= inverse;
  }
}

/* Turns the gradient in log sds into that in these coordinates. */
V_FUNCTION void spread_reverse(const spread_slopes *self, const lq_term *term, vec *gradient) {
  vec *const sds = gradient + term->first_sd;
  for (int32_t i = 1; i < term->size; i++) {
    sds[0] += sds[i];
  }
  for (int32_t i = 1; i < term->size; i++) {
    sds[i] -= sds[0] * self->by_ratio[i];
    gradient[first_correlation(term, i)] -= sds[0] * self->by_correlation[i];
  }
}

V_FUNCTION void spread_undo_reverse(const spread_slopes *self, const lq_term *term, vec *gradient) {
  vec *const sds = gradient + term->first_sd;
  const vec overall = sds[0];
  for (int32_t i = 1; i < term->size; i++) {
    sds[i] += overall * self->by_ratio[i];
    gradient[first_correlation(term, i)] += overall * self->by_correlation[i];
    sds[0] -= sds[i];
  }
}

#endif
