#include "driver/driver.h"

#include "driver/random.h"

void lq_cud_prepare(lq_driver *driver) {
  driver->rows = (int64_t)lq_lfsr_period(&driver->lfsr);
  lq_lfsr_jump(&driver->lfsr, driver->stride, &driver->next_row);
}

void lq_cud_seek(const lq_driver *driver, int64_t row, uint32_t *words) {
  lq_jump jump;
  lq_lfsr_jump(&driver->lfsr, (uint64_t)row * driver->stride, &jump);
  words[0] = lq_jump_apply(&jump, lq_lfsr_first_word(&driver->lfsr));
  lq_lfsr_jump(&driver->lfsr, 1, &jump);
  for (int32_t j = 1; j < driver->driven; j++) {
    words[j] = lq_jump_apply(&jump, words[j - 1]);
  }
}

/* This is the Fisher-Yates shuffle. It takes its random numbers from the end of the chain's stream,
 * because the shifts and the pseudo-random columns take theirs from the start. */
void lq_permute_columns(uint64_t key, int32_t columns, int64_t spacing, int32_t *order) {
  for (int32_t j = 0; j < columns; j++) {
    const int64_t other = (int64_t)(lq_random_bits(key, ~(uint64_t)j) % (uint64_t)(j + 1));
    order[j * spacing] = order[other * spacing];
    order[other * spacing] = j;
  }
}
