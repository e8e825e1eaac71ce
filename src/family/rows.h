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

/* LQ_ROW_PARAMETERS is the most parameters that one observation's density can depend on, unless
 * its family reads a whole vector of parameters, such as ordinal thresholds or spline weights.
 * LQ_MAX_SPAN is the greatest length (`span`) of such a vector. */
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
  /* These two fields serve distributional parameters that differ between observations. `varying`
   * gives the index of each parameter's linear predictor, or 0 if it has none; it is NULL if no
   * parameter has one. `tallied` holds, for each observation, the count (such as the number of
   * trials) that appears in the normalising constant of its density. */
  const int32_t *varying;
  const double *tallied;
  /* NULL, or the log of the factor by which each observation's precision weight multiplies the
   * family's first parameter */
  const double *log_factors;
  double power;   /* exponent of a power link: see response/power-link.h */
  double ceiling; /* upper limit of a varying parameter with a logit link */
  /* Some families need a vector of `span` parameters, such as ordinal thresholds, or `width`
   * extra data values for each observation, stored consecutively in `columns`. These families
   * take observations one at a time (`singly`), so their SIMD lanes never hold different
   * observations. */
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

/* A summary of the exactly observed responses, for the terms of a density that do not involve
 * the linear predictor. It holds their total weight, and a weighted frequency table of a count
 * that the family chooses (such as the number of trials). */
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
