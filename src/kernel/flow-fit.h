/* Sums over the warm-up draws, from which R fits the normalising flow of kernel/flow.h by a
 * location-scale regression for each coordinate. */
#ifndef LQMC_KERNEL_FLOW_FIT_H
#define LQMC_KERNEL_FLOW_FIT_H

#include <stdint.h>

/* A location-scale regression for one coordinate: x = location + exp(log_scale) z, where
 * location and log_scale are linear in the features. Each row is one draw. */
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

/* Computes the sums for one update of a location-scale regression. Each standardised residual z
 * is replaced by excess = z - trust * gradient * scale, which also has mean 0 but is less noisy:
 * the gradient is a control variate with weight `trust`. `by_location` and `by_scale` receive
 * the cross-products of the regressors with excess * scale and excess * z. `summary` receives
 * `trust` and the mean square of excess. Overwrites `z` and `scale`. */
void lq_conditional_scores(const lq_conditional *conditional, const double *gradient, double *z,
                           double *scale, double *by_location, double *by_scale, double *summary);

#endif
