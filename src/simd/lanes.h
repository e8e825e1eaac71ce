/* Copies `size` values per chain between R's column-major matrices and SIMD vectors, which hold
 * one chain in each lane. */
#ifndef LQMC_SIMD_LANES_H
#define LQMC_SIMD_LANES_H

#include "simd/vec.h"

/* Reads a matrix with one column per chain. Unused SIMD lanes repeat the last chain. */
V_FUNCTION void lanes_read(vec *to, const double *from, int64_t size, int32_t chains) {
  for (int64_t j = 0; j < size; j++) {
    for (int32_t lane = 0; lane < LANES; lane++) {
      v_set_lane(&to[j], lane, from[(lane < chains ? lane : chains - 1) * size + j]);
    }
  }
}

V_FUNCTION void lanes_write(double *to, const vec *from, int64_t size, int32_t chains) {
  for (int64_t j = 0; j < size; j++) {
    for (int32_t lane = 0; lane < chains; lane++) {
      to[lane * size + j] = v_lane(&from[j], lane);
    }
  }
}

/* Like lanes_read(), but each chain is a row of a matrix that has `height` rows. */
V_FUNCTION void lanes_read_rows(vec *to, const double *from, int64_t height, int64_t size,
                                int32_t chains) {
  for (int64_t j = 0; j < size; j++) {
    for (int32_t lane = 0; lane < LANES; lane++) {
      v_set_lane(&to[j], lane, from[j * height + (lane < chains ? lane : chains - 1)]);
    }
  }
}

V_FUNCTION void lanes_write_rows(double *to, int64_t height, const vec *from, int64_t size,
                                 int32_t chains) {
  for (int64_t j = 0; j < size; j++) {
    if (chains == LANES) {
      v_store(to + j * height, from[j]);
    } else {
      memcpy(to + j * height, &from[j], sizeof(double) * chains);
    }
  }
}

#endif
