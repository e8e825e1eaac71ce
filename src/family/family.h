/* The interface of a response family. Here the potential is the negative log-likelihood without its
 * constants, and eta is the linear predictor.
 *
 * A family's main function, `rows`, evaluates the likelihood of several observations. It overwrites
 * each eta with d potential / d eta. It adds the potential, and the derivatives with respect to the
 * distributional parameters, to `sums`.
 *
 * If `by_rows` is true, each SIMD lane holds a different observation. Otherwise each lane holds a
 * different chain, and all lanes see the same observation. */
#ifndef LQMC_FAMILY_FAMILY_H
#define LQMC_FAMILY_FAMILY_H

#include "family/random.h"
#include "simd/dual.h"

/* A distributional parameter. `linked` is its value on the link scale: the log of a positive
 * value, the logit of a probability, or else the value itself. */
typedef struct {
  vec value;
  vec linked;
} parameter;

typedef struct {
  vec potential;
  vec by[LQ_ROW_PARAMETERS]; /* derivatives with respect to each parameter's `linked` */
  /* the derivative with respect to each of the `rows->span` ordinal thresholds or spline weights;
   * NULL if these are not needed */
  vec *by_span;
} family_sums;

typedef struct {
  const lq_rows *rows;
  const parameter *parameters;
  int32_t count;  /* number of SIMD vectors in each linear predictor */
  int32_t stride; /* distance in `eta` from one linear predictor to the next */
  bool by_rows;
  bool wants_potential;
} family_input;

/* The distribution of one observation, for prediction. Each SIMD lane holds one posterior draw. */
typedef struct {
  const vec *eta;
  const parameter *parameters;
  const lq_rows *rows;
  int32_t categories;
  double trials;
  bool positive; /* whether a count is conditioned on being positive, as in a hurdle model */
} outcome;

enum { SHIFT_TOTALS = 3 };

/* Quadrature nodes are evaluated in batches, so that the processor can overlap their work. The
 * size is the same for every instruction set, since it decides how many nodes are used. */
enum { SHIFT_BATCH = 4 };

/* The inputs are the shifts x, and growth = {exp(x), exp(-x)}. The outputs describe a group's
 * likelihood L = factor * exp(-potential), and slope = -d log L / dx. */
typedef struct {
  vec x[SHIFT_BATCH];
  vec growth[2][SHIFT_BATCH];
  vec factor[SHIFT_BATCH];
  vec potential[SHIFT_BATCH];
  vec slope[SHIFT_BATCH];
} shift_batch;

/* A fast likelihood for integrating out a random intercept by quadrature. Each quadrature node adds
 * the same shift x to the linear predictor of every observation in a group. With a log or logit
 * link, exp(eta + x) = exp(eta) exp(x), so each exp(eta) need be computed only once.
 *
 * For each group, the caller calls `open`, then `at` for every node, then `close`. A group may be
 * stored in several segments (see quadrature/level-density.h). `open` and `close` are called once
 * for each segment, whereas `at` handles the whole group. */
typedef struct {
  bool (*suits)(const lq_rows *rows);
  /* Computes what does not depend on x. It overwrites each eta with a value such as exp(eta), which
   * `at` and `close` receive as `opened`. It adds any sums over observations, such as the total
   * count, to `totals`. */
  void (*open)(const family_input *in, vec *eta, vec *totals);
  /* Evaluates the group's likelihood at a batch of shifts. `scores` receives the quantities whose
   * conditional means give the gradient, such as exp(x) for the Poisson family. Each quantity has
   * SHIFT_BATCH adjacent values. */
  void (*at)(const lq_rows *rows, const vec *opened, const vec *totals, shift_batch *nodes,
             vec *scores);
  /* Computes the gradient, given `scores` averaged over the conditional distribution of x. It
   * overwrites `opened` with d potential / d eta, and adds the derivatives with respect to the
   * distributional parameters to `sums`. */
  void (*close)(const family_input *in, vec *opened, const vec *scores, family_sums *sums);
  bool scores_by_row; /* whether `scores` has an entry per observation, or one for all */
} shift_methods;

/* An interval of the response: below `edge`, above it, or between `edge` and `edge + width`. */
typedef struct {
  vec edge;
  vec width;
  lq_case kind;
} interval;

/* The log tail probabilities at some value y: log P(Y <= y) and log P(Y > y). */
typedef struct {
  dual below;
  dual above;
} log_tails;

/* The link function of a distributional parameter that has a linear predictor. */
typedef enum { ON_LOG, ON_LOGIT, ON_IDENTITY } parameter_scale;

typedef struct {
  const char *name;
  void (*rows)(const family_input *in, vec *restrict eta, family_sums *restrict sums);
  /* Computes the mean and variance. For a binomial response they refer to the proportion of
   * successes. For a categorical response, `mean` receives the probability of each category. */
  void (*moments)(const outcome *at, vec *mean, vec *variance);
  /* Simulates a response. NULL for categorical responses, which are drawn from the category
   * probabilities. */
  vec (*draw)(const outcome *at, variates *source);
  /* Computes one observation's information about eta. This is a matrix if the mean has several
   * linear predictors, as a categorical response does. If the function is NULL,
   * response/curvature.h uses finite differences. All later functions in this struct may also be
   * NULL. */
  void (*information)(const family_input *in, const vec *eta, vec *information);
  /* Adds the terms of the potential that involve the parameters but not the linear predictor. */
  void (*normaliser)(const lq_tally *tally, const parameter *parameters, family_sums *sums);
  /* Replaces eta by q = -log P(Y = 0), and gives the derivatives of log q with respect to eta
   * and the family's first parameter. Zero-inflated and hurdle models need it: see
   * family/zeros.h. */
  void (*zero)(const family_input *in, vec *eta, vec *by_eta, vec *by_parameter);
  /* Censoring and truncation (family/bounds.h) need one of these two: `mass` returns the log
   * probability of an interval, and `tails` returns both log tail probabilities at y. */
  dual (*mass)(const interval *range, vec eta, const parameter *parameters);
  log_tails (*tails)(vec y, vec eta, const parameter *parameters);
  /* Returns the mean of the distribution truncated to an interval, given the interval's log
   * probability and the untruncated mean. */
  vec (*mean_within)(const outcome *at, const interval *range, dual prob, vec mean);
  const shift_methods *shifts;
  /* Returns the number of values that each observation has in `rows->columns`, or -1 if
   * `rows->span` is invalid. `drawing` is true when responses are to be simulated, which may need
   * different values. Only a family that uses `span` or `columns` (see family/rows.h) has this
   * function, and its SIMD lanes never hold different observations. */
  int32_t (*width)(const lq_rows *rows, bool drawing);
  int32_t parameters;
  parameter_scale scales[LQ_ROW_PARAMETERS];
  bool of_log;     /* whether `y` holds the log of the response */
  bool levels_off; /* whether the density tends to a limit as the first parameter grows */
} family;

/* Returns the positive parameter k as a dual number, differentiated with respect to its log. */
V_INLINE dual d_positive_parameter(const parameter *parameters, int32_t k) {
  return d_variable(parameters[k].value, BY_FIRST + k, parameters[k].value);
}

V_INLINE dual d_eta(vec eta) { return d_variable(eta, BY_ETA, v_set(1)); }

V_INLINE family_sums zero_family_sums(void) {
  const family_sums sums = {v_zero(), {v_zero(), v_zero(), v_zero()}, NULL};
  return sums;
}

V_INLINE void add_threshold_or_spline_gradient(family_sums *sums, int32_t k, vec slope) {
  if (sums->by_span != NULL) {
    sums->by_span[k] += slope;
  }
}

/* Returns the i-th SIMD vector of a data column: LANES consecutive observations if `by_rows`, and
 * otherwise observation i repeated in every lane. */
V_INLINE vec load_data_vector(const family_input *in, const double *values, int64_t i) {
  return in->by_rows ? v_load(values + i * LANES) : v_set(values[i]);
}

V_INLINE vec y_of(const family_input *in, int64_t i) {
  return load_data_vector(in, in->rows->y, i);
}
V_INLINE vec extra_of(const family_input *in, int64_t i) {
  return load_data_vector(in, in->rows->extra, i);
}
V_INLINE vec weight_of(const family_input *in, int64_t i) {
  return load_data_vector(in, in->rows->weight, i);
}

V_INLINE vec total_weight(const family_input *in) {
  vec weight = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    weight += weight_of(in, i);
  }
  return weight;
}

/* Subtracts sum(weight * log(factors)) from the potential, where factors[i] is a factor in the
 * likelihood of observation i. `factors` may be overwritten. */
V_FUNCTION void subtract_weighted_log_factors(const family_input *in, vec *factors,
                                              family_sums *sums) {
  if (in->wants_potential) {
    log_all(factors, in->count);
    for (int32_t i = 0; i < in->count; i++) {
      sums->potential = v_fma(-weight_of(in, i), factors[i], sums->potential);
    }
  }
}

/* Clamps eta to [-500, 500], so that exp(eta) neither overflows nor underflows. Outside that range
 * the potential is, to machine precision, either linear in eta or infinite. */
V_INLINE vec clamp_eta(vec eta) { return v_at_most(v_at_least(eta, v_set(-500)), v_set(500)); }

V_INLINE vec v_logistic(vec eta) {
  vec probability;
  vec one_plus;
  inverse_logits(&eta, &probability, &one_plus, 1);
  return probability;
}

/* Adds sign * sum(w * (log Gamma(x + v) - log Gamma(x))) to the potential, where v and w are the
 * values and weights of the frequency table `tally`. x must be the family's first parameter,
 * because the derivative with respect to log x is added to sums->by[0]. */
V_FUNCTION void add_log_rising_factorials(const lq_tally *tally, vec x, double sign,
                                          family_sums *sums) {
  vec base_slope;
  const vec base = v_log_gamma(x, &base_slope);
  for (int32_t i = 0; i < tally->distinct; i++) {
    vec slope;
    const vec value = v_log_gamma(x + tally->values[i], &slope);
    sums->potential += sign * tally->weights[i] * (value - base);
    sums->by[0] += sign * tally->weights[i] * x * (slope - base_slope);
  }
}

#endif
