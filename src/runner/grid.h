/* A quantile from a distribution function that is known at a few knots. */
#ifndef LQMC_RUNNER_GRID_H
#define LQMC_RUNNER_GRID_H

#include <stdint.h>

enum { LQ_GRID = 9 };

typedef struct {
  double value;
  double noise;         /* the standard error that the knots' own errors give it */
  double interpolation; /* the size of the last term of the polynomial */
  double slope;         /* of the value in the normal score */
} lq_quantile;

/* `scores` are the normal scores of the proportions below the knots, with their standard `errors`,
 * and `wanted` is that of the probability. All is NaN if fewer than two knots are of use. */
lq_quantile lq_grid_quantile(const double *knots, const double *scores, const double *errors,
                             double wanted);

#endif
