/* Counter-based pseudo-random bits from SplitMix64 (Steele, Lea and Flood, 2014). Any value of a
 * stream can be computed directly from its index, so a chain's random numbers do not depend on
 * its thread or on the other chains. */
#ifndef LQMC_DRIVER_RANDOM_H
#define LQMC_DRIVER_RANDOM_H

#include <stdint.h>

#define LQ_GOLDEN_GAMMA UINT64_C(0x9e3779b97f4a7c15)

/* The SplitMix64 mixing function. It is a macro so that it also works on SIMD integer vectors. */
#define LQ_MIX(x)                                                                                  \
  do {                                                                                             \
    (x) = ((x) ^ ((x) >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);                                      \
    (x) = ((x) ^ ((x) >> 27)) * UINT64_C(0x94d049bb133111eb);                                      \
    (x) ^= (x) >> 31;                                                                              \
  } while (0)

static inline uint64_t lq_random_bits(uint64_t key, uint64_t counter) {
  uint64_t bits = key + (counter + 1) * LQ_GOLDEN_GAMMA;
  LQ_MIX(bits);
  return bits;
}

static inline uint64_t lq_chain_key(int64_t seed, int64_t stream, int64_t chain) {
  const uint64_t root = lq_random_bits(0, (uint64_t)seed);
  return lq_random_bits(lq_random_bits(root, (uint64_t)stream), (uint64_t)chain);
}

#endif
