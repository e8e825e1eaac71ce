/* The categorical (multinomial logit) family. Linear predictor k is the log odds of category k + 1
 * against category 0. `y` holds the index of the observed category. */
#ifndef LQMC_FAMILY_CATEGORICAL_H
#define LQMC_FAMILY_CATEGORICAL_H

#include "family/family.h"

V_INLINE vmask is_category(const family_input *in, int32_t i, int32_t category) {
  return v_less(v_abs(y_of(in, i) - (double)category), v_set(0.5));
}

V_FUNCTION void categorical_likelihood(const family_input *in, vec *restrict eta,
                                       family_sums *restrict sums) {
  const int32_t predictors = in->rows->predictors;
  const int64_t stride = in->stride;
  vec total[LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    vec largest = v_zero();
    vec own = v_zero();
    for (int32_t k = 0; k < predictors; k++) {
      largest = v_at_least(eta[k * stride + i], largest);
      own = v_select(is_category(in, i, k + 1), eta[k * stride + i], own);
    }
    for (int32_t k = 0; k < predictors; k++) {
      eta[k * stride + i] -= largest;
    }
    total[i] = -largest;
    sums->potential = v_fma(weight_of(in, i), largest - own, sums->potential);
  }
  exp_all(total, in->count);
  for (int32_t k = 0; k < predictors; k++) {
    exp_all(eta + k * stride, in->count);
  }
  for (int32_t i = 0; i < in->count; i++) {
    for (int32_t k = 0; k < predictors; k++) {
      total[i] += eta[k * stride + i];
    }
    const vec weight = weight_of(in, i);
    const vec share = weight / total[i];
    for (int32_t k = 0; k < predictors; k++) {
      eta[k * stride + i] =
          v_fma(eta[k * stride + i], share, v_select(is_category(in, i, k + 1), -weight, v_zero()));
    }
  }
  if (in->wants_potential) {
    log_all(total, in->count);
    for (int32_t i = 0; i < in->count; i++) {
      sums->potential = v_fma(weight_of(in, i), total[i], sums->potential);
    }
  }
}

/* The information matrix is diag(p) - p p', where p has the probabilities of all categories but
 * category 0. To avoid an allocation, the unnormalised p is kept in the last column of
 * `information` until that column is computed. */
V_FUNCTION void categorical_information(const family_input *in, const vec *eta, vec *information) {
  const int64_t count = in->rows->predictors;
  vec *const probs = information + (count - 1) * count;
  vec largest = v_zero();
  for (int64_t k = 0; k < count; k++) {
    largest = v_at_least(eta[k], largest);
  }
  vec total = v_exp_unchecked(-largest);
  for (int64_t k = 0; k < count; k++) {
    probs[k] = v_exp_unchecked(eta[k] - largest);
    total += probs[k];
  }
  for (int64_t k = 0; k < count; k++) {
    const vec own = weight_of(in, 0) * probs[k] / total;
    for (int64_t l = 0; l < count; l++) {
      information[k * count + l] = own * ((k == l ? 1.0 : 0.0) - probs[l] / total);
    }
  }
}

V_FUNCTION void categorical_moments(const outcome *at, vec *mean, vec *variance) {
  vec largest = v_zero();
  for (int32_t k = 1; k < at->categories; k++) {
    largest = v_at_least(at->eta[k - 1], largest);
  }
  vec total = v_zero();
  for (int32_t k = 0; k < at->categories; k++) {
    mean[k] = v_exp_unchecked(k == 0 ? -largest : at->eta[k - 1] - largest);
    total += mean[k];
  }
  for (int32_t k = 0; k < at->categories; k++) {
    mean[k] /= total;
  }
  *variance = v_set(NAN);
}

#endif
