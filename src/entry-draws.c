#include "entry.h"
#include "memory/arena.h"
#include "runner/draws.h"

#include <R_ext/Utils.h>
#include <string.h>

typedef struct {
  int64_t iterations;
  int64_t chains;
  int32_t variables;
  const double *values;
} draws_array;

static draws_array unpack_draws(SEXP call) {
  draws_array draws;
  draws.iterations = lq_field_integer(call, "iterations", 1, INT32_MAX);
  draws.chains = lq_field_integer(call, "chains", 1, LQ_MAX_CHAINS);
  draws.variables = (int32_t)lq_field_integer(call, "variables", 0, LQ_MAX_DIM);
  draws.values = lq_field_doubles(call, "draws", draws.iterations * draws.chains * draws.variables);
  return draws;
}

SEXP lqmc_quantiles(SEXP call) {
  const draws_array draws = unpack_draws(call);
  const int64_t count = draws.iterations * draws.chains;
  const int32_t wanted = (int32_t)lq_field_length(call, "probabilities", LQ_MAX_DIM);
  const double *const probabilities = lq_field_probabilities(call, "probabilities", wanted);
  SEXP quantiles = PROTECT(Rf_allocMatrix(REALSXP, wanted, draws.variables));
  double *const scratch = lq_alloc(count, sizeof(double));
  for (int64_t j = 0; j < draws.variables; j++) {
    lq_quantiles(draws.values + j * count, count, probabilities, wanted, scratch,
                 REAL(quantiles) + j * wanted);
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return quantiles;
}

SEXP lqmc_split_rhat(SEXP call) {
  const draws_array draws = unpack_draws(call);
  SEXP rhat = PROTECT(Rf_allocVector(REALSXP, draws.variables));
  double *const out = REAL(rhat);
  for (int64_t j = 0; j < draws.variables; j++) {
    out[j] = lq_split_rhat(draws.values + j * draws.iterations * draws.chains, draws.iterations,
                           draws.chains);
  }
  UNPROTECT(1);
  return rhat;
}

/* Returns each row's sum of squares about its mean. R would need a copy of the matrix, which for a
 * large model is the biggest object in a fit. */
SEXP lqmc_row_squares(SEXP call) {
  const int64_t rows = lq_field_integer(call, "rows", 0, INT32_MAX);
  const int64_t columns = lq_field_integer(call, "columns", 1, INT32_MAX);
  const double *const x = lq_field_doubles(call, "x", rows * columns);
  const double *const means = lq_field_doubles(call, "means", rows);
  SEXP result = PROTECT(Rf_allocVector(REALSXP, rows));
  double *const squares = REAL(result);
  for (int64_t i = 0; i < rows; i++) {
    squares[i] = 0;
    for (int64_t j = 0; j < columns; j++) {
      squares[i] += (x[i + j * rows] - means[i]) * (x[i + j * rows] - means[i]);
    }
  }
  UNPROTECT(1);
  return result;
}

SEXP lqmc_grid_quantiles(SEXP call) {
  const int64_t variables =
      lq_field_length(call, "knots", (int64_t)LQ_GRID_KNOTS * LQ_MAX_DIM) / LQ_GRID_KNOTS;
  const double *const knots = lq_field_doubles(call, "knots", LQ_GRID_KNOTS * variables);
  const double *const scores = lq_field_doubles(call, "scores", LQ_GRID_KNOTS * variables);
  const double *const errors = lq_field_doubles(call, "errors", LQ_GRID_KNOTS * variables);
  const int64_t shape[] = {lq_field_length(call, "wanted", LQ_MAX_DIM), variables};
  const double *const wanted = lq_field_doubles(call, "wanted", shape[0]);
  const char *names[] = {"value", "noise", "interpolation", "slope", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  double *const value = lq_new_array_field(result, "value", 2, shape);
  double *const noise = lq_new_array_field(result, "noise", 2, shape);
  double *const interpolation = lq_new_array_field(result, "interpolation", 2, shape);
  double *const slope = lq_new_array_field(result, "slope", 2, shape);
  for (int64_t i = 0; i < shape[0] * variables; i++) {
    const int64_t at = i / shape[0] * LQ_GRID_KNOTS;
    const lq_quantile found =
        lq_grid_quantile(knots + at, scores + at, errors + at, wanted[i % shape[0]]);
    value[i] = found.value;
    slope[i] = found.slope;
    noise[i] = found.noise;
    interpolation[i] = found.interpolation;
  }
  UNPROTECT(1);
  return result;
}

/* Returns an array of draws that holds the iterations `kept` from `draws`, followed by all the
 * iterations in `later`. */
SEXP lqmc_join_draws(SEXP call) {
  const draws_array draws = unpack_draws(call);
  const int64_t columns = draws.chains * draws.variables;
  const int64_t count = lq_field_length(call, "kept", draws.iterations);
  const int32_t *const kept = lq_field_indices(call, "kept", count, (int32_t)draws.iterations);
  const int64_t more = lq_field_integer(call, "more", 0, INT32_MAX);
  const double *const later = lq_field_doubles(call, "later", more * columns);
  const char *names[] = {"draws", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  double *joined = lq_new_array_field(result, "draws", 3,
                                      (int64_t[]){count + more, draws.chains, draws.variables});
  for (int64_t j = 0; j < columns; j++, joined += count + more) {
    for (int64_t i = 0; i < count; i++) {
      joined[i] = draws.values[j * draws.iterations + kept[i]];
    }
    memcpy(joined + count, later + j * more, sizeof(double) * more);
  }
  UNPROTECT(1);
  return VECTOR_ELT(result, 0);
}
