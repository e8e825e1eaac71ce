/* Predicts how well a chain estimates second moments when its rows of noise start `stride` values
 * apart in the generator's sequence. The average of x_i x_j over a Gaussian chain is a weighted sum
 * of the averages of products of its noises at each lag l. Those two noises lie l stride + j - i
 * values apart in the sequence, so lq_pair_variances() gives the variance of each average. */
#ifndef LQMC_DRIVER_STRIDE_H
#define LQMC_DRIVER_STRIDE_H

#include "driver/lfsr.h"

typedef struct {
  lq_lfsr lfsr;
  int64_t columns;
  const double *strides; /* the candidates, in increasing order */
  int64_t stride_count;
  /* The lags are grouped in bins. Bin b ends at lag bin_ends[b], and the first starts at lag 1. */
  const double *bin_ends;
  int64_t bin_count;
} lq_stride_search;

/* Fills two bin_count x stride_count matrices with variances that are summed over each bin's lags.
 * `squares` is for i = j, and `cross` is the average over all i != j. */
void lq_sum_lag_variances(const lq_stride_search *search, double *squares, double *cross);

#endif
