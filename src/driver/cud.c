#include "driver/driver.h"

static uint64_t row_stride(const lq_driver *driver) {
  return lq_lfsr_row_stride(&driver->lfsr, (uint64_t)driver->driven);
}

void lq_cud_prepare(lq_driver *driver) {
  driver->rows = (int64_t)lq_lfsr_period(&driver->lfsr);
  lq_lfsr_jump(&driver->lfsr, row_stride(driver), &driver->next_row);
}

void lq_cud_seek(const lq_driver *driver, int64_t row, uint32_t *words) {
  lq_jump jump;
  lq_lfsr_jump(&driver->lfsr, (uint64_t)row * row_stride(driver), &jump);
  words[0] = lq_jump_apply(&jump, lq_lfsr_first_word(&driver->lfsr));
  lq_lfsr_jump(&driver->lfsr, 1, &jump);
  for (int32_t j = 1; j < driver->driven; j++) {
    words[j] = lq_jump_apply(&jump, words[j - 1]);
  }
}
