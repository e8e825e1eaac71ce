/* A driver supplies the sampler's random numbers, as one row of uniforms per step. The rows are
 * pseudo-random, from a completely uniformly distributed (CUD) shift-register sequence, from a
 * given matrix, or from a given sequence. Drivers do not depend on the model. */
#ifndef LQMC_DRIVER_DRIVER_H
#define LQMC_DRIVER_DRIVER_H

#include "driver/lfsr.h"

#include <stdbool.h>

typedef enum {
  LQ_DRIVER_IID,
  LQ_DRIVER_CUD,
  LQ_DRIVER_MATRIX,
  LQ_DRIVER_SEQUENCE,
  LQ_DRIVER_KINDS
} lq_driver_kind;
typedef enum { LQ_SHIFT_NONE, LQ_SHIFT_ROTATION, LQ_SHIFT_DIGITAL, LQ_SHIFT_KINDS } lq_shift;

typedef struct {
  lq_driver_kind kind;
  int32_t width; /* number of uniforms in a row */
  /* the first `driven` uniforms of a row are of this `kind`; the rest are pseudo-random */
  int32_t driven;
  int64_t seed;
  /* random stream number, which differs for each pass through the rows in one fit */
  int64_t stream;
  int64_t rows; /* number of rows in one period (one pass through the driver) */

  /* The next three fields say how a sequence, generated or given, is made into rows. */
  uint64_t stride; /* number of values between the starts of successive rows */
  lq_shift shift;
  bool permutes; /* whether each chain takes the generator's columns in a random order */

  lq_lfsr lfsr;
  lq_jump next_row;

  const double *uniforms; /* the given rows x driven matrix, or the given sequence */
} lq_driver;

/* Sets `rows` and `next_row` for a CUD driver whose `lfsr` and `stride` are already set. */
void lq_cud_prepare(lq_driver *driver);

/* Sets `words` to the generator's 32-bit outputs for the given row, before any random shift. */
void lq_cud_seek(const lq_driver *driver, int64_t row, uint32_t *words);

/* Writes a random permutation of 0..columns - 1 to every `spacing`-th element of `order`. `key`
 * identifies the chain's random stream. */
void lq_permute_columns(uint64_t key, int32_t columns, int64_t spacing, int32_t *order);

#endif
