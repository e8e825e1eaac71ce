#include "driver/pairs.h"
#include "driver/stride.h"
#include "entry.h"
#include "runner/path.h"

enum { MOST_LAGS = 1 << 24 };

static lq_lfsr unpack_lfsr(SEXP spec) {
  const int32_t order = (int32_t)lq_field_integer(spec, "m", 2, 32);
  return (lq_lfsr){order, (uint32_t)lq_field_integer(spec, "taps", 1, (INT64_C(1) << order) - 1),
                   (uint64_t)lq_field_integer(spec, "offset", 1, UINT32_MAX)};
}

static void unpack_row_layout(SEXP spec, lq_driver *driver) {
  static const char *const shifts[LQ_SHIFT_KINDS] = {"none", "rotation", "digital"};
  driver->shift = (lq_shift)lq_field_choice(spec, "shift", shifts, LQ_SHIFT_KINDS);
  driver->stride = (uint64_t)lq_field_integer(spec, "stride", 1, UINT32_MAX);
  driver->permutes = lq_flag(spec, "permutes");
}

lq_driver lq_unpack_driver(SEXP spec, int32_t width) {
  static const char *const kinds[LQ_DRIVER_KINDS] = {"iid", "cud", "matrix", "sequence"};
  lq_driver driver = {.width = width};
  driver.kind = (lq_driver_kind)lq_field_choice(spec, "kind", kinds, LQ_DRIVER_KINDS);
  driver.driven = (int32_t)lq_field_integer(spec, "driven", 1, width);
  driver.seed = lq_field_integer(spec, "seed", INT32_MIN, INT32_MAX);
  driver.stream = lq_field_integer(spec, "stream", INT32_MIN, INT32_MAX);
  driver.rows = lq_field_integer(spec, "rows", 1, UINT32_MAX);
  if (driver.kind == LQ_DRIVER_CUD) {
    unpack_row_layout(spec, &driver);
    driver.lfsr = unpack_lfsr(spec);
    lq_cud_prepare(&driver);
  } else if (driver.kind == LQ_DRIVER_SEQUENCE) {
    unpack_row_layout(spec, &driver);
    driver.uniforms = lq_field_probabilities(spec, "u", driver.rows);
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

/* Returns a field of `count` numbers, each of which must lie between 0 and `high`. */
static const double *bounded_numbers(SEXP call, const char *name, int64_t count, double high) {
  const double *const values = lq_field_doubles(call, name, count);
  lq_require(count > 0, name);
  for (int64_t i = 0; i < count; i++) {
    lq_require(values[i] >= 0 && values[i] <= high, name);
  }
  return values;
}

SEXP lqmc_lagged_pairs(SEXP call) {
  const lq_lfsr lfsr = unpack_lfsr(call);
  const int64_t count = lq_field_length(call, "lags", MOST_LAGS);
  const double *const lags = bounded_numbers(call, "lags", count, UINT32_MAX);
  const uint64_t stride = (uint64_t)lq_field_integer(call, "stride", 1, UINT32_MAX);
  SEXP pairs = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"multiplier", "t", ""}));
  double *const multipliers = lq_new_array_field(pairs, "multiplier", 1, &count);
  double *const t_values = lq_new_array_field(pairs, "t", 1, &count);
  for (int64_t i = 0; i < count; i++) {
    const uint64_t multiplier = lq_pair_multiplier(&lfsr, stride * (uint64_t)lags[i]);
    multipliers[i] = (double)multiplier;
    t_values[i] = lq_pair_t_value(&lfsr, multiplier);
  }
  UNPROTECT(1);
  return pairs;
}

SEXP lqmc_lag_variances(SEXP call) {
  lq_stride_search search = {.lfsr = unpack_lfsr(call)};
  search.columns = lq_field_integer(call, "columns", 1, (int64_t)2 * LQ_MAX_DIM);
  search.stride_count = lq_field_length(call, "strides", MOST_LAGS);
  search.strides = bounded_numbers(call, "strides", search.stride_count, UINT32_MAX);
  search.bin_count = lq_field_length(call, "bin_ends", MOST_LAGS);
  search.bin_ends = bounded_numbers(call, "bin_ends", search.bin_count, MOST_LAGS);
  SEXP sums = PROTECT(Rf_mkNamed(VECSXP, (const char *[]){"squares", "cross", ""}));
  const int64_t shape[] = {search.bin_count, search.stride_count};
  double *const squares = lq_new_array_field(sums, "squares", 2, shape);
  lq_sum_lag_variances(&search, squares, lq_new_array_field(sums, "cross", 2, shape));
  UNPROTECT(1);
  return sums;
}
