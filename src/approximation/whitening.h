/* The change of variables that removes the funnel between effects and their variances: see
 * approximation/approximation.h for P and r.
 *
 * The sampler moves z, where w = L'^-1 (L^-1 r + z) and P = L L'. For a Gaussian response z is
 * exactly N(0, I), which amounts to integrating the effects out. H and b affect only the speed of
 * mixing: the potential is exact, with the Jacobian 1 / det L. */
#ifndef LQMC_APPROXIMATION_WHITENING_H
#define LQMC_APPROXIMATION_WHITENING_H

#include "approximation/scales.h"
#include "approximation/sparse-cholesky.h"
#include "prior/restriction.h"
#include "term/precision.h"

/* Vectors are in the order of the factor's rows. */
typedef struct {
  vec *factor;
  vec *adjoint;
  vec *inverse_diagonal;
  vec *half_solved; /* L^-1 r */
  vec *effects;     /* w */
  vec *by_standard; /* dU / dz */
  vec *by_score;    /* dU / dr */
} whitening;

V_FUNCTION void whitening_open(whitening *self, const lq_sparse *pattern) {
  self->factor = alloc_vectors(pattern->entries);
  self->adjoint = alloc_vectors(pattern->entries);
  vec **const parts[] = {&self->inverse_diagonal, &self->half_solved, &self->effects,
                         &self->by_standard, &self->by_score};
  for (int32_t i = 0; i < COUNT(parts); i++) {
    *parts[i] = alloc_vectors(pattern->size);
  }
}

/* Sets L and L^-1 r. */
V_FUNCTION void whitening_factorise(whitening *self, const lq_approximation *spec,
                                    const scale_state *scales, const lq_terms *terms,
                                    const term_state *states) {
  const lq_sparse *const pattern = &spec->pattern;
  for (int32_t i = 0; i < pattern->entries; i++) {
    self->factor[i] = v_set(spec->prior_matrix[i]);
  }
  add_scaled(&spec->information, spec->scales.count, scales->values, self->factor);
  add_precisions(terms, states, self->factor);
  for (int32_t i = 0; i < pattern->size; i++) {
    self->half_solved[i] = v_set(spec->prior_score[i]);
  }
  add_scaled(&spec->score, spec->scales.count, scales->values, self->half_solved);
  cholesky(pattern, self->factor, self->inverse_diagonal, self->half_solved);
}

/* Replaces z by w in theta, and returns the potential of the coefficients' restrictions. Those act
 * before the effects are found, which thus follow the coefficients that the model sees. */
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

/* Replaces dU / dw by dU / dz in the gradient, and leaves dU / dP in the adjoint. The first
 * `skipped` rows have no part in the Jacobian. */
V_FUNCTION void whitening_reverse(whitening *self, const lq_approximation *spec,
                                  const lq_restrictions *restrictions,
                                  const restriction_state *restricted, int32_t skipped,
                                  vec *gradient) {
  const lq_sparse *const pattern = &spec->pattern;
  for (int32_t i = 0; i < pattern->size; i++) {
    self->by_standard[i] = gradient[spec->place[i]];
  }
  solve_lower(pattern, (lq_span){0, spec->first_coefficient}, self->factor, self->inverse_diagonal,
              self->by_standard);
  reverse_restrictions(restrictions, restricted, spec->row_of, self->by_standard);
  solve_lower(pattern, (lq_span){spec->first_coefficient, pattern->size}, self->factor,
              self->inverse_diagonal, self->by_standard);
  v_copy(self->by_score, self->by_standard, pattern->size);
  solve_upper(pattern, (lq_span){0, pattern->size}, self->factor, self->inverse_diagonal,
              self->by_score);
  for (int32_t j = 0; j < pattern->size; j++) {
    if (j == spec->first_coefficient) {
      /* The later rows were solved before the restrictions moved them. */
      move_coordinates(restrictions, restrictions->directions, -1, restricted->move, spec->row_of,
                       self->effects);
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
  cholesky_reverse(pattern, self->factor, self->inverse_diagonal, self->adjoint);
}

/* Sets the derivatives in the scales, from those in r and in P. */
V_FUNCTION void whitening_by_scales(const whitening *self, const lq_approximation *spec,
                                    scale_state *scales) {
  v_clear(scales->by_values, spec->scales.count);
  reverse_scaled(&spec->score, spec->scales.count, self->by_score, scales->by_values);
  reverse_scaled(&spec->information, spec->scales.count, self->adjoint, scales->by_values);
}

/* log det L. It is infinite where a correlation is so near 1, or a marginal model's sigma so near
 * 0, that the factorisation has lost its digits. */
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

/* The gradient in the coefficients themselves with the effects' z held, which is L times that in
 * their own z. */
V_FUNCTION void whitening_by_coefficients(const whitening *self, const lq_sparse *pattern,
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
