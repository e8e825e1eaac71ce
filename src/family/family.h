/* The likelihood families. Each replaces linear predictors by the derivatives of the potential.
 * A lane is either a chain, with the data broadcast, or a row: `by_rows` says which. */
#ifndef LQMC_FAMILY_FAMILY_H
#define LQMC_FAMILY_FAMILY_H

#include "model/model.h"
#include "simd/special.h"

typedef struct {
  vec potential;
  vec by_log_dispersion; /* the part of the derivative that depends on the rows */
} family_sums;

typedef struct {
  vec dispersion;
  const lq_rows *rows;
  int32_t count; /* of vectors */
  bool by_rows;
  bool wants_potential;
} family_input;

V_INLINE vec datum(const family_input *in, const double *values, int64_t i) {
  return in->by_rows ? v_load(values + i * LANES) : v_set(values[i]);
}

/* The inverse logit, and 1 + exp(-|eta|), whose log is log(1 + exp(eta)) - max(eta, 0). */
V_INLINE void inverse_logits(const vec *eta, vec *probability, vec *one_plus, int32_t batch) {
  EACH { probability[i] = -v_abs(eta[i]); }
  exp_batch(probability, batch);
  EACH {
    one_plus[i] = 1 + probability[i];
    probability[i] = v_select(v_less(eta[i], v_zero()), probability[i], v_set(1)) / one_plus[i];
  }
}

V_INLINE void gaussian_rows(const family_input *in, vec *eta, family_sums *sums) {
  vec squares = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    const vec residual = eta[i] - datum(in, in->rows->y, i);
    eta[i] = residual * (in->dispersion * datum(in, in->rows->weight, i));
    squares = v_fma(residual, eta[i], squares);
  }
  sums->potential += 0.5 * squares;
  sums->by_log_dispersion += 0.5 * squares;
}

/* Unweighted rows share one logarithm, of a product that a chunk keeps below 2^64. */
V_INLINE void logit_batch(const family_input *in, vec *etas, vec *potential, vec *product,
                          int32_t first, int32_t batch) {
  vec *const eta = etas + first;
  vec probability[BATCH];
  vec one_plus[BATCH];
  inverse_logits(eta, probability, one_plus, batch);
  if (in->wants_potential && in->rows->unit_weights) {
    EACH {
      *product *= one_plus[i];
      *potential += v_fma(-datum(in, in->rows->y, first + i), eta[i], v_at_least(eta[i], v_zero()));
    }
  } else if (in->wants_potential) {
    log_batch(one_plus, batch);
    EACH {
      const vec softplus = v_at_least(eta[i], v_zero()) + one_plus[i];
      *potential += v_fma(datum(in, in->rows->weight, first + i), softplus,
                          -datum(in, in->rows->y, first + i) * eta[i]);
    }
  }
  EACH {
    eta[i] = v_fma(datum(in, in->rows->weight, first + i), probability[i],
                   -datum(in, in->rows->y, first + i));
  }
}

V_INLINE void logit_rows(const family_input *in, vec *eta, family_sums *sums) {
  vec potential = v_zero();
  vec product = v_set(1);
  IN_BATCHES(in->count, logit_batch, in, eta, &potential, &product);
  if (in->wants_potential) {
    sums->potential += potential + v_log(product);
  }
}

V_INLINE void probit_rows(const family_input *in, vec *eta, family_sums *sums) {
  for (int32_t i = 0; i < in->count; i++) {
    const vec successes = datum(in, in->rows->y, i);
    const vec failures = datum(in, in->rows->weight, i) - successes;
    const vmask negative = v_less(eta[i], v_zero());
    const vec unlikely = v_select(negative, successes, failures);
    const vec likely = v_select(negative, failures, successes);
    const vec log_density = v_fma(-0.5 * eta[i], eta[i], v_set(-LOG_ROOT_TWO_PI));
    const vec density = v_exp_negative(log_density);
    const vec mills = v_mills_ratio(v_abs(eta[i]));
    const vec bulk = v_fma(-density, mills, v_set(1));
    if (in->wants_potential) {
      sums->potential -= v_fma(unlikely, log_density + v_log(mills), likely * v_log(bulk));
    }
    const vec outward = (unlikely * bulk - likely * density * mills) / (mills * bulk);
    eta[i] = v_select(negative, -outward, outward);
  }
}

V_INLINE void poisson_batch(const family_input *in, vec *etas, family_sums *sums, int32_t first,
                            int32_t batch) {
  vec *const eta = etas + first;
  vec rate[BATCH];
  EACH { rate[i] = eta[i]; }
  exp_batch(rate, batch);
  EACH {
    const vec y = datum(in, in->rows->y, first + i);
    const vec mean = datum(in, in->rows->weight, first + i) * v_overflow(eta[i], rate[i]);
    sums->potential += v_fma(-y, eta[i], mean);
    eta[i] = mean - y;
  }
}

/* With shape r, this is the logit likelihood of y successes in y + r trials at eta - log r. */
V_INLINE void neg_binomial_batch(const family_input *in, vec log_shape, vec *etas,
                                 family_sums *sums, int32_t first, int32_t batch) {
  const vec shape = in->dispersion;
  vec *const eta = etas + first;
  vec odds[BATCH];
  vec probability[BATCH];
  vec one_plus[BATCH];
  EACH { odds[i] = eta[i] - log_shape; }
  inverse_logits(odds, probability, one_plus, batch);
  log_batch(one_plus, batch);
  EACH {
    const vec y = datum(in, in->rows->y, first + i);
    const vec weight = datum(in, in->rows->weight, first + i);
    const vec softplus = v_at_least(odds[i], v_zero()) + one_plus[i];
    eta[i] = weight * v_fma(y + shape, probability[i], -y);
    sums->potential += weight * v_fma(y + shape, softplus, -y * odds[i]);
    sums->by_log_dispersion += v_fma(weight * shape, softplus, -eta[i]);
  }
}

V_INLINE void poisson_rows(const family_input *in, vec *eta, family_sums *sums) {
  IN_BATCHES(in->count, poisson_batch, in, eta, sums);
}

V_INLINE void neg_binomial_rows(const family_input *in, vec *eta, family_sums *sums) {
  const vec log_shape = v_log(in->dispersion);
  IN_BATCHES(in->count, neg_binomial_batch, in, log_shape, eta, sums);
}

V_INLINE void family_rows(const family_input *in, vec *eta, family_sums *sums) {
  switch (in->rows->family) {
  case LQ_GAUSSIAN:
    gaussian_rows(in, eta, sums);
    break;
  case LQ_LOGIT:
    logit_rows(in, eta, sums);
    break;
  case LQ_PROBIT:
    probit_rows(in, eta, sums);
    break;
  case LQ_POISSON:
    poisson_rows(in, eta, sums);
    break;
  default:
    neg_binomial_rows(in, eta, sums);
  }
}

/* The terms of the potential that hold the dispersion but not the linear predictor. */
V_INLINE void family_normaliser(const lq_likelihood *likelihood, vec dispersion,
                                family_sums *sums) {
  if (likelihood->family == LQ_GAUSSIAN) {
    sums->potential -= 0.5 * likelihood->total_weight * v_log(dispersion);
    sums->by_log_dispersion -= 0.5 * likelihood->total_weight;
    return;
  }
  vec base_slope;
  const vec base = v_log_gamma(dispersion, &base_slope);
  for (int32_t i = 0; i < likelihood->distinct; i++) {
    vec slope;
    const vec value = v_log_gamma(dispersion + likelihood->distinct_y[i], &slope);
    sums->potential += likelihood->distinct_weight[i] * (base - value);
    sums->by_log_dispersion += likelihood->distinct_weight[i] * dispersion * (base_slope - slope);
  }
}

#endif
