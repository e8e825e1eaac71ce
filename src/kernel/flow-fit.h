/* Sums over the warm-up draws, from which R fits the normalising flow of kernel/flow.h by a
 * location-scale regression for each coordinate. */
#ifndef LQMC_KERNEL_FLOW_FIT_H
#define LQMC_KERNEL_FLOW_FIT_H

#include <stdint.h>

/* A location-scale regression of one coordinate, whose value in each warm-up draw (a row) is `x`.
 * The model is x = location + scale z, for a standardised residual z. Both the location and
 * log(scale) are linear in the draw's `features`. */
typedef struct {
  int64_t rows;
  int32_t count;
  const double *features; /* rows x count; the first column is all 1s */
  const double *x;
  const double *location;
  const double *log_scale;
} lq_conditional;

/* Sets each draw's standardised residual `z` and its `scale`. Returns the mean square of z. */
double lq_standardise_draws(const lq_conditional *conditional, double *z, double *scale);

/* Computes the sums for one Fisher scoring step of a location-scale regression. The inputs are `z`
 * and `scale` from lq_standardise_draws(), which are overwritten, and each draw's `gradient` of the
 * negative log density with respect to x. With X the matrix of regressors (`features`), the outputs
 * are
 *
 *   by_location = X' (e * scale),  by_scale = X' (e * z),  summary = {trust, mean(e^2)},
 *
 * where e = z - trust * gradient * scale. The gradient has mean 0 and serves as a control variate,
 * with a coefficient `trust` between 0 and 1. So e has the same mean as z, but less noise. */
void lq_location_scale_scoring_sums(const lq_conditional *conditional, const double *gradient,
                                    double *z, double *scale, double *by_location, double *by_scale,
                                    double *summary);

#endif
