/* The score and information of one observation with respect to its linear predictors. The
 * quadratic approximation to the log-likelihood is built from these. */
#ifndef LQMC_RESPONSE_CURVATURE_H
#define LQMC_RESPONSE_CURVATURE_H

#include "family/table.h"

/* The finite-difference step for a linear predictor of scale 1. The step for the first predictor is
 * this times its scale: see `unit` in score_and_information(). */
static const double finite_difference_step = 1e-3;

/* Where a log density is flat or convex, the curvature is bounded below by score^2 / this
 * constant. A Newton step is then never longer than this constant / |score|. */
static const double longest_newton_step = 16;

/* Sets `slopes` to the derivatives of the potential with respect to the linear predictors, after
 * adding `shift` to predictor k. */
V_FUNCTION void shifted_eta_gradient(const family_input *in, const vec *eta, int32_t k, vec shift,
                                     vec *slopes) {
  family_sums unused = zero_family_sums();
  v_copy(slopes, eta, in->rows->predictors);
  slopes[k] += shift;
  family_likelihood(in, slopes, &unused);
}

V_FUNCTION vec information_by_differences(const family_input *in, const vec *eta, int32_t k,
                                          vec width, vec score, vec *scratch) {
  shifted_eta_gradient(in, eta, k, width, scratch);
  const vec above = scratch[k];
  shifted_eta_gradient(in, eta, k, -width, scratch);
  const vec curvature = (above - scratch[k]) / (2 * width);
  return v_at_least(v_select(v_finite(curvature), curvature, v_zero()),
                    score * score / (longest_newton_step * weight_of(in, 0)));
}

/* Computes one observation's score vector and information matrix with respect to its linear
 * predictors. Where the family has no formula for the information, the diagonal entries come from
 * finite differences and the other entries are 0. `unit` scales the finite-difference step of the
 * first predictor, and is in that predictor's units (for example, the residual sd). Distributional
 * parameters that vary between observations must already be set in `in`. */
V_FUNCTION void score_and_information(const family_input *in, const vec *eta, vec unit, vec *score,
                                      vec *information, vec *scratch) {
  const family *const base = &family_table[in->rows->family];
  const int64_t count = in->rows->predictors;
  shifted_eta_gradient(in, eta, 0, v_zero(), score);
  for (int64_t k = 0; k < count; k++) {
    score[k] = v_select(v_finite(score[k]), -score[k], v_zero());
  }
  v_clear(information, count * count);
  int32_t known = 0;
  /* Zero inflation or a hurdle usually invalidates the base family's formula for the information.
   * The exception is a positive observation from a continuous family. Such a family has no mass at
   * 0, so a hurdle only multiplies its density by the probability of a nonzero outcome. */
  const bool as_base =
      in->rows->zeros == LQ_PLAIN_ZEROS || (in->rows->kind == LQ_OBSERVED && base->zero == NULL);
  if (base->information != NULL && as_base && !is_censored_or_truncated(base, in->rows)) {
    base->information(in, eta, information);
    known = in->rows->varying == NULL ? in->rows->predictors : 1;
  }
  for (int32_t k = known; k < count; k++) {
    const vec width = finite_difference_step * (k == 0 ? unit : v_set(1));
    information[k * (count + 1)] = information_by_differences(in, eta, k, width, score[k], scratch);
  }
}

#endif
