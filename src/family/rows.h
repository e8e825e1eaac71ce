/* The rows of a regression, as a family is handed them. */
#ifndef LQMC_FAMILY_ROWS_H
#define LQMC_FAMILY_ROWS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Rows are stored in panels: PANEL rows of column 0, the same rows of column 1, and so on. A panel
 * can be read as vectors of rows, or as scalars to broadcast over chains. */
enum { LQ_PANEL = 8, LQ_CHUNK = 8 * LQ_PANEL };

static inline int64_t lq_whole_panels(int64_t rows) {
  return (rows + LQ_PANEL - 1) / LQ_PANEL * LQ_PANEL;
}

/* The most parameters that the density of one row can depend on, unless its family reads a whole
 * span of them; and the longest such span. */
enum { LQ_ROW_PARAMETERS = 3, LQ_MOST_SPAN = 200 };

/* What a row says of its response: the value; that it is 0, where zeros have a model of their own;
 * or only that it lies below, between or above some bounds. */
typedef enum { LQ_OBSERVED, LQ_ZERO, LQ_BELOW, LQ_BETWEEN, LQ_ABOVE, LQ_CASES } lq_case;

typedef enum { LQ_PLAIN_ZEROS, LQ_INFLATED_ZEROS, LQ_HURDLE_ZEROS, LQ_ZERO_MODELS } lq_zeros;

/* Up to LQ_CHUNK rows of one case. Each family's file says what it has in `y` and `extra`. */
typedef struct {
  int32_t family; /* its place in family/table.h */
  lq_zeros zeros;
  lq_case kind;
  int32_t count; /* a multiple of LQ_PANEL if the lanes are rows; padding has weight 0 */
  int32_t predictors;
  bool unit_weights;
  const double *y;
  const double *extra;
  const double *weight;
  /* NULL, or for each parameter the linear predictor that gives it, and 0 if none does. Each row
   * then has its own count for the tally. */
  const int32_t *varying;
  const double *tallied;
  const double
      *log_factors; /* NULL, or each row's on the first parameter, from a precision weight */
  double power;     /* see response/power-link.h */
  double ceiling;   /* of a parameter that varies on the logit scale */
  /* Some families read a `span` of parameters, or `width` further `columns` that each row has in
   * turn. They take their rows `singly`, and never one to a lane. */
  bool singly;
  bool truncated; /* see family/bounds.h */
  int32_t span;
  int32_t width;
  const double *columns;
} lq_rows;

static inline lq_rows lq_some_rows(const lq_rows *all, lq_case kind, int64_t first, int32_t count) {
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

/* The observed rows, for the terms of a density that do not hold the linear predictor: their
 * weight, and the distinct values of some count with the weight of each. */
typedef struct {
  double weight;
  int32_t distinct;
  const double *values;
  const double *weights;
} lq_tally;

/* R's generators, for the main thread. */
typedef struct {
  double (*poisson)(double mean);
  double (*binomial)(double trials, double prob);
} lq_generators;

#endif
