/* Generates a driver's rows of uniforms, with one chain per SIMD lane. All chains use the same
 * CUD row, each with a different random shift. Uniforms are held as 52-bit integers k and
 * finally converted to (k + 1/2) / 2^52, so no shift can produce exactly 0 or 1. */
#ifndef LQMC_DRIVER_STREAM_H
#define LQMC_DRIVER_STREAM_H

#include "driver/driver.h"
#include "driver/random.h"
#include "memory/arena.h"
#include "simd/elementary.h"

#include <float.h>

typedef struct {
  vbits key;
  const lq_driver *driver;
  int64_t row;
  uint32_t *words;
  vbits *shifts;
  int32_t *order; /* LANES x driven: the generator's column that each chain reads, or NULL */
} stream;

V_INLINE vbits stream_random_bits(const stream *self, uint64_t counter) {
  vbits bits = self->key + (counter + 1) * LQ_GOLDEN_GAMMA;
  LQ_MIX(bits);
  return bits >> 12;
}

V_INLINE vec cell_midpoint(vbits cell) { return v_from_bits(cell | BITS_OF_ONE) - (1 - 0x1p-53); }

V_FUNCTION void stream_seek(stream *self, int64_t row) {
  self->row = row;
  if (self->driver->kind == LQ_DRIVER_CUD) {
    lq_cud_seek(self->driver, row, self->words);
  }
}

/* Initialises the stream for `chains` chains. Unused SIMD lanes duplicate the last chain. */
V_FUNCTION void stream_open(stream *self, const lq_driver *driver, int32_t first_chain,
                            int32_t chains) {
  uint64_t keys[LANES];
  for (int32_t lane = 0; lane < LANES; lane++) {
    const int32_t chain = first_chain + (lane < chains ? lane : chains - 1);
    keys[lane] = lq_chain_key(driver->seed, driver->stream, chain);
  }
  memcpy(&self->key, keys, sizeof keys);
  self->driver = driver;
  self->words = lq_alloc(driver->driven, sizeof(uint32_t));
  self->shifts = lq_alloc(driver->driven, sizeof(vbits));
  for (int32_t j = 0; driver->shift != LQ_SHIFT_NONE && j < driver->driven; j++) {
    self->shifts[j] = stream_random_bits(self, j);
  }
  self->order =
      driver->permutes ? lq_alloc((int64_t)driver->driven * LANES, sizeof(int32_t)) : NULL;
  for (int32_t lane = 0; driver->permutes && lane < LANES; lane++) {
    lq_permute_columns(keys[lane], driver->driven, LANES, self->order + lane);
  }
}

V_FUNCTION void pseudo_random_columns(stream *self, int64_t row, int32_t from, int32_t to, vec *u) {
  const uint64_t row_start = (uint64_t)row * (uint64_t)self->driver->width;
  for (int32_t j = from; j < to; j++) {
    u[j] = cell_midpoint(stream_random_bits(self, row_start + j));
  }
}

V_FUNCTION void iid_row(stream *self, vec *u) {
  pseudo_random_columns(self, self->row, 0, self->driver->driven, u);
}

/* Applies column j's random shift to a uniform that is held as a 52-bit integer. */
V_INLINE vec shifted_uniform(const stream *self, int32_t j, vbits cell) {
  return cell_midpoint(self->driver->shift == LQ_SHIFT_DIGITAL
                           ? self->shifts[j] ^ cell
                           : (self->shifts[j] + cell) & MANTISSA_MASK);
}

/* Returns each chain's output of the generator for column j of the current row. */
V_INLINE vbits words_for_column(const stream *self, int32_t j) {
  if (self->order == NULL) {
    return (vbits){0} + self->words[j];
  }
  uint64_t by_lane[LANES];
  for (int32_t lane = 0; lane < LANES; lane++) {
    by_lane[lane] = self->words[self->order[(int64_t)j * LANES + lane]];
  }
  vbits words;
  memcpy(&words, by_lane, sizeof by_lane);
  return words;
}

/* The paper's uniforms have the top m bits of each word. A digital shift keeps all 32. */
V_FUNCTION void cud_row(stream *self, vec *u) {
  const lq_driver *const driver = self->driver;
  const uint32_t kept_bits =
      driver->shift == LQ_SHIFT_DIGITAL ? UINT32_MAX : UINT32_MAX << (32 - driver->lfsr.order);
  for (int32_t j = 0; j < driver->driven; j++) {
    u[j] = driver->shift == LQ_SHIFT_NONE
               ? v_set((double)(self->words[j] & kept_bits) * 0x1p-32)
               : shifted_uniform(self, j, (words_for_column(self, j) & kept_bits) << 20);
  }
  for (int32_t j = 0; j < driver->driven; j++) {
    self->words[j] = lq_jump_apply(&driver->next_row, self->words[j]);
  }
}

V_FUNCTION void sequence_row(stream *self, vec *u) {
  const lq_driver *const driver = self->driver;
  int64_t index = (int64_t)((uint64_t)self->row * driver->stride % (uint64_t)driver->rows);
  for (int32_t j = 0; j < driver->driven; j++) {
    const double value = driver->uniforms[index];
    u[j] = driver->shift == LQ_SHIFT_NONE
               ? v_set(fmax(value, DBL_MIN))
               : shifted_uniform(self, j, (vbits){0} + (uint64_t)(value * 0x1p52));
    index = index + 1 < driver->rows ? index + 1 : 0;
  }
}

V_FUNCTION void matrix_row(stream *self, vec *u) {
  const lq_driver *const driver = self->driver;
  for (int32_t j = 0; j < driver->driven; j++) {
    const double given = driver->uniforms[self->row + j * driver->rows];
    u[j] = v_set(given > 0 ? fmin(fmax(given, DBL_MIN), 1 - 0x1p-53) : 0x1p-53);
  }
}

static void (*const driver_table[LQ_DRIVER_KINDS])(stream *, vec *) = {
    [LQ_DRIVER_IID] = iid_row,
    [LQ_DRIVER_CUD] = cud_row,
    [LQ_DRIVER_MATRIX] = matrix_row,
    [LQ_DRIVER_SEQUENCE] = sequence_row,
};

/* Advances to the next row, and writes at least its first `needed` uniforms to `u`. */
V_INLINE void stream_next(stream *self, int32_t needed, vec *u) {
  driver_table[self->driver->kind](self, u);
  pseudo_random_columns(self, self->row, self->driver->driven, needed, u);
  self->row++;
}

/* Completes the current step's uniforms in `u`, after stream_next() has written at least the
 * first `needed`. Both calls must be given the same `needed`. */
V_INLINE void stream_finish_row(stream *self, int32_t needed, vec *u) {
  const lq_driver *const driver = self->driver;
  pseudo_random_columns(self, self->row - 1, needed > driver->driven ? needed : driver->driven,
                        driver->width, u);
}

#endif
