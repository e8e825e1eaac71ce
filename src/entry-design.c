#include "entry.h"
#include "memory/arena.h"
#include "predictor/design.h"

#include <R_ext/Utils.h>

static lq_matrix unpack_matrix(SEXP call) {
  lq_matrix x;
  x.rows = lq_field_integer(call, "rows", 0, INT32_MAX);
  x.columns = lq_field_integer(call, "columns", 0, LQ_MAX_DIM);
  x.values = lq_field_doubles(call, "x", x.rows * x.columns);
  return x;
}

SEXP lqmc_pack_design(SEXP call) {
  const lq_matrix x = unpack_matrix(call);
  const double *const basis =
      lq_has_field(call, "basis") ? lq_field_doubles(call, "basis", x.columns * x.columns) : NULL;
  const char *names[] = {"panels", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const int64_t shape[] = {LQ_PANEL, x.columns, (x.rows + LQ_PANEL - 1) / LQ_PANEL};
  lq_model_matrix_to_panels(&x, basis, lq_new_array_field(result, "panels", 3, shape));
  UNPROTECT(1);
  return VECTOR_ELT(result, 0);
}

SEXP lqmc_triangle(SEXP call) {
  const lq_matrix x = unpack_matrix(call);
  const double *const y = lq_field_doubles(call, "y", x.rows);
  const double *const weight = lq_field_doubles(call, "weight", x.rows);
  const char *names[] = {"triangle", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const int64_t shape[] = {x.columns + 1, x.columns + 1};
  double *const triangle = lq_new_array_field(result, "triangle", 2, shape);
  const int64_t stretch = LQ_CHUNK * (1 + 1000000 / (shape[0] * shape[0]));
  for (int64_t from = 0; from < x.rows; from += stretch) {
    lq_update_qr_factor(&x, y, weight, from, from + stretch < x.rows ? from + stretch : x.rows,
                        triangle);
    R_CheckUserInterrupt();
  }
  UNPROTECT(1);
  return VECTOR_ELT(result, 0);
}

SEXP lqmc_column_squares(SEXP call) {
  const lq_matrix x = unpack_matrix(call);
  const double *const weight = lq_field_doubles(call, "weight", x.rows);
  const double *const centre = lq_field_doubles(call, "centre", x.columns);
  SEXP squares = PROTECT(Rf_allocVector(REALSXP, x.columns));
  lq_column_sums_of_squares(&x, weight, centre, REAL(squares));
  UNPROTECT(1);
  return squares;
}
