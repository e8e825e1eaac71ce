/* Summaries of one variable's stored draws. */
#ifndef LQMC_RUNNER_DRAWS_H
#define LQMC_RUNNER_DRAWS_H

#include <stdint.h>

/* Quantiles of R's type 7, at probabilities in [0, 1]. `scratch` holds `count` values. */
void lq_quantiles(const double *values, int64_t count, const double *probabilities, int32_t wanted,
                  double *scratch, double *quantiles);

/* The potential scale reduction over half-chains; NaN when it is not defined. */
double lq_split_rhat(const double *values, int64_t iterations, int64_t chains);

enum { LQ_REGRESSED = 4 };

/* The mean of y, that of x, the slope of y on x, and about the fraction of y's variance that its
 * most extreme value has. */
void lq_regress(const double *y, const double *x, int64_t count, double *fitted);

#endif
