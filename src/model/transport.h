/* A change of variables that removes the funnel between effects and their variances.
 *
 * Given the variances, the effects w (coefficients included) are close to N(P^-1 r, P^-1), with
 * P = phi H + prior precision and r = phi b + prior score; phi is a power of the family's first
 * parameter, such as 1 / sigma^2. The sampler moves z, where w = L'^-1 (L^-1 r + z) and P = L L'.
 * For a Gaussian response z is exactly N(0, I), which amounts to integrating the effects out. H and
 * b affect only the speed of mixing: the potential is exact, with the Jacobian 1 / det L. */
#ifndef LQMC_MODEL_TRANSPORT_H
#define LQMC_MODEL_TRANSPORT_H

#include "model/kinship.h"
#include "model/sparse-cholesky.h"
#include "model/variances.h"

typedef struct {
  vec *factor;
  vec *adjoint;
  vec *inverse_diagonal;
  vec *half_solved; /* L^-1 r */
  vec *effects;     /* w */
  vec *by_standard; /* dU / dz */
  vec *by_score;    /* dU / dr */
} transport;

V_FUNCTION void transport_open(transport *self, const lq_sparse *pattern) {
  self->factor = alloc_vectors(pattern->entries);
  self->adjoint = alloc_vectors(pattern->entries);
  vec **const parts[] = {&self->inverse_diagonal, &self->half_solved, &self->effects,
                         &self->by_standard, &self->by_score};
  for (int32_t i = 0; i < COUNT(parts); i++) {
    *parts[i] = alloc_vectors(pattern->size);
  }
}

/* The row of the factor that has the horseshoe's coefficient j. */
V_INLINE int32_t shrunk_row(const lq_regression *regression, int32_t j) {
  return regression->transport->row_of[regression->horseshoe.columns[j]];
}

/* Sets L and L^-1 r. */
V_FUNCTION void transport_factorise(transport *self, const lq_regression *regression,
                                    const variances *scales) {
  const vec phi = scales->phi;
  const lq_transport *const map = regression->transport;
  const lq_sparse *const pattern = &map->pattern;
  for (int32_t i = 0; i < pattern->entries; i++) {
    self->factor[i] = v_fma(phi, v_set(map->information[i]), v_set(map->prior_matrix[i]));
  }
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    const lq_term *const term = &regression->likelihood.terms[t];
    if (term->kinship != NULL) {
      kin_add_precision(&scales->covariances[t], term, map, self->factor);
      continue;
    }
    const int32_t *slot = term->slots;
    for (int32_t i = 0; i < term->size; i++) {
      for (int32_t j = 0; j <= i; j++) {
        const vec precision = scales->covariances[t].precision[i * term->size + j];
        for (int32_t level = 0; level < term->levels; level++) {
          self->factor[*slot++] += precision;
        }
      }
    }
  }
  for (int32_t j = 0; j < regression->horseshoe.count; j++) {
    self->factor[pattern->start[shrunk_row(regression, j)]] += scales->horseshoe.precision[j];
  }
  for (int32_t i = 0; i < pattern->size; i++) {
    self->half_solved[i] = v_fma(phi, v_set(map->score[i]), v_set(map->prior_score[i]));
  }
  cholesky(pattern, self->factor, self->inverse_diagonal, self->half_solved);
}

/* Replaces z by w in theta. */
V_FUNCTION void transport_forward(transport *self, const lq_regression *regression,
                                  const variances *scales, vec *theta) {
  const lq_transport *const map = regression->transport;
  const lq_sparse *const pattern = &map->pattern;
  transport_factorise(self, regression, scales);
  for (int32_t i = 0; i < pattern->size; i++) {
    self->effects[i] = self->half_solved[i] + theta[map->place[i]];
  }
  solve_upper(pattern, self->factor, self->inverse_diagonal, self->effects);
  for (int32_t i = 0; i < pattern->size; i++) {
    theta[map->place[i]] = self->effects[i];
  }
}

/* For the coefficients, the gradient in themselves with the effects' z held: L times that in their
 * z. For the effects, the Newton step P^-1 dU / dw, which is their distance from their conditional
 * mean as far as they are normal.
 */
V_FUNCTION void transport_pull(const transport *self, const lq_regression *regression,
                               const vec *gradient, vec *pulls) {
  const lq_sparse *const pattern = &regression->transport->pattern;
  const int32_t effects = pattern->size - regression->likelihood.all.columns;
  for (int32_t i = 0; i < effects; i++) {
    pulls[regression->transport->place[i]] = self->by_score[i];
  }
  v_clear(pulls, regression->likelihood.all.columns);
  for (int32_t j = effects; j < pattern->size; j++) {
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      vec *const pull = &pulls[pattern->row[entry] - effects];
      *pull = v_fma(self->factor[entry], gradient[j - effects], *pull);
    }
  }
}

/* Replaces dU / dw by dU / dz in the gradient, adds to each dU / dQ, and returns dU / dphi where
 * phi varies. */
V_FUNCTION vec transport_reverse(transport *self, const lq_regression *regression,
                                 variances *scales, vec *gradient) {
  covariance *const covariances = scales->covariances;
  const lq_transport *const map = regression->transport;
  const lq_sparse *const pattern = &map->pattern;
  for (int32_t i = 0; i < pattern->size; i++) {
    self->by_standard[i] = gradient[map->place[i]];
  }
  solve_lower(pattern, self->factor, self->inverse_diagonal, self->by_standard);
  v_copy(self->by_score, self->by_standard, pattern->size);
  solve_upper(pattern, self->factor, self->inverse_diagonal, self->by_score);

  vec by_phi = v_zero();
  for (int32_t j = 0; j < pattern->size; j++) {
    gradient[map->place[j]] = self->by_standard[j];
    by_phi = v_fma(self->by_score[j], v_set(map->score[j]), by_phi);
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      const int32_t i = pattern->row[entry];
      self->adjoint[entry] =
          v_fma(self->effects[i], self->by_standard[j], self->by_score[i] * self->half_solved[j]);
    }
    self->adjoint[pattern->start[j]] -= self->inverse_diagonal[j];
  }
  cholesky_reverse(pattern, self->factor, self->inverse_diagonal, self->adjoint);
  for (int32_t i = 0; i < pattern->entries && regression->scaling != 0; i++) {
    by_phi = v_fma(self->adjoint[i], v_set(map->information[i]), by_phi);
  }

  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    const lq_term *const term = &regression->likelihood.terms[t];
    if (term->kinship != NULL) {
      kin_reverse(&covariances[t], term, map, self->adjoint, 1);
      continue;
    }
    const int32_t *slot = term->slots;
    for (int32_t i = 0; i < term->size; i++) {
      for (int32_t j = 0; j <= i; j++) {
        vec sum = v_zero();
        for (int32_t level = 0; level < term->levels; level++) {
          sum += self->adjoint[*slot++];
        }
        covariances[t].precision_adjoint[i * term->size + j] += 0.5 * sum;
        covariances[t].precision_adjoint[j * term->size + i] += 0.5 * sum;
      }
    }
  }
  for (int32_t j = 0; j < regression->horseshoe.count; j++) {
    scales->horseshoe.by_precision[j] += self->adjoint[pattern->start[shrunk_row(regression, j)]];
  }
  return by_phi;
}

#endif
