/* Tausworthe generators, which are linear feedback shift registers (LFSRs). A word holds bits
 * b_i..b_{i+31} of the sequence, with b_i the most significant. Jumping ahead by any distance is
 * a linear map of the word over GF(2). */
#ifndef LQMC_DRIVER_LFSR_H
#define LQMC_DRIVER_LFSR_H

#include <stdint.h>

typedef struct {
  int32_t order;   /* degree m of the characteristic polynomial, from 2 to 32 */
  uint32_t taps;   /* bit j is the polynomial's coefficient a_j of x^j */
  uint64_t offset; /* number of bits s between the starts of successive outputs */
} lq_lfsr;

/* A jump-ahead map, with a lookup table for each byte of the word, so that a jump of any
 * distance costs four loads. */
typedef struct {
  uint32_t image[4][256];
} lq_jump;

uint32_t lq_lfsr_first_word(const lq_lfsr *lfsr);

/* Fills `jump` with the map that advances the generator by `values` outputs. */
void lq_lfsr_jump(const lq_lfsr *lfsr, uint64_t values, lq_jump *jump);

static inline uint64_t lq_lfsr_period(const lq_lfsr *lfsr) {
  return (UINT64_C(1) << lfsr->order) - 1;
}

static inline uint32_t lq_jump_apply(const lq_jump *jump, uint32_t word) {
  return jump->image[0][word & 255U] ^ jump->image[1][(word >> 8) & 255U] ^
         jump->image[2][(word >> 16) & 255U] ^ jump->image[3][word >> 24];
}

#endif
