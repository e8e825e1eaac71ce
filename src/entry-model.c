#include "entry.h"
#include "memory/arena.h"
#include "runner/path.h"

#include <math.h>

static void unpack_crossed_effects_model(SEXP layout, lq_model *model) {
  lq_crossed *const table = lq_alloc(1, sizeof(lq_crossed));
  table->rows = (int32_t)lq_field_length(layout, "row_sums", LQ_MAX_DIM);
  table->columns = (int32_t)lq_field_length(layout, "column_sums", LQ_MAX_DIM);
  table->row_sums = lq_field_doubles(layout, "row_sums", table->rows);
  table->column_sums = lq_field_doubles(layout, "column_sums", table->columns);
  table->sum_of_squares = lq_field_number(layout, "sum_of_squares", 0, INFINITY);
  model->data = table;
  lq_require(model->dim == table->rows + table->columns + 3, "dim");
}

static void unpack_double_well(SEXP layout, lq_model *model) {
  (void)layout;
  lq_require(model->dim == 1, "dim");
}

/* Reads a model from R. By default its reported variables are its coordinates, and the reader
 * for each kind of model overrides this where necessary. */
const lq_model *lq_unpack_model(SEXP call) {
  static const char *const kinds[LQ_MODEL_KINDS] = {"regression", "marginal",    "quadrature",
                                                    "crossed",    "double_well", "custom"};
  static void (*const unpack[LQ_MODEL_KINDS])(SEXP, lq_model *) = {
      lq_unpack_regression, lq_unpack_marginal_regression,
      lq_unpack_quadrature, unpack_crossed_effects_model,
      unpack_double_well,   lq_unpack_custom};
  SEXP spec = lq_field(call, "model");
  SEXP layout = lq_field(spec, "layout");
  lq_model *const model = lq_alloc(1, sizeof(lq_model));
  model->kind = lq_field_choice(layout, "kind", kinds, LQ_MODEL_KINDS);
  model->dim = (int32_t)lq_field_integer(spec, "dim", 1, LQ_MAX_DIM);
  model->variables = model->dim;
  model->differentiated = model->dim;
  model->cost = lq_field_number(spec, "cost", 1, 1e15);
  model->regular = true;
  unpack[model->kind](layout, model);
  model->first_effect = (int32_t)lq_field_integer(spec, "before_effects", 0, model->variables);
  return model;
}

static const lq_flow *unpack_flow(SEXP spec, int32_t dim) {
  lq_flow *const flow = lq_alloc(1, sizeof(lq_flow));
  const int64_t count = lq_field_length(spec, "order", dim);
  const int64_t parents = lq_field_integer(spec, "parents", 0, count);
  flow->count = (int32_t)count;
  flow->parents = (int32_t)parents;
  flow->first = (int32_t)lq_field_integer(spec, "first", 0, dim - count);
  flow->order = lq_field_indices(spec, "order", count, flow->count);
  flow->maps = lq_unpack_monotone_maps(spec, flow->count);
  flow->location = lq_field_doubles(spec, "location", (1 + 2 * parents) * count);
  flow->log_scale = lq_field_doubles(spec, "log_scale", (1 + 2 * parents) * count);
  if (lq_has_field(spec, "other_location")) {
    flow->other_location = lq_field_doubles(spec, "other_location", (1 + parents) * dim);
    flow->other_log_scale = lq_field_doubles(spec, "other_log_scale", (1 + parents) * dim);
  }
  return flow;
}

lq_metric lq_unpack_metric(SEXP call, int32_t dim) {
  lq_metric metric = {.centre = NULL};
  if (lq_has_field(call, "metric")) {
    SEXP spec = lq_field(call, "metric");
    metric.centre = lq_field_doubles(spec, "centre", dim);
    metric.dense = dim - (int32_t)lq_field_length(spec, "scale", dim);
    metric.root = lq_field_doubles(spec, "root", (int64_t)metric.dense * metric.dense);
    metric.scale = lq_field_doubles(spec, "scale", dim - metric.dense);
    metric.flow = lq_has_field(spec, "flow") ? unpack_flow(lq_field(spec, "flow"), dim) : NULL;
    metric.rank = (int32_t)lq_field_length(spec, "gains", dim);
    if (metric.rank > 0) {
      metric.directions = lq_field_doubles(spec, "directions", (int64_t)dim * metric.rank);
      metric.gains = lq_field_doubles(spec, "gains", metric.rank);
    }
  }
  return metric;
}

const lq_path *lq_unpack_simd_path(SEXP call) {
  return lq_path_for((lq_path_kind)lq_field_integer(call, "path", 0, LQ_PATHS - 1));
}

SEXP lqmc_evaluate(SEXP call) {
  lq_points points = {.model = lq_unpack_model(call)};
  const int32_t dim = points.model->dim;
  points.metric = lq_unpack_metric(call, dim);
  points.count = (int32_t)(lq_field_length(call, "state", INT32_MAX) / dim);
  points.state = lq_field_doubles(call, "state", (int64_t)points.count * dim);
  const lq_path *const wide = lq_unpack_simd_path(call);

  points.reported = (int32_t)lq_field_integer(call, "reported", 0, points.model->variables);

  const char *names[] = {"gradient",     "potential", "variables",   "variances",
                         "by_variables", "controls",  "coordinates", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const int64_t by_coordinate[] = {points.count, dim};
  const int64_t by_variable[] = {points.count, points.reported};
  if (lq_has_field(call, "model_gradient")) {
    points.model_gradient = lq_field_doubles(call, "model_gradient", (int64_t)points.count * dim);
    lq_require(points.reported == 0 && !lq_flag(call, "potential"), "model_gradient");
  }
  if (lq_flag(call, "gradient")) {
    points.gradient = lq_new_array_field(result, "gradient", 2, by_coordinate);
  }
  if (lq_flag(call, "potential")) {
    points.potential = lq_new_array_field(result, "potential", 1, by_coordinate);
  }
  if (points.reported > 0) {
    points.variables = lq_new_array_field(result, "variables", 2, by_variable);
    if (points.model->integrated > 0) {
      points.variances = lq_new_array_field(result, "variances", 2, by_variable);
    }
  }
  if (points.reported > 0 && points.gradient != NULL) {
    points.by_variables = lq_new_array_field(
        result, "by_variables", 2, (int64_t[]){points.count, points.model->differentiated});
    if (lq_flag(call, "controls") && points.model->has_controls) {
      points.controls = lq_new_array_field(result, "controls", 2, by_variable);
    }
  }
  if (lq_flag(call, "coordinates")) {
    points.coordinates = lq_new_array_field(result, "coordinates", 2, by_coordinate);
  }
  const bool lone = points.count == 1 || lq_calls_r_per_point(points.model);
  (lone ? lq_plain_path() : wide)->evaluate(&points, wide);
  UNPROTECT(1);
  return result;
}
