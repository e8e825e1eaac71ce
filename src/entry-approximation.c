/* Entry points that compute the components of a regression's normal approximation, and functions
 * that read a finished approximation from R. */
#include "entry.h"
#include "memory/arena.h"

#include <float.h>
#include <math.h>

static lq_sparse unpack_pattern(SEXP spec) {
  lq_sparse pattern = {.size = (int32_t)lq_field_length(spec, "start", LQ_MAX_DIM + 1) - 1};
  lq_require(pattern.size >= 0, "start");
  pattern.entries = (int32_t)lq_field_length(spec, "row", INT32_MAX - 1);
  pattern.start = lq_field_indices(spec, "start", pattern.size + 1, pattern.entries + 1);
  pattern.row = lq_field_indices(spec, "row", pattern.entries, pattern.size);
  lq_require(lq_sparse_is_sorted(&pattern), "row");
  return pattern;
}

static const int32_t *invert_permutation(const int32_t *place, int32_t size, int32_t variables) {
  int32_t *const row_of = lq_alloc(variables, sizeof(int32_t));
  for (int32_t i = 0; i < size; i++) {
    row_of[place[i]] = i;
  }
  return row_of;
}

static void locate_prior_precision_entries(lq_term *term, const lq_approximation *spec) {
  const int32_t entries = term->starts[term->values];
  lq_require(spec->pattern.size > 0 || entries == 0, "approximation");
  term->slots = lq_alloc(entries, sizeof(int32_t));
  for (int32_t e = 0; e < entries; e++) {
    term->slots[e] = lq_sparse_find_symmetric(&spec->pattern, spec->row_of[term->first[e]],
                                              spec->row_of[term->second[e]]);
    lq_require(term->slots[e] >= 0, "approximation");
  }
}

/* Reads the groups of responses that define the scale factors, such as 1 / sigma^2: see
 * lq_scale_block. If `spec` has no `scales` field, the only group is the first response alone. */
static lq_scales unpack_scales(SEXP spec, const lq_responses *responses) {
  static const int32_t first_response[] = {0};
  const bool several = lq_has_field(spec, "scales");
  lq_scales scales = {.block_count = several ? lq_field_list_length(spec, "scales") : 1};
  scales.blocks = lq_alloc(scales.block_count, sizeof(lq_scale_block));
  for (int32_t k = 0; k < scales.block_count; k++) {
    lq_scale_block *const block = &scales.blocks[k];
    *block = (lq_scale_block){1, first_response, 0};
    if (several) {
      SEXP own = VECTOR_ELT(lq_field(spec, "scales"), k);
      block->size = (int32_t)lq_field_length(own, "responses",
                                             responses->correlation < 0 ? 1 : responses->count);
      block->responses =
          lq_field_indices(own, "responses", block->size, responses->count + (block->size == 1));
      block->weight = lq_field_number(own, "weight", 0, DBL_MAX);
    }
    for (int32_t a = 1; a < block->size; a++) {
      lq_require(block->responses[a - 1] < block->responses[a], "scales");
    }
    lq_require(block->size > 0 && scales.count < LQ_MAX_DIM, "scales");
    scales.count += block->size * (block->size + 1) / 2;
  }
  return scales;
}

/* Reads the likelihood's information or score as an lq_scaled_vectors: one sparse vector of the
 * given `length` for each of the `scales` scale factors. `weights` names the field of `spec` with
 * the non-zero values, and `index` names the field with their positions. With a single scale factor
 * the positions may be omitted, and the vector is then dense. */
static lq_scaled_vectors unpack_scaled_vectors(SEXP spec, const char *weights, const char *index,
                                               int32_t scales, int32_t length) {
  if (lq_has_field(spec, index)) {
    const int32_t count = (int32_t)lq_field_length(spec, weights, INT32_MAX - 1);
    return (lq_scaled_vectors){
        lq_field_indices(lq_field(spec, index), "starts", scales + 1, count + 1),
        lq_field_indices(lq_field(spec, index), "places", count, length),
        lq_field_doubles(spec, weights, count)};
  }
  lq_require(scales == 1, index);
  int32_t *const starts = lq_alloc(2, sizeof(int32_t));
  int32_t *const places = lq_alloc(length, sizeof(int32_t));
  starts[1] = length;
  for (int32_t i = 0; i < length; i++) {
    places[i] = i;
  }
  return (lq_scaled_vectors){starts, places, lq_field_doubles(spec, weights, length)};
}

const lq_approximation *lq_unpack_approximation(SEXP spec, const lq_regression *regression,
                                                int32_t variables) {
  lq_approximation *const made = lq_alloc(1, sizeof(lq_approximation));
  made->pattern = unpack_pattern(spec);
  const int32_t size = made->pattern.size;
  lq_require(size == variables - regression->hyperparameters &&
                 lq_sparse_plan_cholesky(&made->pattern,
                                         (int32_t)lq_field_integer(spec, "corner", 0, size)),
             "approximation");
  made->place = lq_field_indices(spec, "place", size, variables);
  made->row_of = invert_permutation(made->place, size, variables);
  made->first_coefficient = size;
  for (int32_t j = 0; j < regression->coefficients.count; j++) {
    made->first_coefficient =
        made->row_of[j] < made->first_coefficient ? made->row_of[j] : made->first_coefficient;
  }
  made->scales = unpack_scales(spec, &regression->responses);
  const int32_t scales = made->scales.count;
  made->information = unpack_scaled_vectors(spec, "information", "information_index", scales,
                                            made->pattern.entries);
  made->prior_matrix = lq_field_doubles(spec, "prior_matrix", made->pattern.entries);
  made->score = unpack_scaled_vectors(spec, "score", "score_index", scales, size);
  made->prior_score = lq_field_doubles(spec, "prior_score", size);
  if (lq_has_field(spec, "origin")) {
    made->origin = lq_field_doubles(spec, "origin", regression->coefficients.count);
    made->squares = lq_field_doubles(spec, "squares", scales);
  }
  for (int32_t t = 0; t < regression->terms.count; t++) {
    locate_prior_precision_entries(&regression->terms.each[t], made);
  }
  return made;
}

/* Returns the sparsity pattern of a matrix's Cholesky factor, as the 1-based column-major index
 * of each entry. Returns NULL if the factorisation would take more than `budget` updates. */
SEXP lqmc_fill_pattern(SEXP call) {
  const lq_sparse matrix = unpack_pattern(call);
  const int32_t **const rows = lq_alloc(matrix.size, sizeof(int32_t *));
  int32_t *const counts = lq_alloc(matrix.size, sizeof(int32_t));
  if (!lq_symbolic_cholesky(&matrix, lq_field_number(call, "budget", 0, INFINITY), rows, counts)) {
    return R_NilValue;
  }
  int64_t entries = 0;
  for (int32_t j = 0; j < matrix.size; j++) {
    entries += counts[j];
  }
  SEXP keys = PROTECT(Rf_allocVector(REALSXP, entries));
  double *key = REAL(keys);
  for (int32_t j = 0; j < matrix.size; j++) {
    for (int32_t i = 0; i < counts[j]; i++) {
      *key++ = (double)j * matrix.size + rows[j][i] + 1;
    }
  }
  UNPROTECT(1);
  return keys;
}

static lq_least_squares unpack_least_squares(SEXP call) {
  lq_predictors *const predictors = lq_alloc(1, sizeof(lq_predictors));
  const int32_t dim = (int32_t)lq_field_integer(call, "dim", 1, LQ_MAX_DIM);
  lq_unpack_predictors(lq_field(call, "predictors"), dim, predictors);
  return (lq_least_squares){
      predictors, dim,
      lq_field_doubles(call, "weights", predictors->rows * predictors->count * predictors->count)};
}

SEXP lqmc_sparse_information(SEXP call) {
  const lq_least_squares working = unpack_least_squares(call);
  const lq_sparse pattern = unpack_pattern(call);
  lq_require(pattern.size > 0, "start");
  const int32_t *const place = lq_field_indices(call, "place", pattern.size, working.dim);
  const char *names[] = {"information", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  lq_add_sparse_information(
      &working, &pattern, invert_permutation(place, pattern.size, working.dim),
      lq_new_array_field(result, "information", 1, (int64_t[]){pattern.entries}));
  UNPROTECT(1);
  return VECTOR_ELT(result, 0);
}

SEXP lqmc_information_products(SEXP call) {
  const lq_least_squares working = unpack_least_squares(call);
  const int64_t targets = working.predictors->rows * working.predictors->count;
  const double *const target =
      lq_has_field(call, "target") ? lq_field_doubles(call, "target", targets) : NULL;
  const int64_t shape[] = {working.dim, lq_field_length(call, "vectors", INT32_MAX) / working.dim};
  const double *const vectors = lq_field_doubles(call, "vectors", shape[0] * shape[1]);
  const char *names[] = {"products", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  lq_unpack_simd_path(call)->services->information_products(
      &working, target, vectors, (int32_t)shape[1],
      lq_new_array_field(result, "products", 2, shape));
  UNPROTECT(1);
  return VECTOR_ELT(result, 0);
}
