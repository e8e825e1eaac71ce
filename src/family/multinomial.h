/* The multinomial family. The response is a count for each category, and the probabilities are
 * those of family/categorical.h. `weight` holds an observation's frequency weight times its total
 * count. `columns` holds the proportion of that total in each category other than the reference. */
#ifndef LQMC_FAMILY_MULTINOMIAL_H
#define LQMC_FAMILY_MULTINOMIAL_H

#include "family/categorical.h"

/* The potential of one observation is
 *
 *   weight * (log(1 + sum(exp(eta[k]))) - sum(proportion[k] * eta[k])).
 *
 * categorical_likelihood() supplies the first term, because `y` is always 0, which denotes the
 * reference category. The loops here supply the second term and its derivatives. */
V_FUNCTION void multinomial_likelihood(const family_input *in, vec *restrict eta,
                                       family_sums *restrict sums) {
  const lq_rows *const rows = in->rows;
  for (int64_t i = 0; i < in->count; i++) {
    for (int64_t k = 0; k < rows->predictors; k++) {
      sums->potential -=
          rows->weight[i] * rows->columns[i * rows->width + k] * eta[k * in->stride + i];
    }
  }
  categorical_likelihood(in, eta, sums);
  for (int64_t i = 0; i < in->count; i++) {
    for (int64_t k = 0; k < rows->predictors; k++) {
      eta[k * in->stride + i] -= rows->weight[i] * rows->columns[i * rows->width + k];
    }
  }
}

V_FUNCTION int32_t multinomial_data_column_count(const lq_rows *rows, bool drawing) {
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
