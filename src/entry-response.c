#include "entry.h"
#include "memory/arena.h"

#include <float.h>
#include <math.h>

void lq_unpack_family(SEXP spec, bool drawing, lq_rows *rows) {
  static const char *const zero_models[LQ_ZERO_MODELS] = {"plain", "inflated", "hurdle"};
  rows->family = lq_plain_path()->services->find_family(lq_field_string(spec, "family"));
  lq_require(rows->family >= 0, "family");
  rows->zeros = (lq_zeros)lq_field_choice(spec, "zeros", zero_models, LQ_ZERO_MODELS);
  if (lq_has_field(spec, "varying")) {
    rows->varying = lq_field_indices(spec, "varying", LQ_ROW_PARAMETERS, rows->predictors);
  }
  rows->ceiling = lq_field_number(spec, "ceiling", DBL_MIN, DBL_MAX);
  rows->power = lq_field_number(spec, "power", -1, 2);
  rows->truncated = lq_flag(spec, "truncated");
  rows->span = (int32_t)lq_field_integer(spec, "span", 0, LQ_MAX_SPAN);
  lq_require(lq_plain_path()->services->configure_rows(rows, drawing), "span");
}

const lq_prior *lq_unpack_priors(SEXP spec, int64_t count) {
  const double *values = lq_field_doubles(spec, "priors", 4 * count);
  lq_prior *const priors = lq_alloc(count, sizeof(lq_prior));
  for (int64_t i = 0; i < count; i++, values += 4) {
    lq_require(values[0] >= LQ_FLAT && values[0] < LQ_PRIOR_KINDS && values[2] > 0, "priors");
    priors[i] = (lq_prior){(lq_prior_kind)values[0], values[1], 1 / values[2], values[3]};
  }
  return priors;
}

enum { MOST_NODES = 4096, MOST_CORRELATED = 32 };

const lq_program *lq_unpack_nonlinear_program(SEXP spec, int64_t rows, int32_t predictors) {
  if (!lq_has_field(spec, "program")) {
    return NULL;
  }
  SEXP own = lq_field(spec, "program");
  lq_program *const program = lq_alloc(1, sizeof(lq_program));
  const int32_t nodes = program->nodes = (int32_t)lq_field_length(own, "operations", MOST_NODES);
  const int64_t columns = lq_field_integer(own, "column_count", 0, MOST_NODES);
  program->operations = lq_field_indices(own, "operations", nodes, LQ_OPERATIONS);
  program->left = lq_field_indices(own, "left", nodes, MOST_NODES);
  program->right = lq_field_indices(own, "right", nodes, MOST_NODES);
  program->constants = lq_field_doubles(own, "constants", nodes);
  program->parameters = (int32_t)lq_field_integer(own, "parameters", 1, nodes);
  program->copies = (int32_t)lq_field_integer(own, "copies", 1,
                                              predictors < MOST_NODES ? predictors : MOST_NODES);
  program->rows = rows;
  program->columns = lq_field_doubles(own, "columns", rows * columns);
  for (int32_t n = 0; n < nodes; n++) {
    const int32_t operation = program->operations[n];
    const int64_t bound = operation == LQ_PARAMETER ? program->parameters
                          : operation == LQ_COLUMN  ? columns
                                                    : n;
    lq_require(operation == LQ_CONSTANT || program->left[n] < bound, "program");
    lq_require(operation < LQ_ADD || program->right[n] < n, "program");
  }
  return program;
}

/* Reads a family's parameters, whose coordinates lie between the coefficients and the random
 * effects. */
static void unpack_parameters(SEXP spec, int32_t columns, int32_t coordinates, int32_t span,
                              lq_parameters *parameters) {
  parameters->count = (int32_t)lq_field_length(spec, "links", LQ_MAX_DIM);
  parameters->links = lq_field_indices(spec, "links", parameters->count, LQ_LINKS);
  parameters->known = lq_field_doubles(spec, "known", parameters->count);
  parameters->scaling = lq_field_number(spec, "scaling", -2, 2);
  for (int32_t k = 0; k < parameters->count; k++) {
    parameters->free += parameters->links[k] != LQ_KNOWN;
    parameters->are_thresholds |= parameters->links[k] >= LQ_THRESHOLD_BELOW &&
                                  parameters->links[k] <= LQ_THRESHOLD_UNORDERED;
    if (parameters->links[k] == LQ_SIMPLEX) {
      lq_require(span > 0 && parameters->count % span == 0, "span");
      parameters->span = span;
      parameters->log_gamma_span = lgamma(span);
      parameters->linear_simplex = lq_flag(spec, "linear_simplex");
    }
  }
  lq_require(!parameters->are_thresholds ||
                 (columns > 0 && parameters->links[0] != LQ_THRESHOLD_ABOVE &&
                  parameters->free < parameters->count),
             "links");
  parameters->first =
      (int32_t)lq_field_integer(spec, "first", columns, coordinates - parameters->free);
  if (parameters->are_thresholds) {
    parameters->origin = (int32_t)lq_field_integer(spec, "origin", 0, columns - 1);
  }
  parameters->priors = lq_unpack_priors(spec, parameters->free);
}

/* Reads the division of a response's observations into consecutive runs of one kind, such as
 * observed or right-censored: see lq_part. */
static void unpack_parts(SEXP spec, int64_t padded_rows, lq_response *response) {
  const int64_t count = lq_field_length(spec, "panels", LQ_MAX_DIM);
  const int32_t *const panels = lq_field_indices(spec, "panels", count, INT32_MAX);
  const int32_t *const kinds = lq_field_indices(spec, "cases", count, LQ_CASES);
  const int32_t *const firsts = lq_field_indices(
      spec, "first_parameters", count, response->parameters.count - response->all.span + 1);
  const int32_t *const absent = lq_field_indices(spec, "absent", count, 2);
  response->part_count = (int32_t)count;
  response->parts = lq_alloc(count, sizeof(lq_part));
  int64_t end = 0;
  for (int64_t i = 0; i < count; i++) {
    end += (int64_t)panels[i] * LQ_PANEL;
    response->parts[i] = (lq_part){end, (lq_case)kinds[i], firsts[i], absent[i] == 1};
  }
  lq_require(end == padded_rows, "panels");
}

static void unpack_response(SEXP spec, const lq_predictors *predictors, int32_t coordinates,
                            lq_response *response) {
  const int64_t padded = predictors->padded_rows;
  lq_rows *const all = &response->all;
  all->predictors = (int32_t)lq_field_integer(spec, "predictors", 1, predictors->count);
  response->program = lq_unpack_nonlinear_program(spec, predictors->rows, all->predictors);
  lq_unpack_family(spec, false, all);
  all->columns = lq_field_doubles(spec, "row_columns", padded * all->width);
  all->y = lq_field_doubles(spec, "y", padded);
  all->extra = lq_has_field(spec, "extra") ? lq_field_doubles(spec, "extra", padded) : all->y;
  all->weight = lq_field_doubles(spec, "weight", padded);
  all->tallied = lq_has_field(spec, "tallied") ? lq_field_doubles(spec, "tallied", padded) : all->y;
  all->log_factors =
      lq_has_field(spec, "log_factors") ? lq_field_doubles(spec, "log_factors", padded) : NULL;
  all->unit_weights = lq_flag(spec, "unit_weights");
  unpack_parameters(lq_field(spec, "parameters"), predictors->columns, coordinates, all->span,
                    &response->parameters);
  unpack_parts(lq_field(spec, "parts"), padded, response);

  lq_tally *const tally = &response->tally;
  tally->weight = lq_field_number(spec, "total_weight", 0, DBL_MAX);
  tally->distinct = (int32_t)lq_field_length(spec, "distinct_y", INT32_MAX);
  tally->values = lq_field_doubles(spec, "distinct_y", tally->distinct);
  tally->weights = lq_field_doubles(spec, "distinct_weight", tally->distinct);
  if (lq_has_field(spec, "anchor")) {
    response->anchor = lq_field_doubles(spec, "anchor", (int64_t)2 * predictors->columns);
  }
}

void lq_unpack_responses(SEXP layout, const lq_predictors *predictors, int32_t coordinates,
                         lq_responses *responses) {
  responses->count = lq_field_list_length(layout, "responses");
  responses->each = lq_alloc(responses->count, sizeof(lq_response));
  int32_t used = 0;
  for (int32_t r = 0; r < responses->count && used < predictors->count; r++) {
    lq_response *const response = &responses->each[r];
    unpack_response(VECTOR_ELT(lq_field(layout, "responses"), r), predictors, coordinates,
                    response);
    for (int64_t i = 0; i < predictors->padded_rows && !responses->has_weight; i++) {
      responses->has_weight = response->all.weight[i] != 0;
    }
    response->first_predictor = used;
    used += lq_predictor_count(response);
    lq_require(response->part_count == responses->each->part_count, "parts");
    for (int32_t part = 0; part < response->part_count; part++) {
      lq_require(response->parts[part].end == responses->each->parts[part].end, "parts");
    }
  }
  lq_require(used == predictors->count && responses->each[responses->count - 1].parts != NULL,
             "responses");
  responses->correlation = (int32_t)lq_field_integer(layout, "residual_term", 0, LQ_MAX_DIM) - 1;
  lq_require(responses->correlation < 0 || responses->count <= MOST_CORRELATED, "responses");
}
