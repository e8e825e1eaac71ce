/* A term whose effects are independent given all else: each level has one effect, and each row one
 * level. Its rows are sorted by level, so that each effect can be integrated out on its own. */
#ifndef LQMC_QUADRATURE_LEVELS_H
#define LQMC_QUADRATURE_LEVELS_H

#include "response/response.h"

/* Up to LQ_CHUNK sorted rows of one level and one part. */
typedef struct {
  int32_t first;
  int32_t count;
  lq_case kind;
  int32_t first_parameter;
} lq_segment;

typedef struct {
  int32_t term; /* its place among the terms, and among the sets of effects */
  int32_t count;
  int64_t rows;            /* those that have any weight */
  int32_t most_rows;       /* of one level */
  const int32_t *position; /* of each row among the sorted ones; `rows` if it has no weight */
  const double *loading;   /* of each sorted row on its effect */
  bool
      shifts_alike; /* whether each row is observed, with one linear predictor and a loading of 1 */
  lq_rows sorted;
  const int32_t *first_row;     /* of each level, and then the end */
  const int32_t *first_segment; /* likewise */
  const lq_segment *segments;
  /* The rest steer quadrature/trapezoid.h. */
  double accuracy; /* minus the log of the error that one level's integral may have */
  double widest;   /* spacing of nodes that the family's own curves allow */
  bool concave;    /* whether a row's log density is so in the effect, which then has one mode */
} lq_levels;

/* Completes `levels`, whose `term` is set. */
void lq_sort_by_level(const lq_predictors *predictors, const lq_response *response,
                      lq_levels *levels);

#endif
