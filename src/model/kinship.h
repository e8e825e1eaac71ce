/* A term whose effects have the precision Q x K, for a known K between its levels. Its rows of the
 * factor are adjacent, level by level, and dense among themselves. */
#ifndef LQMC_MODEL_KINSHIP_H
#define LQMC_MODEL_KINSHIP_H

#include "model/covariance.h"
#include "simd/matrix.h"

/* Column j of level b: its diagonal entry, which the term's later rows follow. */
V_INLINE int32_t kin_diagonal(const lq_term *term, const lq_transport *map, int64_t b, int64_t j) {
  return map->pattern.start[map->row_of[term->first] + b * term->size + j];
}

V_FUNCTION void kin_add_precision(const covariance *self, const lq_term *term,
                                  const lq_transport *map, vec *factor) {
  const int64_t size = term->size;
  for (int64_t b = 0; b < term->levels; b++) {
    const double *const kinship = term->kinship + b * term->levels;
    for (int64_t j = 0; j < size; j++) {
      vec *const column = factor + kin_diagonal(term, map, b, j);
      for (int64_t i = 0; i < size; i++) {
        for (int64_t a = b + (i < j); a < term->levels; a++) {
          vec *const entry = column + (a - b) * size + i - j;
          *entry = v_fma(self->precision[i * size + j], v_set(kinship[a]), *entry);
        }
      }
    }
  }
}

/* Adds to dU / dQ, given dU / dP on the pattern; `diagonal` multiplies those on P's diagonal. */
V_FUNCTION void kin_reverse(covariance *self, const lq_term *term, const lq_transport *map,
                            const vec *adjoint, double diagonal) {
  const int64_t size = term->size;
  for (int64_t b = 0; b < term->levels; b++) {
    const double *const kinship = term->kinship + b * term->levels;
    for (int64_t j = 0; j < size; j++) {
      const vec *const column = adjoint + kin_diagonal(term, map, b, j);
      for (int64_t i = 0; i < size; i++) {
        vec sum = i == j ? diagonal * kinship[b] * column[0] : v_zero();
        for (int64_t a = b + (i <= j); a < term->levels; a++) {
          sum = v_fma(column[(a - b) * size + i - j], v_set(kinship[a]), sum);
        }
        self->precision_adjoint[i * size + j] += 0.5 * sum;
        self->precision_adjoint[j * size + i] += 0.5 * sum;
      }
    }
  }
}

/* K times each column of the effects, which the prior takes in place of the effects themselves. */
V_FUNCTION const vec *kin_weigh(covariance *self, const lq_term *term, const vec *effects) {
  if (term->kinship == NULL) {
    return effects;
  }
  v_clear(self->weighed, (int64_t)term->size * term->levels);
  for (int64_t j = 0; j < term->size; j++) {
    add_transposed_product(term->kinship, term->levels, term->levels, false,
                           effects + j * term->levels, self->weighed + j * term->levels);
  }
  return self->weighed;
}

#endif
