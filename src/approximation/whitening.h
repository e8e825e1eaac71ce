/* The whitening transformation, which removes the funnel-shaped dependence between random
 * effects and their variances. It uses the normal approximation N(P^-1 r, P^-1) to the
 * coefficients and random effects w, given the hyperparameters: see
 * approximation/approximation.h.
 *
 * The sampler moves z, and w = L'^-1 (L^-1 r + z), where P = L L'. For a Gaussian response, z is
 * exactly N(0, I), which amounts to integrating the random effects out. The approximation
 * affects only the speed of mixing, because the potential (the negative log density) is exact
 * and includes the Jacobian 1 / det L. */
#ifndef LQMC_APPROXIMATION_WHITENING_H
#define LQMC_APPROXIMATION_WHITENING_H

#include "approximation/scales.h"
#include "approximation/sparse-cholesky.h"
#include "prior/restriction.h"
#include "term/precision.h"

/* Workspace for the whitening transformation. Its vectors are ordered like the rows of the
 * Cholesky factor, and U is the potential. */
typedef struct {
  vec *factor;
  vec *adjoint;
  vec *inverse_diagonal;
  vec *half_solved; /* L^-1 r, the first of the two triangular solves for the mean P^-1 r */
  vec *effects;     /* w, the coefficients and random effects */
  vec *by_standard; /* dU / dz, the gradient with respect to the whitened coordinates */
  vec *by_score;    /* dU / dr, the gradient with respect to the score r */
} whitening;

V_FUNCTION void whitening_alloc(whitening *self, const lq_sparse *pattern) {
  self->factor = alloc_vectors(pattern->entries);
  self->adjoint = alloc_vectors(pattern->entries);
  vec **const parts[] = {&self->inverse_diagonal, &self->half_solved, &self->effects,
                         &self->by_standard, &self->by_score};
  for (int32_t i = 0; i < COUNT(parts); i++) {
    *parts[i] = alloc_vectors(pattern->size);
  }
}

/* Assembles the normal approximation N(P^-1 r, P^-1) for the current hyperparameters, and
 * computes the Cholesky factor L of its precision P, and L^-1 r. */
V_FUNCTION void whitening_factorise(whitening *self, const lq_approximation *spec,
                                    const scale_state *scales, const lq_terms *terms,
                                    const term_state *states) {
  const lq_sparse *const pattern = &spec->pattern;
  for (int32_t i = 0; i < pattern->entries; i++) {
    self->factor[i] = v_set(spec->prior_matrix[i]);
  }
  add_scaled_vectors(&spec->information, spec->scales.count, scales->values, self->factor);
  add_precisions(terms, states, self->factor);
  for (int32_t i = 0; i < pattern->size; i++) {
    self->half_solved[i] = v_set(spec->prior_score[i]);
  }
  add_scaled_vectors(&spec->score, spec->scales.count, scales->values, self->half_solved);
  cholesky(pattern, self->factor, self->inverse_diagonal, self->half_solved);
}

/* Replaces the whitened coordinates z in theta by the coefficients and random effects w. Bounded
 * coefficients are transformed to lie within their bounds before the random effects are
 * computed, so that the effects are conditioned on the constrained values. Returns the term that
 * this change of variables adds to the potential (the negative log density). */
V_FUNCTION vec whitening_forward(whitening *self, const lq_approximation *spec,
                                 const lq_restrictions *restrictions,
                                 const restriction_state *restricted, vec *theta) {
  const lq_sparse *const pattern = &spec->pattern;
  for (int32_t i = 0; i < pattern->size; i++) {
    self->effects[i] = self->half_solved[i] + theta[spec->place[i]];
  }
  solve_upper(pattern, (lq_span){spec->first_coefficient, pattern->size}, self->factor,
              self->inverse_diagonal, self->effects);
  const vec potential = restrict_coordinates(restrictions, restricted, spec->row_of, self->effects);
  solve_upper(pattern, (lq_span){0, spec->first_coefficient}, self->factor, self->inverse_diagonal,
              self->effects);
  for (int32_t i = 0; i < pattern->size; i++) {
    theta[spec->place[i]] = self->effects[i];
  }
  return potential;
}

/* The reverse-mode derivative of whitening_forward(). On entry, `gradient` holds dU / dw, where U
 * is the potential. On exit, it holds dU / dz, and self->adjoint holds dU / dP. The latter includes
 * the derivative of the Jacobian term, the sum of log L_jj over the rows j >= `skipped`. */
V_FUNCTION void whitening_backprop(whitening *self, const lq_approximation *spec,
                                   const lq_restrictions *restrictions,
                                   const restriction_state *restricted, int32_t skipped,
                                   vec *gradient) {
  const lq_sparse *const pattern = &spec->pattern;
  for (int32_t i = 0; i < pattern->size; i++) {
    self->by_standard[i] = gradient[spec->place[i]];
  }
  solve_lower(pattern, (lq_span){0, spec->first_coefficient}, self->factor, self->inverse_diagonal,
              self->by_standard);
  restrictions_backprop(restrictions, restricted, spec->row_of, self->by_standard);
  solve_lower(pattern, (lq_span){spec->first_coefficient, pattern->size}, self->factor,
              self->inverse_diagonal, self->by_standard);
  v_copy(self->by_score, self->by_standard, pattern->size);
  solve_upper(pattern, (lq_span){0, pattern->size}, self->factor, self->inverse_diagonal,
              self->by_score);
  for (int32_t j = 0; j < pattern->size; j++) {
    if (j == spec->first_coefficient) {
      /* Undo the transformation that keeps the coefficients within their bounds. The derivative
       * with respect to the coefficients' columns of L needs the unconstrained values, which are
       * the ones that the triangular solve produced. */
      add_product_to_coordinates(restrictions, restrictions->directions, -1, restricted->move,
                                 spec->row_of, self->effects);
    }
    gradient[spec->place[j]] = self->by_standard[j];
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      const int32_t i = pattern->row[entry];
      self->adjoint[entry] =
          v_fma(self->effects[i], self->by_standard[j], self->by_score[i] * self->half_solved[j]);
    }
    if (j >= skipped) {
      self->adjoint[pattern->start[j]] -= self->inverse_diagonal[j];
    }
  }
  cholesky_backprop(pattern, self->factor, self->inverse_diagonal, self->adjoint);
}

/* Computes dU / dphi for each scale factor phi, such as 1 / sigma^2, and stores it in
 * scales->by_values. It uses dU / dr and dU / dP, so whitening_backprop() must be called first. */
V_FUNCTION void whitening_scale_gradient(const whitening *self, const lq_approximation *spec,
                                         scale_state *scales) {
  v_clear(scales->by_values, spec->scales.count);
  scaled_vectors_backprop(&spec->score, spec->scales.count, self->by_score, scales->by_values);
  scaled_vectors_backprop(&spec->information, spec->scales.count, self->adjoint, scales->by_values);
}

/* Returns log det L for the Cholesky factor L. Returns infinity instead if the factorisation has
 * lost its numerical precision, because a correlation is too near 1 or, with the coefficients
 * and random effects integrated out, the residual sd is too near 0. */
V_FUNCTION vec whitening_log_determinant(const whitening *self, const lq_approximation *spec,
                                         const scale_state *scales, int32_t skipped,
                                         const lq_terms *terms, const term_state *states) {
  const double largest_inflation = 1e9;
  const double largest_squares = 1e13;
  vec worst = v_zero();
  for (int32_t k = 0; spec->squares != NULL && k < spec->scales.count; k++) {
    worst = v_at_least(spec->squares[k] * (largest_inflation / largest_squares) * scales->values[k],
                       worst);
  }
  for (int32_t t = 0; t < terms->count; t++) {
    worst = v_at_least(states[t].inflation, worst);
  }
  return v_select(v_less(worst, v_set(largest_inflation)),
                  log_determinant(&spec->pattern, self->factor, skipped), v_set(INFINITY));
}

/* Computes dU / dbeta for the coefficients beta, holding the whitened random effects fixed. It
 * equals L_b dU / dz_b, where L_b is the coefficients' diagonal block of L, and z_b is the whitened
 * coefficients. */
V_FUNCTION void whitening_coefficient_gradient(const whitening *self, const lq_sparse *pattern,
                                               int32_t columns, vec *gradient) {
  const int32_t effects = pattern->size - columns;
  v_clear(gradient, columns);
  for (int32_t j = effects; j < pattern->size; j++) {
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      vec *const sum = &gradient[pattern->row[entry] - effects];
      *sum = v_fma(self->factor[entry], self->by_standard[j], *sum);
    }
  }
}

#endif
