/* Distributional parameters that differ between observations. This happens when a parameter has its
 * own formula, or when precision weights divide each observation's dispersion. The underlying
 * family, `base`, is called on one observation at a time with that observation's parameters, so it
 * needs no special code. The SIMD lanes must hold different chains, not different observations. */
#ifndef LQMC_FAMILY_VARYING_H
#define LQMC_FAMILY_VARYING_H

#include "family/zeros.h"

/* Returns whether distributional parameter k has its own linear predictor. */
V_INLINE bool varies(const lq_rows *rows, int32_t k) {
  return rows->varying != NULL && k < LQ_ROW_PARAMETERS && rows->varying[k] > 0;
}

V_INLINE bool has_common_parameters(const lq_rows *rows) {
  return rows->varying == NULL && rows->log_factors == NULL;
}

V_INLINE parameter scale_positive_parameter(parameter positive, double log_factor) {
  return (parameter){positive.value * exp(log_factor), positive.linked + log_factor};
}

V_INLINE bool has_varying_base_parameter(const family *base, const lq_rows *rows) {
  bool found = rows->log_factors != NULL;
  for (int32_t k = 0; k < base->parameters; k++) {
    found |= varies(rows, k);
  }
  return found;
}

/* Returns the value at which the linear predictor of distributional parameter k is capped. A log or
 * logit link normally has a cap of 300, to avoid overflow. Some densities tend to a limit as their
 * first parameter grows (`levels_off`), as the negative binomial tends to the Poisson. That
 * parameter's log is capped at 20, where the density has reached its limit. It loses numerical
 * precision soon after. */
V_INLINE vec parameter_predictor_cap(const family *base, int32_t k) {
  if (k < base->parameters && base->scales[k] == ON_IDENTITY) {
    return v_set(INFINITY);
  }
  return v_set(base->levels_off && k == 0 ? 20 : 300);
}

/* Computes parameter k for each observation, by applying the inverse link to `eta`. */
V_FUNCTION void invert_parameter_link(const family *base, const lq_rows *rows, int32_t k,
                                      const vec *eta, int32_t count, parameter *parameters) {
  const parameter_scale scale = k < base->parameters ? base->scales[k] : ON_LOGIT;
  vec values[LQ_CHUNK];
  for (int32_t i = 0; i < count; i++) {
    values[i] = parameters[i].linked = v_at_most(eta[i], parameter_predictor_cap(base, k));
  }
  if (scale != ON_IDENTITY) {
    exp_all(values, count);
  }
  for (int32_t i = 0; i < count; i++) {
    parameters[i].value =
        scale == ON_LOGIT ? rows->ceiling * values[i] / (1 + values[i]) : values[i];
  }
}

/* Returns a pointer to the linear predictor of parameter k. */
V_INLINE vec *predictor_of_parameter(const family_input *in, int32_t k, vec *eta) {
  return eta + (int64_t)in->rows->varying[k] * in->stride;
}

/* Adds -weight * log(p) to the potential if `sign` is -1, or -weight * log(1 - p) if it is 1. Here
 * p = logistic(logits) is each observation's probability of a structural zero. Overwrites `logits`
 * with the derivatives of the potential with respect to them. */
V_INLINE void add_bernoulli_batch(const family_input *in, double sign, vec *logits, vec *potential,
                                  int32_t first, int32_t batch) {
  vec odds[BATCH];
  vec probability[BATCH];
  vec one_plus[BATCH];
  EACH { odds[i] = sign * logits[first + i]; }
  inverse_logits(odds, probability, one_plus, batch);
  log_batch(one_plus, batch);
  EACH {
    const vec weight = weight_of(in, first + i);
    *potential = v_fma(weight, v_at_least(odds[i], v_zero()) + one_plus[i], *potential);
    logits[first + i] = sign * weight * probability[i];
  }
}

/* Computes the likelihood of a zero-inflated or hurdle model in which only the probability of a
 * structural zero differs between observations. The underlying (`base`) family can then process
 * all the observations in one call. */
V_FUNCTION void varying_zero_prob_likelihood(const family *base, const family_input *in, vec *eta,
                                             family_sums *sums) {
  vec *const logits = predictor_of_parameter(in, base->parameters, eta);
  const bool zero = in->rows->kind == LQ_ZERO;
  if (zero && base->zero != NULL && in->rows->zeros == LQ_INFLATED_ZEROS) {
    parameter probs[LQ_CHUNK];
    invert_parameter_link(base, in->rows, base->parameters, logits, in->count, probs);
    v_clear(logits, in->count);
    inflated_zero_likelihood(base, in, probs, 1, eta, sums, logits);
    return;
  }
  if (zero) {
    v_clear(eta, in->count);
  } else {
    likelihood_with_zeros(base, in, eta, sums);
  }
  IN_BATCHES(in->count, add_bernoulli_batch, in, zero ? -1 : 1, logits, &sums->potential);
}

V_INLINE void add_observation_likelihood(const family *base, const family_input *in, int32_t i,
                                         const parameter *parameters, vec *eta, family_sums *sums) {
  const lq_rows *const rows = in->rows;
  const lq_rows one = {.zeros = rows->zeros,
                       .kind = rows->kind,
                       .y = rows->y + i,
                       .extra = rows->extra + i,
                       .weight = rows->weight + i,
                       .truncated = rows->truncated,
                       .columns = rows->truncated ? rows->columns + (int64_t)2 * i : NULL};
  const family_input row = {&one, parameters, 1, in->stride, false, in->wants_potential};
  likelihood_with_zeros(base, &row, eta + i, sums);
  if (rows->kind == LQ_OBSERVED) {
    const lq_tally tally = {rows->weight[i], 1, rows->tallied + i, rows->weight + i};
    if (base->normaliser != NULL) {
      base->normaliser(&tally, parameters, sums);
    }
    if (varies(rows, base->parameters)) {
      zeros_normaliser(base, &tally, parameters, sums);
    }
  }
}

V_FUNCTION void varying_parameter_likelihood(const family *base, const family_input *in, vec *eta,
                                             family_sums *sums) {
  const lq_rows *const rows = in->rows;
  if (!has_varying_base_parameter(base, rows)) {
    varying_zero_prob_likelihood(base, in, eta, sums);
    return;
  }
  parameter by_row[LQ_ROW_PARAMETERS][LQ_CHUNK];
  for (int32_t k = 0; k < LQ_ROW_PARAMETERS; k++) {
    if (varies(rows, k)) {
      invert_parameter_link(base, rows, k, predictor_of_parameter(in, k, eta), in->count,
                            by_row[k]);
    }
  }
  for (int32_t i = 0; i < in->count; i++) {
    parameter own[LQ_ROW_PARAMETERS];
    for (int32_t k = 0; k < LQ_ROW_PARAMETERS; k++) {
      own[k] = varies(rows, k) ? by_row[k][i] : in->parameters[k];
    }
    if (rows->log_factors != NULL) {
      own[0] = scale_positive_parameter(own[0], rows->log_factors[i]);
    }
    family_sums row = zero_family_sums();
    add_observation_likelihood(base, in, i, own, eta, &row);
    sums->potential += row.potential;
    for (int32_t k = 0; k < LQ_ROW_PARAMETERS; k++) {
      if (varies(rows, k)) {
        vec *const link = predictor_of_parameter(in, k, eta) + i;
        *link = v_select(v_less(parameter_predictor_cap(base, k), *link), v_zero(), row.by[k]);
      } else {
        sums->by[k] += row.by[k];
      }
    }
  }
}

#endif
