/* The border with R. Only entry-*.c files see SEXP, and they trust nothing in it: a saved or
 * hand-edited object gets an error, never a read out of bounds. */
#ifndef LQMC_ENTRY_H
#define LQMC_ENTRY_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "model/services.h"
#include "runner/path.h"

enum { LQ_MAX_DIM = 1 << 20, LQ_MAX_CHAINS = 1024, LQ_MAX_LEAPFROGS = 1024 };

/* Raises the package's classed error about a damaged object. Does not return. */
void lq_malformed(const char *what);
/* The same, unless the condition holds. */
void lq_require(bool holds, const char *what);

/* Fields of a named list. A missing one is R_NilValue to lq_field() and an error to the rest. */
SEXP lq_field(SEXP list, const char *name);
bool lq_has(SEXP list, const char *name);
double lq_number(SEXP list, const char *name, double low, double high);
int64_t lq_count(SEXP list, const char *name, int64_t low, int64_t high);
bool lq_flag(SEXP list, const char *name);
const char *lq_string(SEXP list, const char *name);
int32_t lq_choice(SEXP list, const char *name, const char *const *choices, int32_t count);
int64_t lq_length(SEXP list, const char *name, int64_t most);
/* The length of a field that is a list of lists. */
int32_t lq_list_length(SEXP list, const char *name);
const double *lq_doubles(SEXP list, const char *name, int64_t length);
const double *lq_probabilities(SEXP list, const char *name, int64_t length);
const int32_t *lq_indices(SEXP list, const char *name, int64_t length, int32_t bound);

/* Sets a field of a result to a zeroed array, and returns its data. */
double *lq_new_doubles(SEXP list, const char *name, int32_t rank, const int64_t *extents);

const lq_model *lq_unpack_model(SEXP call);
/* The family, its zeros and what varies, once `predictors` is set. */
void lq_unpack_family(SEXP spec, bool drawing, lq_rows *rows);
/* The field `program`, for this many rows; or NULL if there is none. */
const lq_program *lq_unpack_program(SEXP spec, int64_t rows, int32_t predictors);
/* `coordinates` is how many come before the effects. */
void lq_unpack_responses(SEXP layout, const lq_predictors *predictors, int32_t coordinates,
                         lq_responses *responses);
void lq_unpack_predictors(SEXP spec, int32_t variables, lq_predictors *predictors);
const lq_prior *lq_unpack_priors(SEXP spec, int64_t count);
const lq_approximation *lq_unpack_approximation(SEXP spec, const lq_regression *regression,
                                                int32_t variables);
void lq_unpack_regression(SEXP layout, lq_model *model);
void lq_unpack_marginal(SEXP layout, lq_model *model);
void lq_unpack_quadrature(SEXP layout, lq_model *model);
void lq_unpack_custom(SEXP layout, lq_model *model);
void lq_unpack_callbacks(SEXP layout, const lq_model *model, lq_custom *custom);
const lq_path *lq_unpack_path(SEXP call);
lq_metric lq_unpack_metric(SEXP call, int32_t dim);
const lq_monotone *lq_unpack_monotone_maps(SEXP spec, int32_t count);
lq_driver lq_unpack_driver(SEXP spec, int32_t width);

SEXP lqmc_run(SEXP call);
SEXP lqmc_evaluate(SEXP call);
SEXP lqmc_predict(SEXP call);
SEXP lqmc_uniforms(SEXP call);
SEXP lqmc_capabilities(void);
SEXP lqmc_pack_design(SEXP call);
SEXP lqmc_triangle(SEXP call);
SEXP lqmc_column_squares(SEXP call);
SEXP lqmc_fill_pattern(SEXP call);
SEXP lqmc_sparse_information(SEXP call);
SEXP lqmc_information_products(SEXP call);
SEXP lqmc_quantiles(SEXP call);
SEXP lqmc_split_rhat(SEXP call);
SEXP lqmc_grid_quantiles(SEXP call);
SEXP lqmc_join_draws(SEXP call);
SEXP lqmc_fit_monotone_maps(SEXP call);
SEXP lqmc_invert_monotone_maps(SEXP call);
SEXP lqmc_conditional_sums(SEXP call);

#endif
