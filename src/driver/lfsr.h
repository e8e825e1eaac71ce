/* Tausworthe generators. A word holds the 32 bits b_i..b_{i+31}, first bit highest. Moving any
 * distance along the sequence is a linear map of the word over GF(2). */
#ifndef LQMC_DRIVER_LFSR_H
#define LQMC_DRIVER_LFSR_H

#include <stdint.h>

typedef struct {
  int32_t order;   /* m, from 2 to 32 */
  uint32_t taps;   /* bit j is a_j */
  uint64_t offset; /* s */
} lq_lfsr;

/* A jump, tabulated by byte so that it costs four loads whatever its length. */
typedef struct {
  uint32_t image[4][256];
} lq_jump;

uint32_t lq_lfsr_first_word(const lq_lfsr *lfsr);

/* The jump from v_i to v_{i + values}. */
void lq_lfsr_jump(const lq_lfsr *lfsr, uint64_t values, lq_jump *jump);

/* The smallest d' >= columns that is coprime to the period. */
uint64_t lq_lfsr_row_stride(const lq_lfsr *lfsr, uint64_t columns);

static inline uint64_t lq_lfsr_period(const lq_lfsr *lfsr) {
  return (UINT64_C(1) << lfsr->order) - 1;
}

static inline uint32_t lq_jump_apply(const lq_jump *jump, uint32_t word) {
  return jump->image[0][word & 255U] ^ jump->image[1][(word >> 8) & 255U] ^
         jump->image[2][(word >> 16) & 255U] ^ jump->image[3][word >> 24];
}

#endif
