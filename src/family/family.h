/* What a family is. It replaces linear predictors by the derivatives of the potential in them, and
 * sums that potential and its derivatives in the family's parameters. Constants are left out.
 * A lane is either a chain, with the data broadcast, or a row: `by_rows` says which. */
#ifndef LQMC_FAMILY_FAMILY_H
#define LQMC_FAMILY_FAMILY_H

#include "family/random.h"
#include "simd/dual.h"

/* `linked` is the log of a positive value, the logit of a probability, or else the value itself. */
typedef struct {
  vec value;
  vec linked;
} parameter;

typedef struct {
  vec potential;
  vec by[LQ_ROW_PARAMETERS]; /* in each parameter's `linked` */
  vec *by_span;              /* the same for a span of them; NULL if they are not wanted */
} family_sums;

typedef struct {
  const lq_rows *rows;
  const parameter *parameters;
  int32_t count;  /* of vectors */
  int32_t stride; /* from one linear predictor to the next */
  bool by_rows;
  bool wants_potential;
} family_input;

/* One row, with a posterior draw in each lane. */
typedef struct {
  const vec *eta;
  const parameter *parameters;
  const lq_rows *rows;
  int32_t categories;
  double trials;
  bool positive; /* whether a count is past a hurdle */
} outcome;

enum { SHIFT_TOTALS = 3 };

/* A short cut for rows whose one linear predictor is moved by the same x again and again, as
 * quadrature does. On a log or logit scale that takes no exponential for each row. */
typedef struct {
  bool (*suits)(const lq_rows *rows);
  /* For each segment in turn: replaces eta by what the next two need, and adds to the `totals`. */
  void (*open)(const family_input *in, vec *eta, vec *totals);
  /* The likelihood is the result times exp(-potential). `growth` is exp(x) and exp(-x). */
  vec (*at)(const lq_rows *rows, const vec *opened, const vec *totals, vec x, const vec *growth,
            vec *potential, vec *slope, vec *scores);
  /* For each segment in turn: replaces what was opened by the derivatives in eta, and adds those in
   * the parameters, from the averages of the scores. */
  void (*close)(const family_input *in, vec *opened, const vec *scores, family_sums *sums);
  bool scores_by_row; /* or else there is one */
} shift_methods;

/* The values below or above an edge, or those between it and edge + width. */
typedef struct {
  vec edge;
  vec width;
  lq_case kind;
} interval;

/* The logs of the probabilities of being up to some value, and above it. */
typedef struct {
  dual below;
  dual above;
} log_tails;

/* The scale on which a parameter has a linear predictor. */
typedef enum { ON_LOG, ON_LOGIT, ON_IDENTITY } parameter_scale;

typedef struct {
  const char *name;
  void (*rows)(const family_input *in, vec *restrict eta, family_sums *restrict sums);
  /* Of a proportion, for successes. With categories, `mean` gets the probability of each. */
  void (*moments)(const outcome *at, vec *mean, vec *variance);
  /* NULL for categories, which are drawn by their probabilities. */
  vec (*draw)(const outcome *at, variates *source);
  /* The rest may be NULL. The information of one row in the predictors of its mean, as a
   * square matrix. Without it, response/curvature.h takes differences. */
  void (*information)(const family_input *in, const vec *eta, vec *information);
  /* The terms that hold the parameters but not the linear predictor. */
  void (*normaliser)(const lq_tally *tally, const parameter *parameters, family_sums *sums);
  /* For family/zeros.h: replaces eta by q = -log P(0), and gives d log q in eta and in the first
   * parameter. */
  void (*zero)(const family_input *in, vec *eta, vec *by_eta, vec *by_parameter);
  /* For family/bounds.h: the log probability of an interval; or else the two tails at a value. */
  dual (*mass)(const interval *range, vec eta, const parameter *parameters);
  log_tails (*tails)(vec y, vec eta, const parameter *parameters);
  /* The mean within an interval, given its log probability and the mean of the whole distribution.
   */
  vec (*mean_within)(const outcome *at, const interval *range, dual prob, vec mean);
  const shift_methods *shifts;
  /* For a family that takes its rows singly: how many `columns` it reads, or -1 for a bad span. */
  int32_t (*width)(const lq_rows *rows, bool drawing);
  int32_t parameters;
  parameter_scale scales[LQ_ROW_PARAMETERS];
  bool of_log;     /* whether its `y` is the log of the response */
  bool levels_off; /* whether the density has a limit as its first parameter grows */
} family;

/* Parameter k, where it is positive. */
V_INLINE dual d_positive(const parameter *parameters, int32_t k) {
  return d_variable(parameters[k].value, BY_FIRST + k, parameters[k].value);
}

V_INLINE dual d_eta(vec eta) { return d_variable(eta, BY_ETA, v_set(1)); }

V_INLINE family_sums no_sums(void) {
  const family_sums sums = {v_zero(), {v_zero(), v_zero(), v_zero()}, NULL};
  return sums;
}

V_INLINE void add_in_span(family_sums *sums, int32_t k, vec slope) {
  if (sums->by_span != NULL) {
    sums->by_span[k] += slope;
  }
}

V_INLINE vec datum(const family_input *in, const double *values, int64_t i) {
  return in->by_rows ? v_load(values + i * LANES) : v_set(values[i]);
}

V_INLINE vec y_of(const family_input *in, int64_t i) { return datum(in, in->rows->y, i); }
V_INLINE vec extra_of(const family_input *in, int64_t i) { return datum(in, in->rows->extra, i); }
V_INLINE vec weight_of(const family_input *in, int64_t i) { return datum(in, in->rows->weight, i); }

V_INLINE vec total_weight(const family_input *in) {
  vec weight = v_zero();
  for (int32_t i = 0; i < in->count; i++) {
    weight += weight_of(in, i);
  }
  return weight;
}

/* Takes a factor of each row's density into the potential. */
V_FUNCTION void subtract_logs(const family_input *in, vec *factors, family_sums *sums) {
  if (in->wants_potential) {
    log_all(factors, in->count);
    for (int32_t i = 0; i < in->count; i++) {
      sums->potential = v_fma(-weight_of(in, i), factors[i], sums->potential);
    }
  }
}

/* Past this exp(eta) would leave the doubles, and a potential that is still finite is linear. */
V_INLINE vec within_reach(vec eta) { return v_at_most(v_at_least(eta, v_set(-500)), v_set(500)); }

V_INLINE vec v_logistic(vec eta) {
  vec probability;
  vec one_plus;
  inverse_logits(&eta, &probability, &one_plus, 1);
  return probability;
}

/* Adds sign x the sum of log Gamma(x + value) - log Gamma(x), for the parameter x. */
V_FUNCTION void add_rising_tally(const lq_tally *tally, vec x, double sign, family_sums *sums) {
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
