/* A reparameterisation of the sds of a random-effect term with several columns. The term's overall
 * sd (its "spread") is the root mean square of its contribution to the linear predictor:
 *
 *   overall sd^2 = mean over observations of z' Sigma z,
 *
 * where z is a row of the term's model matrix and Sigma is the covariance of a level's effects. The
 * first coordinate is the log overall sd, and the others are log(sd[i] / sd[0]). The Jacobian is 1.
 * The data determine the overall sd far better than the individual sds. In the log sds the
 * posterior is therefore a thin curved ridge, which this reparameterisation nearly straightens.
 *
 * The overall sd is computed as if cor(i, j) = cor(i, 0) cor(j, 0) for distinct columns i, j > 0.
 * That is exact for two columns, and otherwise affects only the speed of mixing. */
#ifndef LQMC_TERM_SPREAD_H
#define LQMC_TERM_SPREAD_H

#include "model/request.h"

/* The maximum number of random effects that a term can have at each level. */
enum { MAX_EFFECTS_PER_LEVEL = 32 };

/* The derivatives of f = log(overall sd / sd[0]), saved for the chain rule. For i > 0,
 *
 *   by_ratio[i]       = df / d log(sd[i] / sd[0]),
 *   by_correlation[i] = df / d atanh(cor(i, 0)). */
typedef struct {
  vec by_ratio[MAX_EFFECTS_PER_LEVEL];
  vec by_correlation[MAX_EFFECTS_PER_LEVEL];
} spread_slopes;

/* Returns the index of the hyperparameter for the correlation between `column` and column 0. The
 * correlations come after the `size` sds. */
V_INLINE int32_t first_correlation_index(int32_t size, int32_t column) {
  return size + column * (column - 1) / 2;
}

V_INLINE vec v_tanh(vec x, vec *sech) {
  const vec decay = v_exp_unchecked(-v_abs(x));
  *sech = 2 * decay / (1 + decay * decay);
  const vec magnitude = (1 - decay * decay) / (1 + decay * decay);
  return v_select(v_less(x, v_zero()), -magnitude, magnitude);
}

/* Converts the log overall sd and the log sd ratios in `theta` to log sds, in place. `moments`
 * is the mean of z z' over observations, where z is a row of the term's model matrix. */
V_FUNCTION void overall_sd_to_log_sds(spread_slopes *self, int32_t size, const double *moments,
                                      vec *theta) {
  vec shared[MAX_EFFECTS_PER_LEVEL];
  vec own[MAX_EFFECTS_PER_LEVEL];
  vec correlation[MAX_EFFECTS_PER_LEVEL];
  shared[0] = v_set(1);
  own[0] = correlation[0] = self->by_correlation[0] = v_zero();
  for (int32_t i = 1; i < size; i++) {
    vec sech;
    const vec ratio = v_exp(theta[i]);
    correlation[i] = v_tanh(theta[first_correlation_index(size, i)], &sech);
    shared[i] = ratio * correlation[i];
    self->by_correlation[i] = ratio * sech * sech;
    own[i] = moments[i * size + i] * ratio * self->by_correlation[i];
  }
  vec total = v_zero();
  for (int32_t i = 0; i < size; i++) {
    vec product = v_zero();
    for (int32_t j = 0; j < size; j++) {
      product = v_fma(v_set(moments[i * size + j]), shared[j], product);
    }
    self->by_ratio[i] = v_fma(shared[i], product, own[i]);
    self->by_correlation[i] = self->by_correlation[i] * product - own[i] * correlation[i];
    total += self->by_ratio[i];
  }
  const vec inverse = 1 / total;
  theta[0] -= 0.5 * v_log(total);
  for (int32_t i = 1; i < size; i++) {
    theta[i] += theta[0];
    self->by_ratio[i] *= inverse;
    self->by_correlation[i] *= inverse;
  }
}

/* Converts a gradient with respect to the log sds into one with respect to the log overall sd
 * and the log sd ratios. */
V_FUNCTION void gradient_to_overall_sd(const spread_slopes *self, int32_t size, vec *gradient) {
  for (int32_t i = 1; i < size; i++) {
    gradient[0] += gradient[i];
  }
  for (int32_t i = 1; i < size; i++) {
    gradient[i] -= gradient[0] * self->by_ratio[i];
    gradient[first_correlation_index(size, i)] -= gradient[0] * self->by_correlation[i];
  }
}

/* Converts a gradient with respect to the log overall sd and the log sd ratios back into one
 * with respect to the log sds. */
V_FUNCTION void gradient_to_log_sds(const spread_slopes *self, int32_t size, vec *gradient) {
  const vec overall = gradient[0];
  for (int32_t i = 1; i < size; i++) {
    gradient[i] += overall * self->by_ratio[i];
    gradient[first_correlation_index(size, i)] += overall * self->by_correlation[i];
    gradient[0] -= gradient[i];
  }
}

#endif
