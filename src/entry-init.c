#include "entry.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* The routines that take a list of arguments and may allocate workspace. */
/* clang-format off */
#define EACH_ROUTINE(APPLY) \
  APPLY(run) APPLY(evaluate) APPLY(predict) \
  APPLY(leave_one_out) APPLY(uniforms) APPLY(lagged_pairs) \
  APPLY(lag_variances) APPLY(pack_design) APPLY(triangle) \
  APPLY(column_squares) APPLY(fill_pattern) APPLY(sparse_information) \
  APPLY(information_products) APPLY(quantiles) APPLY(split_rhat) \
  APPLY(grid_quantiles) APPLY(join_draws) APPLY(fit_monotone_maps) \
  APPLY(invert_monotone_maps) APPLY(conditional_sums) APPLY(row_squares) \
  APPLY(envelope_cholesky) APPLY(envelope_solve) APPLY(sum_columns)
/* clang-format on */

#define DEFINE_WITH_ARENA(name)                                                                    \
  static SEXP name##_body(void *call) { return lqmc_##name(call); }                                \
  static SEXP name##_entry(SEXP call) { return lq_with_arena(name##_body, call); }

EACH_ROUTINE(DEFINE_WITH_ARENA)

/* Casting through void (*)(void) avoids the compiler's warning about incompatible function
 * pointer types. */
#define AS_ROUTINE(function) ((DL_FUNC)(void (*)(void))(function))
#define REGISTRATION(name) {#name, AS_ROUTINE(name##_entry), 1},

void attribute_visible R_init_lqmc(DllInfo *dll);

void attribute_visible R_init_lqmc(DllInfo *dll) {
  static const R_CallMethodDef routines[] = {{"capabilities", AS_ROUTINE(lqmc_capabilities), 0},
                                             EACH_ROUTINE(REGISTRATION){NULL, NULL, 0}};
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
