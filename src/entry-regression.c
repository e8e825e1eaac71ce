#include "entry.h"
#include "memory/arena.h"

#include <float.h>

static void unpack_likelihood(SEXP spec, lq_likelihood *likelihood) {
  static const char *const families[LQ_FAMILIES] = {"gaussian", "logit", "probit", "poisson",
                                                    "neg_binomial"};
  likelihood->family = (lq_family)lq_choice(spec, "family", families, LQ_FAMILIES);
  likelihood->rows = lq_count(spec, "rows", 1, INT32_MAX);
  likelihood->columns = (int32_t)lq_count(spec, "columns", 0, LQ_MAX_DIM);
  const int64_t padded = (likelihood->rows + LQ_PANEL - 1) / LQ_PANEL * LQ_PANEL;
  likelihood->padded_rows = padded;
  likelihood->x = lq_doubles(spec, "x", padded * likelihood->columns);
  likelihood->y = lq_doubles(spec, "y", padded);
  likelihood->weight = lq_doubles(spec, "weight", padded);
  likelihood->offset = lq_doubles(spec, "offset", padded);
  likelihood->unit_weights = lq_flag(spec, "unit_weights");
  likelihood->total_weight = lq_number(spec, "total_weight", 0, DBL_MAX);
  likelihood->dispersion = lq_number(spec, "dispersion", DBL_MIN, DBL_MAX);
  likelihood->distinct = (int32_t)lq_length(spec, "distinct_y", INT32_MAX);
  likelihood->distinct_y = lq_doubles(spec, "distinct_y", likelihood->distinct);
  likelihood->distinct_weight = lq_doubles(spec, "distinct_weight", likelihood->distinct);
  if (lq_has(spec, "anchor")) {
    likelihood->anchor = lq_doubles(spec, "anchor", (int64_t)2 * likelihood->columns);
  }
}

static const lq_prior *unpack_priors(SEXP spec, int64_t count) {
  const double *values = lq_doubles(spec, "priors", 4 * count);
  lq_prior *const priors = lq_alloc(count, sizeof(lq_prior));
  for (int64_t i = 0; i < count; i++, values += 4) {
    if (!(values[0] >= LQ_FLAT && values[0] <= LQ_EXPONENTIAL && values[2] > 0)) {
      lq_malformed("priors");
    }
    priors[i] = (lq_prior){(lq_prior_kind)values[0], values[1], 1 / values[2], values[3]};
  }
  return priors;
}

/* Lays out the coordinates from `next` on. Returns where the sds end and, in `end`, where all do.
 */
static int64_t unpack_terms(SEXP specs, lq_likelihood *likelihood, int64_t next, int64_t *end) {
  lq_term *const terms = lq_alloc(likelihood->term_count, sizeof(lq_term));
  likelihood->terms = terms;
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    SEXP spec = VECTOR_ELT(specs, t);
    lq_term *const term = &terms[t];
    term->size = (int32_t)lq_count(spec, "size", 1, LQ_MAX_TERM_SIZE);
    term->levels = (int32_t)lq_count(spec, "levels", 1, LQ_MAX_DIM);
    term->level = lq_indices(spec, "level", likelihood->rows, term->levels);
    term->z = lq_doubles(spec, "z", likelihood->rows * term->size);
    term->lkj_shape = lq_number(spec, "lkj_shape", DBL_MIN, DBL_MAX);
    if (lq_has(spec, "moments")) {
      term->moments = lq_doubles(spec, "moments", (int64_t)term->size * term->size);
    }
    term->first_sd = (int32_t)next;
    next += term->size;
  }
  const int64_t sds_end = next;
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    terms[t].first_cor = (int32_t)next;
    next += terms[t].size * (terms[t].size - 1) / 2;
  }
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    terms[t].first = (int32_t)next;
    next += (int64_t)terms[t].size * terms[t].levels;
  }
  *end = next;
  return sds_end;
}

static void locate_term(lq_term *term, const lq_sparse *pattern, const int32_t *row_of) {
  const int64_t levels = term->levels;
  term->slots = lq_alloc(levels * term->size * (term->size + 1) / 2, sizeof(int32_t));
  int32_t *slot = term->slots;
  for (int64_t i = 0; i < term->size; i++) {
    for (int64_t j = 0; j <= i; j++) {
      for (int64_t level = 0; level < levels; level++, slot++) {
        *slot = lq_sparse_find(pattern, row_of[term->first + i * levels + level],
                               row_of[term->first + j * levels + level]);
        if (*slot < 0) {
          lq_malformed("transport");
        }
      }
    }
  }
}

static const lq_transport *unpack_transport(SEXP spec, const lq_likelihood *likelihood,
                                            int32_t dim) {
  lq_transport *const map = lq_alloc(1, sizeof(lq_transport));
  lq_sparse *const pattern = &map->pattern;
  pattern->size = likelihood->columns;
  if (likelihood->term_count > 0) {
    pattern->size += dim - likelihood->terms[0].first;
  }
  pattern->entries = (int32_t)lq_length(spec, "row", INT32_MAX - 1);
  pattern->start = lq_indices(spec, "start", pattern->size + 1, pattern->entries + 1);
  pattern->row = lq_indices(spec, "row", pattern->entries, pattern->size);
  if (!lq_sparse_prepare(pattern, likelihood->columns)) {
    lq_malformed("transport");
  }
  map->place = lq_indices(spec, "place", pattern->size, dim);
  map->information = lq_doubles(spec, "information", pattern->entries);
  map->prior_matrix = lq_doubles(spec, "prior_matrix", pattern->entries);
  map->score = lq_doubles(spec, "score", pattern->size);
  map->prior_score = lq_doubles(spec, "prior_score", pattern->size);

  int32_t *const row_of = lq_alloc(dim, sizeof(int32_t));
  for (int32_t i = 0; i < pattern->size; i++) {
    row_of[map->place[i]] = i;
  }
  map->row_of = row_of;
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    locate_term(&likelihood->terms[t], pattern, row_of);
  }
  return map;
}

static const double *transpose_if_upper(const double *matrix, int64_t size) {
  if (size < LQ_CHUNK) {
    return NULL;
  }
  double *const transposed = lq_alloc(size * size, sizeof(double));
  for (int64_t j = 0; j < size; j++) {
    for (int64_t i = 0; i < size; i++) {
      if (i <= j) {
        transposed[j + i * size] = matrix[i + j * size];
      } else if (matrix[i + j * size] != 0) {
        return NULL;
      }
    }
  }
  return transposed;
}

static void unpack_marginal(SEXP spec, lq_regression *regression) {
  const int32_t columns = regression->likelihood.columns;
  if (regression->transport == NULL || !regression->has_dispersion ||
      (regression->basis == NULL && columns > 0)) {
    lq_malformed("transport");
  }
  regression->origin = lq_doubles(spec, "origin", columns);
  regression->squares = lq_number(spec, "squares", 0, DBL_MAX);
}

void lq_unpack_regression(SEXP spec, lq_model *model) {
  lq_regression *const regression = &model->regression;
  lq_likelihood *const likelihood = &regression->likelihood;
  unpack_likelihood(lq_field(spec, "likelihood"), likelihood);
  const int64_t columns = likelihood->columns;
  if (lq_has(spec, "basis")) {
    regression->basis = lq_doubles(spec, "basis", columns * columns);
    regression->lower_basis = transpose_if_upper(regression->basis, columns);
  }
  regression->centres = lq_doubles(spec, "centres", columns);

  int64_t with_priors = columns;
  int64_t dim = columns;
  if (model->kind != LQ_MODEL_GLM) {
    regression->has_dispersion = lq_flag(spec, "has_dispersion");
    if (TYPEOF(lq_field(spec, "terms")) != VECSXP) {
      lq_malformed("terms");
    }
    likelihood->term_count = (int32_t)lq_length(spec, "terms", LQ_MAX_DIM);
    with_priors = unpack_terms(lq_field(spec, "terms"), likelihood,
                               columns + (regression->has_dispersion ? 1 : 0), &dim);
  }
  if (dim > LQ_MAX_DIM) {
    lq_malformed("dim");
  }
  model->variables = (int32_t)dim;
  model->global = likelihood->term_count > 0 ? likelihood->terms[0].first : model->variables;
  regression->priors = unpack_priors(spec, with_priors);
  if (model->kind != LQ_MODEL_GLM && lq_has(spec, "transport")) {
    regression->transport =
        unpack_transport(lq_field(spec, "transport"), likelihood, model->variables);
  }
  model->pulled = model->kind == LQ_MODEL_MARGINAL ? model->global : model->variables;
  if (model->kind == LQ_MODEL_MARGINAL) {
    unpack_marginal(spec, regression);
    dim = model->global - columns;
  }
  lq_count(spec, "dim", dim, dim);
}
