/* The score and the information of one row in its linear predictors. These are what the quadratic
 * approximation to a likelihood is made of. */
#ifndef LQMC_RESPONSE_CURVATURE_H
#define LQMC_RESPONSE_CURVATURE_H

#include "family/table.h"

/* A difference spans this proportion of the change in a linear predictor that matters to one row.
 */
static const double difference_width = 1e-3;

/* Where a log density is flat or convex, the score stands in for the curvature, so that no Newton
 * step is longer than this over the score. */
static const double longest_newton_step = 16;

/* The derivatives of the potential, with predictor k moved by `shift`. */
V_FUNCTION void shifted_slopes(const family_input *in, const vec *eta, int32_t k, vec shift,
                               vec *slopes) {
  family_sums unused = no_sums();
  v_copy(slopes, eta, in->rows->predictors);
  slopes[k] += shift;
  family_rows(in, slopes, &unused);
}

V_FUNCTION vec information_by_differences(const family_input *in, const vec *eta, int32_t k,
                                          vec width, vec score, vec *scratch) {
  shifted_slopes(in, eta, k, width, scratch);
  const vec above = scratch[k];
  shifted_slopes(in, eta, k, -width, scratch);
  const vec curvature = (above - scratch[k]) / (2 * width);
  return v_at_least(v_select(v_finite(curvature), curvature, v_zero()),
                    score * score / (longest_newton_step * weight_of(in, 0)));
}

/* `in` has the row's own parameters, where they vary. `unit` is the change that matters in the
 * first predictor; in the others it is 1. The information is a square matrix, and where it comes
 * from differences, only its diagonal is filled. */
V_FUNCTION void row_curvature(const family_input *in, const vec *eta, vec unit, vec *score,
                              vec *information, vec *scratch) {
  const family *const base = &family_table[in->rows->family];
  const int64_t count = in->rows->predictors;
  shifted_slopes(in, eta, 0, v_zero(), score);
  for (int64_t k = 0; k < count; k++) {
    score[k] = v_select(v_finite(score[k]), -score[k], v_zero());
  }
  v_clear(information, count * count);
  int32_t known = 0;
  /* A hurdle leaves the positive rows of a continuous family as they are. */
  const bool as_base =
      in->rows->zeros == LQ_PLAIN_ZEROS || (in->rows->kind == LQ_OBSERVED && base->zero == NULL);
  if (base->information != NULL && as_base && !needs_bounds(base, in->rows)) {
    base->information(in, eta, information);
    known = in->rows->varying == NULL ? in->rows->predictors : 1;
  }
  for (int32_t k = known; k < count; k++) {
    const vec width = difference_width * (k == 0 ? unit : v_set(1));
    information[k * (count + 1)] = information_by_differences(in, eta, k, width, score[k], scratch);
  }
}

#endif
