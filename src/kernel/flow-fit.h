/* The sums over warm-up's draws from which R fits the conditional distributions of kernel/flow.h.
 */
#ifndef LQMC_KERNEL_FLOW_FIT_H
#define LQMC_KERNEL_FLOW_FIT_H

#include <stdint.h>

/* One coordinate x is location + exp(log_scale) z, with both linear in the features. */
typedef struct {
  int64_t rows;
  int32_t count;
  const double *features; /* rows x count; the first is 1 */
  const double *x;
  const double *location;
  const double *log_scale;
} lq_conditional;

/* Sets each row's `z` and `scale`, and returns the mean square of z. */
double lq_standardise(const lq_conditional *conditional, double *z, double *scale);

/* The score of z is `gradient` times `scale`. Its excess is z less `trust` times that, and has mean
 * 0 and less noise than z. This sets the products of the features with excess x scale and with
 * excess x z, and gives `trust` and the excess's mean square in `summary`. It overwrites z and
 * `scale`. */
void lq_conditional_scores(const lq_conditional *conditional, const double *gradient, double *z,
                           double *scale, double *by_location, double *by_scale, double *summary);

#endif
