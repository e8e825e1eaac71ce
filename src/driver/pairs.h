/* The quality of a generator's lagged pairs (v_i, v_{i+D}), taken over its whole period. With the
 * origin they form a polynomial lattice over GF(2), whose modulus is the characteristic polynomial
 * P and whose multiplier is x^(sD) mod P, for the offset s. The continued fraction of the
 * multiplier over P therefore gives their quality, without generating any point. A polynomial is
 * held as an integer whose bit j is the coefficient of x^j. */
#ifndef LQMC_DRIVER_PAIRS_H
#define LQMC_DRIVER_PAIRS_H

#include "driver/lfsr.h"

/* Returns the multiplier x^(sD) mod P for the `distance` D. P need not be primitive. */
uint64_t lq_pair_multiplier(const lq_lfsr *lfsr, uint64_t distance);

/* Returns the t-value of the pairs with this multiplier, from 0 (the best) to m - 1. */
int32_t lq_pair_t_value(const lq_lfsr *lfsr, uint64_t multiplier);

/* For each of `count` successive distances D, from `first`, writes the approximate variance of the
 * average of z(v_i) z(v_{i+D}) over a period. Here z is the normal quantile function, and the two
 * uniforms have random digital shifts. With independent noise the variance is 1 / period. */
void lq_pair_variances(const lq_lfsr *lfsr, uint64_t first, int64_t count, double *variances);

#endif
