/* A driver yields one row of uniforms a step, and knows nothing of models. */
#ifndef LQMC_DRIVER_DRIVER_H
#define LQMC_DRIVER_DRIVER_H

#include "driver/lfsr.h"

typedef enum { LQ_DRIVER_IID, LQ_DRIVER_CUD, LQ_DRIVER_MATRIX, LQ_DRIVER_KINDS } lq_driver_kind;
typedef enum { LQ_SHIFT_NONE, LQ_SHIFT_ROTATION, LQ_SHIFT_DIGITAL, LQ_SHIFT_KINDS } lq_shift;

typedef struct {
  lq_driver_kind kind;
  int32_t width;  /* uniforms in a row */
  int32_t driven; /* the leading ones that come from the driver; the rest are pseudo-random */
  int64_t seed;
  int64_t stream; /* tells apart the periods of one fit */
  int64_t rows;   /* in a period */

  lq_lfsr lfsr;
  lq_shift shift;
  lq_jump next_row;

  const double *uniforms; /* rows x driven */
} lq_driver;

/* Completes a CUD driver whose lfsr and width are set. */
void lq_cud_prepare(lq_driver *driver);

/* The unshifted words of one row of the variate matrix. */
void lq_cud_seek(const lq_driver *driver, int64_t row, uint32_t *words);

#endif
