/* Random effects with the covariance matrix Sigma = S S' within each level. Their precision is
 * the Kronecker product of Sigma^-1 and a known precision matrix K between levels. Grouped
 * random effects, smooths and terms with a known covariance are all of this kind.
 *
 * The hyperparameters are the log sds, and then y = atanh of each canonical partial correlation,
 * in the order (1,0), (2,0), (2,1), ... Under the LKJ prior the partial correlations are
 * independent Beta variables (Lewandowski, Kurowicka and Joe, 2009). The term's values are the
 * lower triangle of Sigma^-1, by rows.
 *
 * If the model has centred the term's columns, Sigma refers to the effects of the centred
 * columns. Multiplying those by a matrix V gives the effects of the user's columns, so the
 * reported sds and correlations are those of V Sigma V'. */
#ifndef LQMC_TERM_COVARIANCE_H
#define LQMC_TERM_COVARIANCE_H

#include "term/kind.h"
#include "term/spread.h"

/* Indices into a covariance term's `constants`. HAS_MOMENTS and IS_CENTRED index flags. Each flag
 * that is set adds one matrix, in that order, starting at TERM_MATRICES. The matrices are `moments`
 * and `uncentring` in the struct below. */
enum { TERM_SIZE, TERM_LEVELS, LKJ_SHAPE, LOG_DET_K, HAS_MOMENTS, IS_CENTRED, TERM_MATRICES };

/* A covariance matrix Sigma = S S', held as its Cholesky factor S. All matrices are size x size,
 * stored by rows. */
typedef struct {
  spread_slopes spread;
  int32_t size;
  const double *moments;    /* the second moments of the term's columns, or NULL */
  const double *uncentring; /* the unit upper triangular matrix V that undoes centring, or NULL */
  vec *sd;
  vec *partial;        /* the canonical partial correlations, tanh(y) */
  vec *by_own_partial; /* dS_ij / dy_ij */
  vec *root;           /* the lower triangular Cholesky factor S */
  vec *inverse_root;   /* S^-1 */
  vec *scratch;
} covariance;

/* Returns the index of entry (i, j) of a symmetric matrix whose lower triangle is stored by
 * rows. */
V_INLINE int32_t lower_triangle_index(int32_t i, int32_t j) {
  return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j;
}

V_FUNCTION bool is_valid_covariance_term(const lq_term *term) {
  if (term->constant_count < TERM_MATRICES ||
      !(term->constants[TERM_SIZE] >= 1 && term->constants[TERM_SIZE] <= MAX_EFFECTS_PER_LEVEL)) {
    return false;
  }
  const int32_t size = (int32_t)term->constants[TERM_SIZE];
  const int32_t matrices = (term->constants[HAS_MOMENTS] != 0) + (term->constants[IS_CENTRED] != 0);
  return term->values == lower_triangle_index(size, 0) && term->hyperparameters == term->values &&
         term->constant_count == TERM_MATRICES + matrices * size * size;
}

V_FUNCTION covariance *new_covariance(int32_t size) {
  covariance *const self = lq_alloc(1, sizeof(covariance));
  self->size = size;
  vec **const parts[] = {&self->sd,   &self->partial,      &self->by_own_partial,
                         &self->root, &self->inverse_root, &self->scratch};
  for (int32_t i = 0; i < COUNT(parts); i++) {
    *parts[i] = alloc_vectors((int64_t)size * size);
  }
  return self;
}

V_FUNCTION void *covariance_alloc(const lq_term *term) {
  covariance *const self = new_covariance((int32_t)term->constants[TERM_SIZE]);
  if (term->constants[HAS_MOMENTS] != 0) {
    self->moments = term->constants + TERM_MATRICES;
  }
  if (term->constants[IS_CENTRED] != 0) {
    self->uncentring = term->constants + term->constant_count - (int64_t)self->size * self->size;
  }
  return self;
}

/* Computes row i of the Cholesky factor S from sd[i] and the partial correlations tanh(y). Adds to
 * `potential` the terms that depend on y, and sets `gradient` to their derivatives. They come from
 * the LKJ prior and from levels * log det S, the random effects' log normalising constant. Both are
 * multiples of log sech(y), and they combine through excess = levels - 2 * (LKJ shape). */
V_FUNCTION void build_cholesky_row(covariance *self, int32_t i, double excess, const vec *y,
                                   vec *gradient, vec *potential) {
  const int32_t size = self->size;
  vec remaining = self->sd[i];
  for (int32_t j = 0; j < i; j++) {
    vec sech;
    const vec partial = v_tanh(y[j], &sech);
    const double power = excess - (size - 2 - j);
    *potential += power * v_log(sech);
    gradient[j] = -power * partial;
    self->partial[i * size + j] = partial;
    self->root[i * size + j] = partial * remaining;
    self->by_own_partial[i * size + j] = sech * sech * remaining;
    remaining *= sech;
  }
  self->root[i * size + i] = remaining;
}

/* Applies the chain rule through build_cholesky_row(). The input `by_root` is the gradient with
 * respect to row i of the Cholesky factor. Adds the gradient with respect to that row's y (the
 * atanh partial correlations) to `gradient`. Returns the derivative with respect to log sd[i]. */
V_FUNCTION vec cholesky_row_backprop(const covariance *self, int32_t i, const vec *by_root,
                                     vec *gradient) {
  const int32_t first = i * self->size;
  vec to_the_right = v_zero();
  for (int32_t j = i; j >= 0; j--) {
    if (j < i) {
      gradient[j] +=
          by_root[j] * self->by_own_partial[first + j] - to_the_right * self->partial[first + j];
    }
    to_the_right = v_fma(by_root[j], self->root[first + j], to_the_right);
  }
  return to_the_right;
}

V_FUNCTION void write_correlations(const covariance *self, vec *correlations) {
  const int32_t size = self->size;
  for (int32_t i = 1; i < size; i++) {
    for (int32_t j = 0; j < i; j++) {
      vec sum = v_zero();
      for (int32_t k = 0; k <= j; k++) {
        sum = v_fma(self->root[i * size + k], self->root[j * size + k], sum);
      }
      *correlations++ = sum / (self->sd[i] * self->sd[j]);
    }
  }
}

V_FUNCTION void covariance_invert(covariance *self, vec *precision) {
  const int32_t size = self->size;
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
      precision[lower_triangle_index(i, j)] = sum;
    }
  }
}

V_FUNCTION vec covariance_build_precision(const lq_term *term, term_state *state) {
  covariance *const self = state->own;
  const int32_t size = self->size;
  const double levels = term->constants[TERM_LEVELS];
  vec *const theta = state->coordinates;
  if (self->moments != NULL) {
    overall_sd_to_log_sds(&self->spread, size, self->moments, theta);
  }
  vec potential = v_set(-0.5 * size * term->constants[LOG_DET_K]);
  for (int32_t i = 0; i < size; i++) {
    self->sd[i] = v_exp(theta[i]);
    state->gradient[i] =
        add_log_scale_prior(&term->priors[i], self->sd[i], theta[i], &potential) + levels;
    potential += levels * theta[i];
    const int32_t first = first_correlation_index(size, i);
    build_cholesky_row(self, i, levels - 2 * term->constants[LKJ_SHAPE], theta + first,
                       state->gradient + first, &potential);
  }
  covariance_invert(self, state->values);
  state->inflation = v_zero();
  for (int32_t i = 1; i < size; i++) {
    state->inflation = v_at_least(
        state->values[lower_triangle_index(i, i)] * self->sd[i] * self->sd[i], state->inflation);
  }
  return potential;
}

/* Applies the chain rule from the precision Sigma^-1 to the hyperparameters, where Sigma = S S'.
 * If D is the symmetric derivative of the negative log density U with respect to Sigma^-1, then
 * dU / dS = -2 Sigma^-1 D S'^-1. `by_values` holds one triangle of D, so each of its
 * off-diagonal elements is D_ij + D_ji. */
V_FUNCTION void covariance_backprop(const lq_term *term, term_state *state) {
  (void)term;
  covariance *const self = state->own;
  const int32_t size = self->size;
  for (int32_t i = 0; i < size; i++) {
    for (int32_t j = 0; j < size; j++) {
      vec sum = v_zero();
      for (int32_t k = 0; k <= j; k++) {
        sum = v_fma((i == k ? -2.0 : -1.0) * state->by_values[lower_triangle_index(i, k)],
                    self->inverse_root[j * size + k], sum);
      }
      self->scratch[i * size + j] = sum;
    }
  }
  for (int32_t i = 0; i < size; i++) {
    vec by_root[MAX_EFFECTS_PER_LEVEL];
    for (int32_t j = 0; j <= i; j++) {
      by_root[j] = v_zero();
      for (int32_t k = 0; k < size; k++) {
        by_root[j] = v_fma(state->values[lower_triangle_index(i, k)], self->scratch[k * size + j],
                           by_root[j]);
      }
    }
    state->gradient[i] +=
        cholesky_row_backprop(self, i, by_root, state->gradient + first_correlation_index(size, i));
  }
  if (self->moments != NULL) {
    gradient_to_overall_sd(&self->spread, size, state->gradient);
  }
}

V_INLINE vec row_inner_product(const vec *matrix, int32_t size, int32_t i, int32_t j) {
  vec sum = v_zero();
  for (int32_t k = 0; k < size; k++) {
    sum = v_fma(matrix[i * size + k], matrix[j * size + k], sum);
  }
  return sum;
}

/* Reports the sds and then the correlations for the user's uncentred columns. Their covariance
 * is V Sigma V', where V undoes the centring, and is computed from its square root V S. */
V_FUNCTION void write_uncentred_covariance(const covariance *self, vec *variables) {
  const int32_t size = self->size;
  vec *const root = self->scratch;
  for (int32_t i = 0; i < size; i++) {
    for (int32_t j = 0; j < size; j++) {
      vec sum = v_zero();
      for (int32_t k = i < j ? j : i; k < size; k++) {
        sum = v_fma(v_set(self->uncentring[i * size + k]), self->root[k * size + j], sum);
      }
      root[i * size + j] = sum;
    }
    variables[i] = v_sqrt(row_inner_product(root, size, i, i));
  }
  vec *next = variables + size;
  for (int32_t i = 1; i < size; i++) {
    for (int32_t j = 0; j < i; j++) {
      const vec correlation = row_inner_product(root, size, i, j) / (variables[i] * variables[j]);
      *next++ = v_at_most(v_at_least(correlation, v_set(-1)), v_set(1));
    }
  }
}

V_FUNCTION void covariance_write_variables(const lq_term *term, const term_state *state,
                                           vec *variables) {
  (void)term;
  const covariance *const self = state->own;
  if (self->uncentring != NULL) {
    write_uncentred_covariance(self, variables);
    return;
  }
  v_copy(variables, self->sd, self->size);
  write_correlations(self, variables + self->size);
}

V_FUNCTION void covariance_variable_gradient(const lq_term *term, const term_state *state,
                                             vec *gradient) {
  (void)term;
  const covariance *const self = state->own;
  if (self->moments != NULL) {
    gradient_to_log_sds(&self->spread, self->size, gradient);
  }
}

#endif
