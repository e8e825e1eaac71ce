/* Summaries of one variable's stored draws. */
#ifndef LQMC_RUNNER_DRAWS_H
#define LQMC_RUNNER_DRAWS_H

#include <stdint.h>

/* Returns the order statistics of ranks `first` to `last`, counted from 0. They are stored in
 * `scratch`, which must hold `count` values. `count` must be below 2^32. */
const double *lq_order_statistics(const double *values, int64_t count, int64_t first, int64_t last,
                                  double *scratch);

/* Computes `wanted` quantiles, as type 7 of R's quantile(). The probabilities must be in [0, 1],
 * and `scratch` must hold `count` values. */
void lq_quantiles(const double *values, int64_t count, const double *probabilities, int32_t wanted,
                  double *scratch, double *quantiles);

/* Returns split R-hat, the potential scale reduction factor, or NaN if it is undefined. */
double lq_split_rhat(const double *values, int64_t iterations, int64_t chains);

enum { LQ_REGRESSION_OUTPUTS = 4 };

/* Regresses y on x, and writes four values to `fitted`: the mean of y, the mean of x, the slope,
 * and max((y - y[0])^2) / sum((y - mean(y))^2). The last approximates the fraction of y's variance
 * that comes from its single most extreme value. */
void lq_least_squares_line(const double *y, const double *x, int64_t count, double *fitted);

#endif
