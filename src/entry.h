/* The interface between R and C. Only the entry-*.c files handle SEXP values, and they validate
 * everything they read, so a damaged or hand-edited object raises an error instead of causing an
 * out-of-bounds read. */
#ifndef LQMC_ENTRY_H
#define LQMC_ENTRY_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "model/services.h"
#include "runner/path.h"

enum { LQ_MAX_DIM = 1 << 20, LQ_MAX_CHAINS = 1024, LQ_MAX_LEAPFROGS = 1024 };

/* Raises the package's classed R error for a damaged object, naming the field `what`. Does not
 * return. */
void lq_abort_malformed(const char *what);
/* Raises the error for a damaged object, through lq_abort_malformed(), if `holds` is false. */
void lq_require(bool holds, const char *what);

/* Runs a routine, and then frees what it took from lq_alloc(), even after an error. */
SEXP lq_with_arena(SEXP (*routine)(void *call), SEXP call);

/* These functions read and validate a field of a named R list. For a missing field, lq_field()
 * returns R_NilValue, lq_has_field() false and lq_field_length() 0; the others raise an error. */
SEXP lq_field(SEXP list, const char *name);
bool lq_has_field(SEXP list, const char *name);
double lq_field_number(SEXP list, const char *name, double low, double high);
int64_t lq_field_integer(SEXP list, const char *name, int64_t low, int64_t high);
bool lq_flag(SEXP list, const char *name);
const char *lq_field_string(SEXP list, const char *name);
int32_t lq_field_choice(SEXP list, const char *name, const char *const *choices, int32_t count);
int64_t lq_field_length(SEXP list, const char *name, int64_t most);
/* Returns the length of a field, which must itself be a list. */
int32_t lq_field_list_length(SEXP list, const char *name);
const double *lq_field_doubles(SEXP list, const char *name, int64_t length);
const double *lq_field_probabilities(SEXP list, const char *name, int64_t length);
const int32_t *lq_field_indices(SEXP list, const char *name, int64_t length, int32_t bound);

/* Allocates a zeroed numeric array as the field `name` of a result list, and returns a pointer
 * to its data. */
double *lq_new_array_field(SEXP list, const char *name, int32_t rank, const int64_t *extents);

const lq_model *lq_unpack_model(SEXP call);
/* Reads the family, its zero-inflation or hurdle model, and which of its parameters have linear
 * predictors. The caller must have set rows->predictors. */
void lq_unpack_family(SEXP spec, bool drawing, lq_rows *rows);
/* Reads the compiled nonlinear formula in the field `program`, whose data have `rows`
 * observations. Returns NULL if there is no such field. */
const lq_program *lq_unpack_nonlinear_program(SEXP spec, int64_t rows, int32_t predictors);
/* Reads the responses of a regression. `coordinates` is the number of coordinates that precede
 * the random effects. */
void lq_unpack_responses(SEXP layout, const lq_predictors *predictors, int32_t coordinates,
                         lq_responses *responses);
void lq_unpack_predictors(SEXP spec, int32_t variables, lq_predictors *predictors);
const lq_prior *lq_unpack_priors(SEXP spec, int64_t count);
const lq_approximation *lq_unpack_approximation(SEXP spec, const lq_regression *regression,
                                                int32_t variables);
void lq_unpack_regression(SEXP layout, lq_model *model);
void lq_unpack_marginal_regression(SEXP layout, lq_model *model);
void lq_unpack_quadrature(SEXP layout, lq_model *model);
void lq_unpack_custom(SEXP layout, lq_model *model);
void lq_unpack_callbacks(SEXP layout, const lq_model *model, lq_custom *custom);
const lq_path *lq_unpack_simd_path(SEXP call);
lq_metric lq_unpack_metric(SEXP call, int32_t dim);
const lq_monotone *lq_unpack_monotone_maps(SEXP spec, int32_t count);
lq_driver lq_unpack_driver(SEXP spec, int32_t width);

SEXP lqmc_run(SEXP call);
SEXP lqmc_evaluate(SEXP call);
SEXP lqmc_predict(SEXP call);
SEXP lqmc_leave_one_out(SEXP call);
SEXP lqmc_envelope_cholesky(SEXP call);
SEXP lqmc_envelope_solve(SEXP call);
SEXP lqmc_sum_columns(SEXP call);
SEXP lqmc_uniforms(SEXP call);
SEXP lqmc_lagged_pairs(SEXP call);
SEXP lqmc_lag_variances(SEXP call);
SEXP lqmc_capabilities(void);
SEXP lqmc_pack_design(SEXP call);
SEXP lqmc_triangle(SEXP call);
SEXP lqmc_column_squares(SEXP call);
SEXP lqmc_fill_pattern(SEXP call);
SEXP lqmc_sparse_information(SEXP call);
SEXP lqmc_information_products(SEXP call);
SEXP lqmc_quantiles(SEXP call);
SEXP lqmc_split_rhat(SEXP call);
SEXP lqmc_row_squares(SEXP call);
SEXP lqmc_grid_quantiles(SEXP call);
SEXP lqmc_join_draws(SEXP call);
SEXP lqmc_fit_monotone_maps(SEXP call);
SEXP lqmc_invert_monotone_maps(SEXP call);
SEXP lqmc_conditional_sums(SEXP call);

#endif
