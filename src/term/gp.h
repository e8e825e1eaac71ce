/* A Gaussian process at some locations. Its hyperparameters are log sd and log range. The term's
 * `values` are the lower triangle of the inverse covariance matrix, by columns.
 *
 * The correlation matrix is inverted at two ranges, just below and just above the current one. The
 * mean of the two inverses gives the precision matrix, and their difference gives its derivative.
 * Both have a relative error of order range_step^2, and they cost half as much as the inverse and
 * its analytic derivative. */
#ifndef LQMC_TERM_GP_H
#define LQMC_TERM_GP_H

#include "approximation/dense-cholesky.h"
#include "term/kind.h"

/* Indices into the term's `constants`. The jitter is added to the diagonal of the correlation
 * matrix, and the distances between locations are stored as the values are. */
enum { GP_LOCATIONS, GP_KERNEL, GP_JITTER, GP_DISTANCES };

/* The correlation functions, in the order of `gp_kernels` in R. */
enum { GP_MATERN_32, GP_EXP_QUAD, GP_MATERN_52, GP_EXPONENTIAL, GP_KERNELS };

static const double range_step = 1e-4;

typedef struct {
  lq_sparse pattern; /* that of a dense matrix */
  vec sd;
  vec range;
  vec *factor;
  vec *inverse_diagonal;
  vec *by_log_range; /* the derivative of each value */
} gp_state;

V_FUNCTION bool is_valid_gp_term(const lq_term *term) {
  if (term->hyperparameters != 2 || term->constant_count != GP_DISTANCES + term->values) {
    return false;
  }
  const double size = term->constants[GP_LOCATIONS];
  return size >= 1 && size == floor(size) && size * (size + 1) / 2 == term->values &&
         term->constants[GP_KERNEL] >= 0 && term->constants[GP_KERNEL] < GP_KERNELS;
}

V_FUNCTION void *gp_alloc(const lq_term *term) {
  gp_state *const self = lq_alloc(1, sizeof(gp_state));
  const int32_t size = (int32_t)term->constants[GP_LOCATIONS];
  int32_t *const start = lq_alloc(size + 1, sizeof(int32_t));
  for (int32_t j = 0; j < size; j++) {
    start[j + 1] = start[j] + size - j;
  }
  self->pattern = (lq_sparse){.size = size, .entries = term->values, .start = start, .tiled = size};
  self->factor = alloc_vectors(term->values);
  self->by_log_range = alloc_vectors(term->values);
  self->inverse_diagonal = alloc_vectors(size);
  return self;
}

/* Computes the correlations at the `distances`. Each is exp(-x) times a polynomial in x, where x is
 * a multiple of the scaled distance or of its square. The cap on x keeps the factorisation away
 * from subnormal numbers, which are slow. */
V_FUNCTION void gp_correlations(int32_t kernel, const double *distances, int32_t count, vec range,
                                vec *correlations) {
  static const double rates[] = {1.7320508075688772, 0.7071067811865476, 2.23606797749979, 1};
  static const double linear[] = {1, 0, 1, 0};
  const double quadratic = kernel == GP_MATERN_52 ? 1.0 / 3 : 0;
  const vec rate = rates[kernel] / range;
  for (int32_t e = 0; e < count; e++) {
    const vec scaled = distances[e] * rate;
    const vec x = v_at_most(kernel == GP_EXP_QUAD ? scaled * scaled : scaled, v_set(50));
    correlations[e] = v_exp_unchecked(-x) * v_fma(x, linear[kernel] + quadratic * x, v_set(1));
  }
}

/* Writes the inverse correlation matrix at this range, and returns half the log determinant of the
 * correlation matrix. */
V_FUNCTION vec invert_gp_correlations(const lq_term *term, gp_state *self, vec range,
                                      vec *inverse) {
  const lq_sparse *const pattern = &self->pattern;
  gp_correlations((int32_t)term->constants[GP_KERNEL], term->constants + GP_DISTANCES, term->values,
                  range, self->factor);
  for (int32_t j = 0; j < pattern->size; j++) {
    self->factor[pattern->start[j]] += term->constants[GP_JITTER];
  }
  /* The factorisation also solves for a vector, which stays 0. */
  v_clear(inverse, term->values);
  dense_cholesky(pattern, self->factor, self->inverse_diagonal, inverse);
  vec half_log_determinant = v_zero();
  for (int32_t j = 0; j < pattern->size; j++) {
    inverse[pattern->start[j]] = -self->inverse_diagonal[j];
    half_log_determinant -= v_log(self->inverse_diagonal[j]);
  }
  dense_takahashi_recurrence(pattern, self->factor, self->inverse_diagonal, 1, inverse);
  return half_log_determinant;
}

V_FUNCTION vec gp_build_precision(const lq_term *term, term_state *state) {
  gp_state *const self = state->own;
  const vec *const x = state->coordinates;
  vec potential = term->constants[GP_LOCATIONS] * x[0];
  self->sd = v_exp(x[0]);
  self->range = v_exp(x[1]);
  state->gradient[0] = add_log_scale_prior(&term->priors[0], self->sd, x[0], &potential) +
                       term->constants[GP_LOCATIONS];
  state->gradient[1] = add_log_scale_prior(&term->priors[1], self->range, x[1], &potential);
  for (int32_t side = -1; side <= 1; side += 2) {
    const vec half_log_determinant =
        invert_gp_correlations(term, self, self->range * exp(side * range_step),
                               side < 0 ? state->values : self->by_log_range);
    potential += 0.5 * half_log_determinant;
    state->gradient[1] += half_log_determinant * (side / (2 * range_step));
  }
  const vec scale = 0.5 / (self->sd * self->sd);
  for (int32_t e = 0; e < term->values; e++) {
    const vec below = state->values[e];
    state->values[e] = (self->by_log_range[e] + below) * scale;
    self->by_log_range[e] = (self->by_log_range[e] - below) * (scale * (1 / range_step));
  }
  return potential;
}

V_FUNCTION void gp_backprop(const lq_term *term, term_state *state) {
  const gp_state *const self = state->own;
  for (int32_t e = 0; e < term->values; e++) {
    state->gradient[0] = v_fma(-2 * state->by_values[e], state->values[e], state->gradient[0]);
    state->gradient[1] = v_fma(state->by_values[e], self->by_log_range[e], state->gradient[1]);
  }
}

V_FUNCTION void gp_write_variables(const lq_term *term, const term_state *state, vec *variables) {
  (void)term;
  const gp_state *const self = state->own;
  variables[0] = self->sd;
  variables[1] = self->range;
}

#endif
