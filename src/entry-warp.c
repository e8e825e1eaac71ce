#include "entry.h"
#include "memory/arena.h"

#include <R_ext/Utils.h>
#include <math.h>

const lq_warp *lq_unpack_warps(SEXP spec, int32_t count) {
  const double *numbers = lq_doubles(spec, "warps", (int64_t)count * LQ_WARP_NUMBERS);
  lq_warp *const warps = lq_alloc(count, sizeof(lq_warp));
  for (int32_t i = 0; i < count; i++, numbers += LQ_WARP_NUMBERS) {
    for (int32_t a = 0; a < LQ_WARP_NUMBERS; a++) {
      if (!isfinite(numbers[a]) || (a > 0 && a < LQ_SPLINE_NUMBERS && numbers[a] <= 0)) {
        lq_malformed("warps");
      }
    }
    warps[i] = lq_warp_from(numbers);
  }
  return warps;
}

SEXP lqmc_fit_warps(SEXP call) {
  const int64_t rows = lq_count(call, "rows", 1, INT32_MAX);
  const int32_t columns = (int32_t)lq_length(call, "bounds", LQ_MAX_DIM);
  const int32_t *const bounds = lq_indices(call, "bounds", columns, LQ_BOUNDS);
  const double *const values = lq_doubles(call, "values", rows * columns);
  const double *const scores = lq_doubles(call, "scores", rows * columns);
  double *const scratch = lq_alloc(2 * rows, sizeof(double));
  SEXP warps = PROTECT(Rf_allocMatrix(REALSXP, LQ_WARP_NUMBERS, columns));
  for (int64_t j = 0; j < columns; j++) {
    lq_warp_fit(values + j * rows, scores + j * rows, rows, (lq_bounds)bounds[j], scratch,
                REAL(warps) + j * LQ_WARP_NUMBERS);
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return warps;
}

/* For each column: the u behind each value with its score. */
SEXP lqmc_apply_warps(SEXP call) {
  const int64_t rows = lq_count(call, "rows", 1, INT32_MAX);
  const int32_t columns = (int32_t)lq_count(call, "columns", 0, LQ_MAX_DIM);
  const double *const values = lq_doubles(call, "values", rows * columns);
  const double *const scores = lq_doubles(call, "scores", rows * columns);
  const lq_warp *const warps = lq_unpack_warps(call, columns);
  const char *names[] = {"u", "scores", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  double *const u = lq_new_doubles(result, "u", 2, (int64_t[]){rows, columns});
  double *const by_u = lq_new_doubles(result, "scores", 2, (int64_t[]){rows, columns});
  for (int64_t j = 0; j < columns; j++) {
    for (int64_t i = j * rows; i < (j + 1) * rows; i++) {
      by_u[i] = scores[i];
      u[i] = lq_warp_invert(&warps[j], values[i], &by_u[i]);
    }
  }
  UNPROTECT(1);
  return result;
}
