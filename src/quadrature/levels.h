/* A random-effect term whose effects are conditionally independent: each level has one effect,
 * and each observation belongs to one level. The observations are sorted by level, so that each
 * effect can be integrated out separately. */
#ifndef LQMC_QUADRATURE_LEVELS_H
#define LQMC_QUADRATURE_LEVELS_H

#include "response/response.h"

/* A run of at most LQ_CHUNK consecutive observations from one level of the grouping factor, all
 * with the same kind of censoring and the same family parameters. */
typedef struct {
  int32_t first;
  int32_t count;
  lq_case kind;
  int32_t first_parameter;
} lq_segment;

typedef struct {
  int32_t term; /* the index of the term, both in lq_terms and in lq_predictors' effects */
  int32_t count;
  int64_t rows;            /* the number of observations with nonzero weight */
  int32_t most_rows;       /* the largest number of observations in any level */
  const int32_t *position; /* each observation's sorted position; `rows` if its weight is 0 */
  const double *loading;   /* the multiplier of the random effect in each sorted observation */
  /* Whether the model allows a family's fast routines (shift_methods) to be used. There must be one
   * linear predictor, in which the random effect always has a multiplier of 1. There must be no
   * censoring, truncation, zero inflation or hurdle. */
  bool shifts_alike;
  lq_rows sorted;
  const int32_t *first_row;     /* each level's first sorted observation, then the total count */
  const int32_t *first_segment; /* each level's first segment, then the total count */
  const lq_segment *segments;
  /* The remaining fields control the trapezoid rule in quadrature/trapezoid.h. */
  double accuracy; /* minus the log of the error allowed in one level's integral */
  double widest;   /* the largest node spacing that the smoothness of the likelihood allows */
  bool concave;    /* whether the likelihood is log-concave in the effect, giving a single mode */
} lq_levels;

/* Sorts the observations by level and fills in `levels`. The caller must have set levels->term. */
void lq_sort_by_level(const lq_predictors *predictors, const lq_response *response,
                      lq_levels *levels);

#endif
