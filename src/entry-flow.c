/* Entry points that warm-up uses to fit the normalising flow. */
#include "entry.h"
#include "kernel/flow-fit.h"
#include "memory/arena.h"

#include <R_ext/Utils.h>
#include <math.h>

const lq_monotone *lq_unpack_monotone_maps(SEXP spec, int32_t count) {
  const double *numbers = lq_field_doubles(spec, "maps", (int64_t)count * LQ_MONOTONE_PARAMETERS);
  lq_monotone *const maps = lq_alloc(count, sizeof(lq_monotone));
  for (int32_t i = 0; i < count; i++, numbers += LQ_MONOTONE_PARAMETERS) {
    for (int32_t a = 0; a < LQ_MONOTONE_PARAMETERS; a++) {
      if (!isfinite(numbers[a]) || (a > 0 && a < LQ_SPLINE_PARAMETERS && numbers[a] <= 0)) {
        lq_abort_malformed("maps");
      }
    }
    maps[i] = lq_monotone_from_parameters(numbers);
  }
  return maps;
}

SEXP lqmc_fit_monotone_maps(SEXP call) {
  const int64_t rows = lq_field_integer(call, "rows", 1, INT32_MAX);
  const int32_t columns = (int32_t)lq_field_length(call, "bounds", LQ_MAX_DIM);
  const int32_t *const bounds = lq_field_indices(call, "bounds", columns, LQ_BOUNDS);
  const double *const values = lq_field_doubles(call, "values", rows * columns);
  const double *const scores = lq_field_doubles(call, "scores", rows * columns);
  double *const scratch = lq_alloc(2 * rows, sizeof(double));
  SEXP maps = PROTECT(Rf_allocMatrix(REALSXP, LQ_MONOTONE_PARAMETERS, columns));
  for (int64_t j = 0; j < columns; j++) {
    lq_monotone_fit(values + j * rows, scores + j * rows, rows, (lq_bounds)bounds[j], scratch,
                    REAL(maps) + j * LQ_MONOTONE_PARAMETERS);
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return maps;
}

/* Inverts the normalising flow's monotone transformation of each column of draws. Returns the
 * preimage u of each value, and the score transformed to the scale of u. */
SEXP lqmc_invert_monotone_maps(SEXP call) {
  const int64_t rows = lq_field_integer(call, "rows", 1, INT32_MAX);
  const int32_t columns = (int32_t)lq_field_integer(call, "columns", 0, LQ_MAX_DIM);
  const double *const values = lq_field_doubles(call, "values", rows * columns);
  const double *const scores = lq_field_doubles(call, "scores", rows * columns);
  const lq_monotone *const maps = lq_unpack_monotone_maps(call, columns);
  const char *names[] = {"u", "scores", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  double *const u = lq_new_array_field(result, "u", 2, (int64_t[]){rows, columns});
  double *const by_u = lq_new_array_field(result, "scores", 2, (int64_t[]){rows, columns});
  for (int64_t j = 0; j < columns; j++) {
    for (int64_t i = j * rows; i < (j + 1) * rows; i++) {
      by_u[i] = scores[i];
      u[i] = lq_monotone_invert(&maps[j], values[i], &by_u[i]);
    }
  }
  UNPROTECT(1);
  return result;
}

/* Evaluates a normal regression for each column of x, with a mean and a log sd that are linear in
 * `features`. The result has:
 * - `squares`, the mean square of each column's standardised residuals;
 * - `by_location`, `by_scale` and `summary`, if a `gradient` is given. These are the sums for a
 *   Fisher scoring step: see lq_location_scale_scoring_sums();
 * - `states`, the standardised residuals, if the flag `states` is set and there is no
 *   `gradient`. */
SEXP lqmc_conditional_sums(SEXP call) {
  const int64_t rows = lq_field_integer(call, "rows", 1, INT32_MAX);
  const int64_t columns = lq_field_integer(call, "columns", 0, LQ_MAX_DIM);
  const int64_t count = lq_field_integer(call, "count", 1, LQ_MAX_DIM);
  const double *const features = lq_field_doubles(call, "features", rows * count);
  const double *const x = lq_field_doubles(call, "x", rows * columns);
  const double *const location = lq_field_doubles(call, "location", count * columns);
  const double *const log_scale = lq_field_doubles(call, "log_scale", count * columns);
  const double *const gradient =
      lq_has_field(call, "gradient") ? lq_field_doubles(call, "gradient", rows * columns) : NULL;
  const bool keeps = gradient == NULL && lq_flag(call, "states");
  const char *names[] = {"states", "squares", "by_location", "by_scale", "summary", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  double *const states =
      lq_new_array_field(result, "states", 2, (int64_t[]){rows, keeps ? columns : 1});
  double *const squares = lq_new_array_field(result, "squares", 1, &columns);
  double *const by_location =
      lq_new_array_field(result, "by_location", 2, (int64_t[]){count, columns});
  double *const by_scale = lq_new_array_field(result, "by_scale", 2, (int64_t[]){count, columns});
  double *const summary = lq_new_array_field(result, "summary", 2, (int64_t[]){2, columns});
  double *const scale = lq_alloc(rows, sizeof(double));
  for (int64_t j = 0; j < columns; j++) {
    const lq_conditional conditional = {rows,         (int32_t)count,       features,
                                        x + j * rows, location + j * count, log_scale + j * count};
    double *const z = states + (keeps ? j * rows : 0);
    squares[j] = lq_standardise_draws(&conditional, z, scale);
    if (gradient != NULL) {
      lq_location_scale_scoring_sums(&conditional, gradient + j * rows, z, scale,
                                     by_location + j * count, by_scale + j * count,
                                     summary + 2 * j);
    }
  }
  UNPROTECT(1);
  return result;
}
