#include "entry.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* Casting through void (*)(void) avoids the compiler's warning about incompatible function
 * pointer types. */
#define ROUTINE(name, arguments)                                                                   \
  { #name, (DL_FUNC)(void (*)(void))lqmc_##name, arguments }

void attribute_visible R_init_lqmc(DllInfo *dll);

void attribute_visible R_init_lqmc(DllInfo *dll) {
  static const R_CallMethodDef routines[] = {ROUTINE(run, 1),
                                             ROUTINE(evaluate, 1),
                                             ROUTINE(predict, 1),
                                             ROUTINE(leave_one_out, 1),
                                             ROUTINE(uniforms, 1),
                                             ROUTINE(lagged_pairs, 1),
                                             ROUTINE(lag_variances, 1),
                                             ROUTINE(capabilities, 0),
                                             ROUTINE(pack_design, 1),
                                             ROUTINE(triangle, 1),
                                             ROUTINE(column_squares, 1),
                                             ROUTINE(fill_pattern, 1),
                                             ROUTINE(sparse_information, 1),
                                             ROUTINE(information_products, 1),
                                             ROUTINE(quantiles, 1),
                                             ROUTINE(split_rhat, 1),
                                             ROUTINE(grid_quantiles, 1),
                                             ROUTINE(join_draws, 1),
                                             ROUTINE(fit_monotone_maps, 1),
                                             ROUTINE(invert_monotone_maps, 1),
                                             ROUTINE(conditional_sums, 1),
                                             {NULL, NULL, 0}};
  R_registerRoutines(dll, NULL, routines, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
}
