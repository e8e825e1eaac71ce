/* The multinomial family: counts of the categories in family/categorical.h. `weight` holds an
 * observation's frequency weight times its total count, and `columns` holds the counts as
 * proportions of that total. */
#ifndef LQMC_FAMILY_MULTINOMIAL_H
#define LQMC_FAMILY_MULTINOMIAL_H

#include "family/categorical.h"

/* The multinomial family stores 0 in `y`, so categorical_rows() treats every trial as falling in
 * the reference category. Subtracting each remaining category's weighted count times its linear
 * predictor then gives the negative log-likelihood of the actual counts. */
V_FUNCTION void multinomial_rows(const family_input *in, vec *restrict eta,
                                 family_sums *restrict sums) {
  const lq_rows *const rows = in->rows;
  for (int64_t i = 0; i < in->count; i++) {
    for (int64_t k = 0; k < rows->predictors; k++) {
      sums->potential -=
          rows->weight[i] * rows->columns[i * rows->width + k] * eta[k * in->stride + i];
    }
  }
  categorical_rows(in, eta, sums);
  for (int64_t i = 0; i < in->count; i++) {
    for (int64_t k = 0; k < rows->predictors; k++) {
      eta[k * in->stride + i] -= rows->weight[i] * rows->columns[i * rows->width + k];
    }
  }
}

V_FUNCTION int32_t multinomial_width(const lq_rows *rows, bool drawing) {
  return drawing ? 0 : rows->predictors;
}

/* Replaces `probs` by a multinomial draw. Each count is binomial, given the counts of the later
 * categories. */
V_FUNCTION void draw_multinomial(const outcome *at, vec *probs, const variates *source) {
  for (int32_t lane = 0; lane < source->lanes; lane++) {
    double left = at->trials;
    double rest = 0;
    for (int32_t k = 0; k < at->categories; k++) {
      rest += v_lane(&probs[k], lane);
    }
    for (int32_t k = at->categories - 1; k >= 0; k--) {
      const double prob = v_lane(&probs[k], lane);
      const double count =
          k > 0 && prob < rest ? source->generators->binomial(left, prob / rest) : left;
      v_set_lane(&probs[k], lane, count);
      left -= count;
      rest -= prob;
    }
  }
}

#endif
