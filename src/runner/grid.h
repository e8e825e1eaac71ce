/* Interpolates a quantile from a distribution function that is known at a few knots. */
#ifndef LQMC_RUNNER_GRID_H
#define LQMC_RUNNER_GRID_H

#include <stdint.h>

enum { LQ_GRID_KNOTS = 9 };

typedef struct {
  double value;
  double noise;         /* Monte Carlo standard error, propagated from the errors at the knots */
  double interpolation; /* interpolation error, estimated by the polynomial's last term */
  double slope;         /* derivative of the quantile with respect to the normal score */
} lq_quantile;

/* Returns the quantile at probability Phi(wanted). `scores` holds qnorm() of the distribution
 * function at each knot, and `errors` their standard errors. Every field of the result is NaN if
 * fewer than two knots are usable. */
lq_quantile lq_grid_quantile(const double *knots, const double *scores, const double *errors,
                             double wanted);

#endif
