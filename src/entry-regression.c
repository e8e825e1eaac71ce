#include "entry.h"
#include "memory/arena.h"
#include "runner/path.h"

#include <float.h>

void lq_unpack_family(SEXP spec, lq_rows *rows) {
  static const char *const zero_models[LQ_ZERO_MODELS] = {"plain", "inflated", "hurdle"};
  rows->family = lq_plain_path()->find_family(lq_string(spec, "family"));
  if (rows->family < 0) {
    lq_malformed("family");
  }
  rows->zeros = (lq_zeros)lq_choice(spec, "zeros", zero_models, LQ_ZERO_MODELS);
  if (lq_has(spec, "varying")) {
    rows->varying = lq_indices(spec, "varying", LQ_ROW_PARAMETERS, rows->predictors);
  }
}

static void unpack_rows(SEXP spec, int64_t padded, lq_rows *all) {
  all->columns = (int32_t)lq_count(spec, "columns", 0, LQ_MAX_DIM);
  all->predictors = (int32_t)lq_length(spec, "widths", LQ_MAX_DIM);
  all->widths = lq_indices(spec, "widths", all->predictors, all->columns + 1);
  int64_t columns = 0;
  for (int32_t k = 0; k < all->predictors; k++) {
    columns += all->widths[k];
  }
  if (all->predictors == 0 || columns != all->columns) {
    lq_malformed("widths");
  }
  lq_unpack_family(spec, all);
  all->x = lq_doubles(spec, "x", padded * all->columns);
  all->y = lq_doubles(spec, "y", padded);
  all->extra = lq_has(spec, "extra") ? lq_doubles(spec, "extra", padded) : all->y;
  all->weight = lq_doubles(spec, "weight", padded);
  all->tallied = lq_has(spec, "tallied") ? lq_doubles(spec, "tallied", padded) : all->y;
  all->unit_weights = lq_flag(spec, "unit_weights");
}

static void unpack_parts(SEXP spec, int32_t parameters, lq_likelihood *likelihood) {
  const int64_t count = lq_length(spec, "panels", LQ_MAX_DIM);
  const int32_t *const panels = lq_indices(spec, "panels", count, INT32_MAX);
  const int32_t *const kinds = lq_indices(spec, "cases", count, LQ_CASES);
  const int32_t *const firsts = lq_indices(spec, "first_parameters", count, parameters + 1);
  likelihood->parts = lq_alloc(count, sizeof(lq_part));
  int64_t end = 0;
  for (int64_t i = 0; i < count; i++) {
    end += (int64_t)panels[i] * LQ_PANEL;
    likelihood->parts[i] = (lq_part){end, (lq_case)kinds[i], firsts[i]};
  }
  if (end != likelihood->padded_rows) {
    lq_malformed("panels");
  }
}

static void unpack_likelihood(SEXP spec, int32_t parameters, lq_likelihood *likelihood) {
  likelihood->rows = lq_count(spec, "rows", 1, INT32_MAX);
  const int64_t padded = lq_whole_panels(likelihood->rows);
  likelihood->padded_rows = padded;
  unpack_rows(spec, padded, &likelihood->all);
  unpack_parts(lq_field(spec, "parts"), parameters, likelihood);
  likelihood->offset = lq_doubles(spec, "offset", padded * likelihood->all.predictors);
  for (int64_t i = 0; i < padded && !likelihood->has_weight; i++) {
    likelihood->has_weight = likelihood->all.weight[i] != 0;
  }
  lq_tally *const tally = &likelihood->tally;
  tally->weight = lq_number(spec, "total_weight", 0, DBL_MAX);
  tally->distinct = (int32_t)lq_length(spec, "distinct_y", INT32_MAX);
  tally->values = lq_doubles(spec, "distinct_y", tally->distinct);
  tally->weights = lq_doubles(spec, "distinct_weight", tally->distinct);
  if (lq_has(spec, "anchor")) {
    likelihood->anchor = lq_doubles(spec, "anchor", (int64_t)2 * likelihood->all.columns);
  }
}

static void unpack_parameters(SEXP spec, lq_parameters *parameters) {
  parameters->count = (int32_t)lq_length(spec, "links", LQ_MAX_DIM);
  parameters->links = lq_indices(spec, "links", parameters->count, LQ_LINKS);
  parameters->known = lq_doubles(spec, "known", parameters->count);
  for (int32_t k = 0; k < parameters->count; k++) {
    parameters->free += parameters->links[k] != LQ_KNOWN;
    parameters->are_thresholds |= parameters->links[k] >= LQ_FALLING;
  }
  if (parameters->are_thresholds &&
      (parameters->links[0] == LQ_RISING || parameters->free != parameters->count - 1)) {
    lq_malformed("links");
  }
}

static const lq_prior *unpack_priors(SEXP spec, int64_t count) {
  const double *values = lq_doubles(spec, "priors", 4 * count);
  lq_prior *const priors = lq_alloc(count, sizeof(lq_prior));
  for (int64_t i = 0; i < count; i++, values += 4) {
    if (!(values[0] >= LQ_FLAT && values[0] <= LQ_HORSESHOE && values[2] > 0)) {
      lq_malformed("priors");
    }
    priors[i] = (lq_prior){(lq_prior_kind)values[0], values[1], 1 / values[2], values[3]};
  }
  return priors;
}

static void unpack_cells(SEXP spec, int64_t rows, lq_term *term) {
  term->cells = term->levels;
  if (lq_has(spec, "loadings")) {
    term->reports_cells = !lq_flag(spec, "smooth");
    term->cells = term->reports_cells ? term->levels : (int32_t)rows;
    term->loadings = lq_doubles(spec, "loadings", lq_whole_panels(term->cells) * term->levels);
  }
  if (lq_has(spec, "kinship")) {
    term->kinship = lq_doubles(spec, "kinship", (int64_t)term->levels * term->levels);
    term->kin_normaliser = lq_number(spec, "kin_normaliser", -DBL_MAX, DBL_MAX);
  }
  term->level = lq_indices(spec, "level", rows, term->cells);
}

/* Lays out the sds from `next` on, and returns where they end. */
static int64_t unpack_terms(SEXP specs, lq_likelihood *likelihood, int64_t next) {
  lq_term *const terms = lq_alloc(likelihood->term_count, sizeof(lq_term));
  likelihood->terms = terms;
  for (int32_t t = 0; t < likelihood->term_count; t++) {
    SEXP spec = VECTOR_ELT(specs, t);
    lq_term *const term = &terms[t];
    term->predictor = (int32_t)lq_count(spec, "predictor", 1, likelihood->all.predictors) - 1;
    term->size = (int32_t)lq_count(spec, "size", 1, LQ_MAX_TERM_SIZE);
    term->levels = (int32_t)lq_count(spec, "levels", 1, LQ_MAX_DIM);
    unpack_cells(spec, likelihood->rows, term);
    term->z = lq_doubles(spec, "z", likelihood->rows * term->size);
    term->lkj_shape = lq_number(spec, "lkj_shape", DBL_MIN, DBL_MAX);
    if (lq_has(spec, "moments")) {
      term->moments = lq_doubles(spec, "moments", (int64_t)term->size * term->size);
    }
    term->first_sd = (int32_t)next;
    next += term->size;
  }
  return next;
}

static void unpack_horseshoe(SEXP spec, lq_regression *regression) {
  lq_horseshoe *const horseshoe = &regression->horseshoe;
  const int32_t columns = regression->likelihood.all.columns;
  horseshoe->columns = lq_alloc(columns, sizeof(int32_t));
  regression->mixed_rows = lq_alloc(columns, sizeof(int32_t));
  for (int32_t j = 0; j < columns; j++) {
    if (regression->priors[j].kind == LQ_HORSESHOE) {
      horseshoe->columns[horseshoe->count++] = j;
    } else if (regression->basis != NULL) {
      regression->mixed_rows[regression->mixed_count++] = j;
    }
  }
  if (horseshoe->count > 0) {
    horseshoe->priors = unpack_priors(lq_field(spec, "horseshoe"), 3);
  }
}

/* Lays out the coordinates after the sds. Returns where the effects start and, in `end`, where they
 * end. */
static int64_t lay_out(lq_regression *regression, int64_t next, int64_t *end) {
  lq_term *const terms = regression->likelihood.terms;
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    terms[t].first_cor = (int32_t)next;
    next += terms[t].size * (terms[t].size - 1) / 2;
  }
  regression->horseshoe.first = (int32_t)next;
  next += regression->horseshoe.count > 0 ? regression->horseshoe.count + 2 : 0;
  *end = next;
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    terms[t].first = (int32_t)*end;
    *end += (int64_t)terms[t].size * terms[t].levels;
  }
  return next;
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

static void check_kin_rows(const lq_term *term, const lq_sparse *pattern, const int32_t *row_of) {
  const int64_t first = row_of[term->first];
  const int64_t last = first + (int64_t)term->size * term->levels - 1;
  for (int64_t row = first; row <= last; row++) {
    if (last >= pattern->size ||
        lq_sparse_find(pattern, (int32_t)last, (int32_t)row) != pattern->start[row] + last - row) {
      lq_malformed("transport");
    }
  }
}

static const lq_transport *unpack_transport(SEXP spec, const lq_likelihood *likelihood,
                                            int32_t dim) {
  lq_transport *const map = lq_alloc(1, sizeof(lq_transport));
  lq_sparse *const pattern = &map->pattern;
  pattern->size = likelihood->all.columns;
  if (likelihood->term_count > 0) {
    pattern->size += dim - likelihood->terms[0].first;
  }
  pattern->entries = (int32_t)lq_length(spec, "row", INT32_MAX - 1);
  pattern->start = lq_indices(spec, "start", pattern->size + 1, pattern->entries + 1);
  pattern->row = lq_indices(spec, "row", pattern->entries, pattern->size);
  int32_t corner = likelihood->all.columns;
  for (const lq_term *term = likelihood->terms; term < likelihood->terms + likelihood->term_count;
       term++) {
    corner += term->loadings != NULL && !term->reports_cells ? term->levels : 0;
  }
  if (!lq_sparse_prepare(pattern, corner)) {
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
    if (likelihood->terms[t].kinship != NULL) {
      check_kin_rows(&likelihood->terms[t], pattern, row_of);
    }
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
  const int32_t columns = regression->likelihood.all.columns;
  if (regression->transport == NULL || regression->parameters.count != 1 ||
      regression->parameters.are_thresholds || (regression->basis == NULL && columns > 0)) {
    lq_malformed("transport");
  }
  regression->origin = lq_doubles(spec, "origin", columns);
  regression->squares = lq_number(spec, "squares", 0, DBL_MAX);
}

void lq_unpack_regression(SEXP spec, lq_model *model) {
  lq_regression *const regression = &model->regression;
  lq_likelihood *const likelihood = &regression->likelihood;
  lq_parameters *const parameters = &regression->parameters;
  unpack_parameters(lq_field(spec, "parameters"), parameters);
  unpack_likelihood(lq_field(spec, "likelihood"), parameters->count, likelihood);
  const int64_t columns = likelihood->all.columns;
  if ((parameters->are_thresholds && columns == 0) ||
      (model->kind == LQ_MODEL_GLM && parameters->free > 0)) {
    lq_malformed("parameters");
  }
  if (lq_has(spec, "basis")) {
    regression->basis = lq_doubles(spec, "basis", columns * columns);
    regression->lower_basis = transpose_if_upper(regression->basis, columns);
  }
  regression->centres = lq_doubles(spec, "centres", columns);
  regression->intercepts = lq_indices(spec, "intercepts", columns, (int32_t)columns);

  int64_t with_priors = columns;
  if (model->kind != LQ_MODEL_GLM) {
    regression->scaling = lq_number(lq_field(spec, "parameters"), "scaling", -2, 2);
    if (TYPEOF(lq_field(spec, "terms")) != VECSXP) {
      lq_malformed("terms");
    }
    likelihood->term_count = (int32_t)lq_length(spec, "terms", LQ_MAX_DIM);
    with_priors = unpack_terms(lq_field(spec, "terms"), likelihood, columns + parameters->free);
  }
  regression->priors = unpack_priors(spec, with_priors);
  unpack_horseshoe(spec, regression);
  int64_t dim = 0;
  model->global = (int32_t)lay_out(regression, with_priors, &dim);
  if (dim > LQ_MAX_DIM) {
    lq_malformed("dim");
  }
  model->variables = (int32_t)dim;
  if (model->kind != LQ_MODEL_GLM && lq_has(spec, "transport")) {
    regression->transport =
        unpack_transport(lq_field(spec, "transport"), likelihood, model->variables);
  }
  model->pulled = model->kind == LQ_MODEL_MARGINAL ? model->global : model->variables;
  if (model->kind == LQ_MODEL_MARGINAL) {
    unpack_marginal(spec, regression);
    dim = model->global - columns;
    model->integrated = model->variables - (int32_t)dim;
  }
  lq_count(spec, "dim", dim, dim);
}
