/* The observations of a regression, in the form that is passed to a family. */
#ifndef LQMC_FAMILY_ROWS_H
#define LQMC_FAMILY_ROWS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Data are stored in panels: LQ_PANEL rows of column 0, the same rows of column 1, and so on. A
 * panel can be read as SIMD vectors of observations, or as scalars to broadcast over chains. */
enum { LQ_PANEL = 8, LQ_CHUNK = 8 * LQ_PANEL };

static inline int64_t lq_round_up_to_panels(int64_t rows) {
  return (rows + LQ_PANEL - 1) / LQ_PANEL * LQ_PANEL;
}

/* LQ_ROW_PARAMETERS is the largest number of scalar distributional parameters, such as sigma and
 * nu, in one observation's density. Some families instead have a vector of parameters, such as
 * ordinal thresholds or spline weights. Its length is called `span`, and is at most LQ_MAX_SPAN. */
enum { LQ_ROW_PARAMETERS = 3, LQ_MAX_SPAN = 200 };

/* What is known about a response: its exact value; that it is 0, in a zero-inflated or hurdle
 * model; or only that it lies below, between or above some bounds. */
typedef enum { LQ_OBSERVED, LQ_ZERO, LQ_BELOW, LQ_BETWEEN, LQ_ABOVE, LQ_CASES } lq_case;

typedef enum { LQ_PLAIN_ZEROS, LQ_INFLATED_ZEROS, LQ_HURDLE_ZEROS, LQ_ZERO_MODELS } lq_zeros;

/* Up to LQ_CHUNK observations of the same `kind`: exactly observed, zero, or censored in the
 * same way. Each family's header describes what it stores in `y` and `extra`. */
typedef struct {
  int32_t family; /* index into the table in family/table.h */
  lq_zeros zeros;
  lq_case kind;
  int32_t count; /* a multiple of LQ_PANEL if SIMD lanes are observations; padding has weight 0 */
  int32_t predictors;
  bool unit_weights;
  const double *y;
  const double *extra;
  const double *weight;
  /* varying[k] is the index of the linear predictor of distributional parameter k, or 0 if that
   * parameter has no formula. `varying` is NULL if no parameter has one.
   *
   * When parameters differ between observations, the normalising constant must be computed for each
   * observation, and not from a frequency table (lq_tally). tallied[i] is then the count that
   * observation i would contribute to that table, such as its number of trials. */
  const int32_t *varying;
  const double *tallied;
  /* NULL unless there are precision weights, which divide an observation's dispersion. For
   * observation i, the family's first parameter (such as sigma) is then multiplied by
   * exp(log_factors[i]). */
  const double *log_factors;
  double power;   /* exponent of a power link: see response/power-link.h */
  double ceiling; /* upper limit of a varying parameter with a logit link */
  /* `span` is the length of the family's vector of parameters, such as ordinal thresholds, if it
   * has one. `columns` holds `width` further data values for each observation, such as multinomial
   * proportions, one observation after another. A family that uses either has `singly` set, which
   * means that its SIMD lanes never hold different observations. */
  bool singly;
  bool truncated; /* see family/bounds.h */
  int32_t span;
  int32_t width;
  const double *columns;
} lq_rows;

static inline lq_rows lq_slice_rows(const lq_rows *all, lq_case kind, int64_t first,
                                    int32_t count) {
  lq_rows rows = *all;
  rows.kind = kind;
  rows.count = count;
  rows.y += first;
  rows.extra += first;
  rows.weight += first;
  rows.tallied += first;
  if (rows.log_factors != NULL) {
    rows.log_factors += first;
  }
  if (rows.width > 0) {
    rows.columns += first * rows.width;
  }
  return rows;
}

/* The sufficient statistics for the terms of the log-likelihood that do not involve the linear
 * predictor. They cover only the exactly observed responses, whose total weight is `weight`.
 * `values` and `weights` form a frequency table with `distinct` entries. It tabulates y for the
 * negative binomial family, and the number of trials for the beta-binomial. */
typedef struct {
  double weight;
  int32_t distinct;
  const double *values;
  const double *weights;
} lq_tally;

/* R's random number generators. Only the main thread may call them. */
typedef struct {
  double (*poisson)(double mean);
  double (*binomial)(double trials, double prob);
} lq_generators;

#endif
