/* Reads the description of a regression that regression_layout() builds in R. The R code chooses
 * the position of every variable, and this file checks only that each position is in range. */
#include "entry.h"
#include "memory/arena.h"

#include <float.h>
#include <math.h>

/* Reads each observation's grouping levels and model-matrix entries for one term, and the linear
 * predictor to which each of the term's columns contributes. */
static void unpack_levels_and_z(SEXP spec, const lq_predictors *predictors, lq_effects *set) {
  set->predictors = lq_field_indices(spec, "predictors", set->size, predictors->count);
  set->memberships =
      (int32_t)lq_field_integer(spec, "memberships", 1, set->loadings == NULL ? LQ_MAX_DIM : 1);
  set->level = lq_field_indices(spec, "level", predictors->rows * set->memberships, set->cells);
  set->z = lq_field_doubles(spec, "z", predictors->rows * set->size * set->memberships);
}

static void unpack_effects(SEXP spec, const lq_predictors *predictors, int32_t variables,
                           lq_effects *set) {
  set->size = (int32_t)lq_field_integer(spec, "size", 1, variables);
  set->levels = (int32_t)lq_field_integer(spec, "levels", 1, variables / set->size);
  set->first = (int32_t)lq_field_integer(spec, "first", predictors->columns,
                                         variables - set->size * set->levels);
  set->cells = set->levels;
  if (lq_has_field(spec, "loadings")) {
    set->reports_cells = lq_flag(spec, "reports_cells");
    set->cells = set->reports_cells ? set->levels : (int32_t)predictors->rows;
    set->loadings =
        lq_field_doubles(spec, "loadings", lq_round_up_to_panels(set->cells) * set->levels);
  }
  if (lq_has_field(spec, "uncentring")) {
    set->uncentring = lq_field_doubles(spec, "uncentring", (int64_t)set->size * set->size);
  }
  unpack_levels_and_z(spec, predictors, set);
}

static void unpack_monotonic(SEXP spec, const lq_predictors *predictors, lq_effects *set,
                             lq_monotonic *monotonic) {
  set->size = 1;
  set->levels = set->cells = (int32_t)lq_field_integer(spec, "cells", 1, LQ_MAX_DIM);
  unpack_levels_and_z(spec, predictors, set);
  monotonic->term = (int32_t)lq_field_integer(spec, "term", 0, LQ_MAX_DIM);
  monotonic->coefficient =
      (int32_t)lq_field_integer(spec, "coefficient", 0, predictors->columns - 1);
}

static void unpack_predictor_column_ranges(SEXP spec, int32_t variables,
                                           lq_predictors *predictors) {
  predictors->count = (int32_t)lq_field_length(spec, "widths", LQ_MAX_DIM);
  lq_require(predictors->count > 0, "widths");
  predictors->columns = (int32_t)lq_field_integer(spec, "columns", 0, variables);
  const int32_t *const widths = lq_field_indices(spec, "widths", predictors->count, variables + 1);
  const int32_t *const firsts = lq_field_indices(spec, "firsts", predictors->count, variables + 1);
  lq_span *const spans = lq_alloc(predictors->count, sizeof(lq_span));
  for (int32_t k = 0; k < predictors->count; k++) {
    spans[k] = (lq_span){firsts[k], firsts[k] + widths[k]};
    lq_require(spans[k].to <= predictors->columns, "widths");
  }
  predictors->spans = spans;
}

void lq_unpack_predictors(SEXP spec, int32_t variables, lq_predictors *predictors) {
  predictors->rows = lq_field_integer(spec, "rows", 1, INT32_MAX);
  predictors->padded_rows = lq_round_up_to_panels(predictors->rows);
  unpack_predictor_column_ranges(spec, variables, predictors);
  predictors->x = lq_field_doubles(spec, "x", predictors->padded_rows * predictors->columns);
  predictors->offset =
      lq_field_doubles(spec, "offset", predictors->padded_rows * predictors->count);
  predictors->effect_sets = lq_field_list_length(spec, "effects");
  const int32_t monotonic = lq_field_list_length(spec, "monotonic");
  predictors->all_sets = predictors->effect_sets + monotonic;
  predictors->monotonic = lq_alloc(monotonic, sizeof(lq_monotonic));
  predictors->effects = lq_alloc(predictors->all_sets, sizeof(lq_effects));
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    unpack_effects(VECTOR_ELT(lq_field(spec, "effects"), t), predictors, variables,
                   &predictors->effects[t]);
  }
  for (int32_t t = 0; t < monotonic; t++) {
    unpack_monotonic(VECTOR_ELT(lq_field(spec, "monotonic"), t), predictors,
                     &predictors->effects[predictors->effect_sets + t], &predictors->monotonic[t]);
  }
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

static void unpack_coefficients(SEXP spec, int32_t count, lq_coefficients *coefficients) {
  coefficients->count = count;
  const int32_t centred = coefficients->centred_count =
      (int32_t)lq_field_length(spec, "centred", count);
  coefficients->centred = lq_field_indices(spec, "centred", centred, count);
  coefficients->centring = lq_field_doubles(spec, "centring", (int64_t)count * centred);
  const int32_t discs = coefficients->disc_count =
      (int32_t)lq_field_integer(spec, "discs", 0, count);
  coefficients->scaled_by = lq_field_indices(spec, "scaled_by", count, discs + 1);
  coefficients->disc_means = lq_field_doubles(spec, "disc_means", (int64_t)count * discs);
  coefficients->priors = lq_unpack_priors(spec, count);
  if (lq_has_field(spec, "basis")) {
    coefficients->basis = lq_field_doubles(spec, "basis", (int64_t)count * count);
    coefficients->lower_basis = transpose_if_upper(coefficients->basis, count);
    coefficients->mixed_count = (int32_t)lq_field_length(spec, "mixed_rows", count);
    coefficients->mixed_rows =
        lq_field_indices(spec, "mixed_rows", coefficients->mixed_count, count);
  }
}

static void unpack_restrictions(SEXP layout, const char *name, int32_t width,
                                lq_restrictions *restrictions) {
  if (!lq_has_field(layout, name)) {
    return;
  }
  SEXP spec = lq_field(layout, name);
  const int64_t count = restrictions->count = (int32_t)lq_field_length(spec, "variables", width);
  restrictions->width = width;
  restrictions->variables = lq_field_indices(spec, "variables", count, width);
  restrictions->weights = lq_field_doubles(spec, "weights", count * width);
  restrictions->directions = lq_field_doubles(spec, "directions", count * width);
  restrictions->each = lq_alloc(count, sizeof(lq_restriction));
  for (int64_t k = 0; k < count; k++) {
    restrictions->each[k] = (lq_restriction){
        lq_field_doubles(spec, "lower", count)[k],     lq_field_doubles(spec, "upper", count)[k],
        lq_field_doubles(spec, "centre", count)[k],    lq_field_doubles(spec, "rate", count)[k],
        lq_field_doubles(spec, "shift", count)[k],     lq_field_doubles(spec, "softness", count)[k],
        lq_field_doubles(spec, "potential", count)[k], lq_field_doubles(spec, "least", count)[k],
        lq_field_doubles(spec, "greatest", count)[k]};
  }
}

static void unpack_term(SEXP spec, const lq_model *model, lq_term *term) {
  term->hyperparameters = (int32_t)lq_field_length(spec, "positions", LQ_MAX_DIM);
  term->positions =
      lq_field_indices(spec, "positions", term->hyperparameters, model->differentiated);
  term->priors = lq_unpack_priors(spec, term->hyperparameters);
  term->constant_count = (int32_t)lq_field_length(spec, "constants", LQ_MAX_DIM);
  term->constants = lq_field_doubles(spec, "constants", term->constant_count);
  const int32_t entries = (int32_t)lq_field_length(spec, "weights", INT32_MAX - 1);
  term->values = (int32_t)lq_field_length(spec, "starts", LQ_MAX_DIM) - 1;
  term->starts = lq_field_indices(spec, "starts", term->values + 1, entries + 1);
  term->first = lq_field_indices(spec, "first", entries, model->variables);
  term->second = lq_field_indices(spec, "second", entries, model->variables);
  term->weights = lq_field_doubles(spec, "weights", entries);
  term->kind = lq_plain_path()->services->find_term_kind(lq_field_string(spec, "precision"), term);
  lq_require(term->values > 0 && term->starts[term->values] == entries && term->kind >= 0, "terms");
}

static void require_term_value_count(const lq_terms *terms, int32_t term, int32_t count) {
  lq_require(term < terms->count && terms->each[term].values == count, "terms");
}

/* Checks that every entry of term t's prior precision matrix has its row and column among the
 * term's own random effects, `set`. This is required if the term's model-matrix columns have been
 * centred. */
static void check_precision_within_term(const lq_effects *set, const lq_terms *terms, int32_t t) {
  lq_require(t < terms->count, "terms");
  const lq_term *const term = &terms->each[t];
  const int32_t end = set->first + set->size * set->levels;
  for (int32_t e = 0; e < term->starts[term->values]; e++) {
    lq_require(term->first[e] >= set->first && term->first[e] < end &&
                   term->second[e] >= set->first && term->second[e] < end,
               "terms");
  }
}

/* Centred random effects, monotonic effects and residual correlations each refer by index to an
 * element of regression->terms, which describes their hyperparameters. Checks that each such
 * element exists and has the expected dimensions. */
static void check_referenced_terms(const lq_regression *regression) {
  const lq_predictors *const predictors = &regression->predictors;
  const lq_responses *const responses = &regression->responses;
  for (int32_t t = 0; t < predictors->effect_sets; t++) {
    if (predictors->effects[t].uncentring != NULL) {
      check_precision_within_term(&predictors->effects[t], &regression->terms, t);
    }
  }
  for (int32_t t = predictors->effect_sets; t < predictors->all_sets; t++) {
    require_term_value_count(&regression->terms,
                             predictors->monotonic[t - predictors->effect_sets].term,
                             predictors->effects[t].cells);
  }
  if (responses->correlation >= 0) {
    require_term_value_count(&regression->terms, responses->correlation,
                             responses->count * (responses->count - 1) / 2);
  }
}

static bool has_one_linear_response(const lq_regression *regression) {
  return regression->responses.count == 1 && regression->responses.each->program == NULL &&
         regression->predictors.all_sets == regression->predictors.effect_sets;
}

/* Reads everything that the plain, marginal and quadrature forms of a regression have in common. */
static lq_regression *unpack_parts(SEXP layout, lq_model *model) {
  lq_regression *const regression = lq_alloc(1, sizeof(lq_regression));
  model->data = regression;
  model->variables = (int32_t)lq_field_integer(layout, "variables", 1, LQ_MAX_DIM);
  lq_unpack_predictors(lq_field(layout, "predictors"), model->variables, &regression->predictors);
  const int32_t columns = regression->predictors.columns;
  unpack_coefficients(lq_field(layout, "coefficients"), columns, &regression->coefficients);
  regression->hyperparameters =
      (int32_t)lq_field_integer(layout, "hyperparameters", 0, model->variables - columns);
  model->differentiated = columns + regression->hyperparameters;
  unpack_restrictions(layout, "of_coefficients", columns, &regression->of_coefficients);
  unpack_restrictions(layout, "of_hyperparameters", regression->hyperparameters,
                      &regression->of_hyperparameters);
  lq_unpack_responses(layout, &regression->predictors, model->differentiated,
                      &regression->responses);
  regression->reordered = (int32_t)lq_field_length(layout, "order", model->differentiated);
  regression->order =
      lq_field_indices(layout, "order", regression->reordered, regression->reordered);

  lq_terms *const terms = &regression->terms;
  terms->count = lq_field_list_length(layout, "terms");
  terms->each = lq_alloc(terms->count, sizeof(lq_term));
  for (int32_t t = 0; t < terms->count; t++) {
    unpack_term(VECTOR_ELT(lq_field(layout, "terms"), t), model, &terms->each[t]);
  }
  check_referenced_terms(regression);
  if (lq_has_field(layout, "approximation")) {
    regression->approximation =
        lq_unpack_approximation(lq_field(layout, "approximation"), regression, model->variables);
  }
  return regression;
}

void lq_unpack_regression(SEXP layout, lq_model *model) {
  const lq_regression *const regression = unpack_parts(layout, model);
  lq_require(model->dim == model->variables, "dim");
  model->regular = lq_flag(layout, "regular");
  model->has_controls = regression->approximation != NULL;
  const bool batches = regression->predictors.columns == model->dim &&
                       regression->predictors.count == 1 && regression->approximation == NULL &&
                       regression->of_coefficients.count == 0 && model->regular;
  model->batch_rows = batches ? regression->predictors.rows : 0;
}

void lq_unpack_marginal_regression(SEXP layout, lq_model *model) {
  const lq_regression *const regression = unpack_parts(layout, model);
  lq_require(model->dim == regression->hyperparameters && regression->of_coefficients.count == 0,
             "dim");
  lq_require(regression->approximation != NULL && regression->approximation->origin != NULL,
             "approximation");
  model->integrated = model->variables - model->dim;
  model->normal_given = true;
}

/* Returns true if random-effect term t can be integrated out by quadrature. Its effects must be
 * independent a priori with a common variance, and must occupy the first rows of the normal
 * approximation's Cholesky factor. */
static bool suits_quadrature(const lq_regression *regression, int32_t t) {
  const lq_effects *const set = &regression->predictors.effects[t];
  const lq_term *const term = &regression->terms.each[t];
  bool suits = regression->approximation != NULL && has_one_linear_response(regression) &&
               set->size == 1 && set->memberships == 1 && set->loadings == NULL &&
               set->first >= regression->predictors.columns + regression->hyperparameters &&
               term->values == 1 && term->starts[1] == set->levels;
  for (int32_t j = 0; suits && j < set->levels; j++) {
    suits = regression->approximation->place[j] == set->first + j && term->weights[j] == 1 &&
            term->first[j] == set->first + j && term->second[j] == set->first + j;
  }
  return suits;
}

void lq_unpack_quadrature(SEXP layout, lq_model *model) {
  lq_regression *const regression = unpack_parts(layout, model);
  SEXP spec = lq_field(layout, "quadrature");
  lq_levels *const levels = lq_alloc(1, sizeof(lq_levels));
  levels->term = (int32_t)lq_field_integer(spec, "term", 1, regression->predictors.effect_sets) - 1;
  lq_require(levels->term < regression->terms.count && suits_quadrature(regression, levels->term),
             "quadrature");
  levels->accuracy = lq_field_number(spec, "accuracy", 1, 30);
  levels->widest = lq_field_number(spec, "widest", DBL_MIN, INFINITY);
  levels->concave = lq_flag(spec, "concave");
  lq_sort_by_level(&regression->predictors, regression->responses.each, levels);
  regression->levels = levels;
  model->integrated = levels->count;
  model->has_controls = true;
  lq_require(model->dim == model->variables - model->integrated, "dim");
}
