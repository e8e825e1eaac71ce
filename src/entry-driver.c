#include "entry.h"
#include "runner/path.h"

static void unpack_cud(SEXP spec, lq_driver *driver) {
  static const char *const shifts[LQ_SHIFT_KINDS] = {"none", "rotation", "digital"};
  driver->shift = (lq_shift)lq_field_choice(spec, "shift", shifts, LQ_SHIFT_KINDS);
  driver->lfsr.order = (int32_t)lq_field_integer(spec, "m", 2, 32);
  driver->lfsr.taps = (uint32_t)lq_field_integer(spec, "taps", 1, UINT32_MAX);
  driver->lfsr.offset = (uint64_t)lq_field_integer(spec, "offset", 1, UINT32_MAX);
  lq_cud_prepare(driver);
}

lq_driver lq_unpack_driver(SEXP spec, int32_t width) {
  static const char *const kinds[LQ_DRIVER_KINDS] = {"iid", "cud", "matrix"};
  lq_driver driver = {.width = width};
  driver.kind = (lq_driver_kind)lq_field_choice(spec, "kind", kinds, LQ_DRIVER_KINDS);
  driver.driven = (int32_t)lq_field_integer(spec, "driven", 1, width);
  driver.seed = lq_field_integer(spec, "seed", INT32_MIN, INT32_MAX);
  driver.stream = lq_field_integer(spec, "stream", INT32_MIN, INT32_MAX);
  driver.rows = lq_field_integer(spec, "rows", 1, UINT32_MAX);
  if (driver.kind == LQ_DRIVER_CUD) {
    unpack_cud(spec, &driver);
  } else if (driver.kind == LQ_DRIVER_MATRIX) {
    driver.uniforms = lq_field_doubles(spec, "u", driver.rows * driver.driven);
  }
  return driver;
}

SEXP lqmc_uniforms(SEXP call) {
  const int32_t width = (int32_t)lq_field_integer(call, "width", 1, (int64_t)2 * LQ_MAX_DIM);
  const lq_driver driver = lq_unpack_driver(lq_field(call, "driver"), width);
  const int32_t chain = (int32_t)lq_field_integer(call, "chain", 1, LQ_MAX_CHAINS) - 1;
  const int32_t rows =
      (int32_t)lq_field_integer(call, "rows", 0, driver.rows < INT32_MAX ? driver.rows : INT32_MAX);
  SEXP uniforms = PROTECT(Rf_allocMatrix(REALSXP, rows, width));
  lq_plain_path()->uniforms(&driver, chain, rows, REAL(uniforms));
  UNPROTECT(1);
  return uniforms;
}
