#include "entry.h"
#include "memory/arena.h"
#include "runner/path.h"

#include <math.h>

static void unpack_crossed(SEXP spec, lq_model *model) {
  lq_crossed *const table = &model->crossed;
  table->rows = (int32_t)lq_length(spec, "row_sums", LQ_MAX_DIM);
  table->columns = (int32_t)lq_length(spec, "column_sums", LQ_MAX_DIM);
  table->row_sums = lq_doubles(spec, "row_sums", table->rows);
  table->column_sums = lq_doubles(spec, "column_sums", table->columns);
  table->sum_of_squares = lq_number(spec, "sum_of_squares", 0, INFINITY);
  lq_count(spec, "dim", table->rows + table->columns + 3, table->rows + table->columns + 3);
}

static void unpack_double_well(SEXP spec, lq_model *model) {
  model->dim = (int32_t)lq_count(spec, "dim", 1, 1);
}

const lq_model *lq_unpack_model(SEXP call) {
  static const char *const kinds[LQ_MODEL_KINDS] = {"glm",     "mixed",       "marginal",
                                                    "crossed", "double_well", "custom"};
  static void (*const unpack[LQ_MODEL_KINDS])(SEXP, lq_model *) = {
      lq_unpack_regression, lq_unpack_regression, lq_unpack_regression,
      unpack_crossed,       unpack_double_well,   lq_unpack_custom};
  SEXP spec = lq_field(call, "model");
  lq_model *const model = lq_alloc(1, sizeof(lq_model));
  model->kind = (lq_model_kind)lq_choice(spec, "kind", kinds, LQ_MODEL_KINDS);
  model->dim = (int32_t)lq_count(spec, "dim", 1, LQ_MAX_DIM);
  model->variables = model->dim;
  model->global = model->dim;
  model->pulled = model->dim;
  model->cost = lq_number(spec, "cost", 1, 1e15);
  unpack[model->kind](spec, model);
  return model;
}

static const lq_flow *unpack_flow(SEXP spec, int32_t dim) {
  lq_flow *const flow = lq_alloc(1, sizeof(lq_flow));
  const int64_t leaders = lq_length(spec, "order", dim);
  flow->leaders = (int32_t)leaders;
  flow->first = (int32_t)lq_count(spec, "first", 0, dim - leaders);
  flow->order = lq_indices(spec, "order", leaders, flow->leaders);
  flow->warps = lq_unpack_warps(spec, flow->leaders);
  flow->location = lq_doubles(spec, "location", (1 + 2 * leaders) * leaders);
  flow->log_scale = lq_doubles(spec, "log_scale", (1 + 2 * leaders) * leaders);
  if (lq_has(spec, "follower_location")) {
    flow->follower_location = lq_doubles(spec, "follower_location", (1 + leaders) * dim);
    flow->follower_log_scale = lq_doubles(spec, "follower_log_scale", (1 + leaders) * dim);
  }
  return flow;
}

lq_metric lq_unpack_metric(SEXP call, int32_t dim) {
  lq_metric metric = {.centre = NULL};
  if (lq_has(call, "metric")) {
    SEXP spec = lq_field(call, "metric");
    metric.centre = lq_doubles(spec, "centre", dim);
    metric.dense = dim - (int32_t)lq_length(spec, "scale", dim);
    metric.root = lq_doubles(spec, "root", (int64_t)metric.dense * metric.dense);
    metric.scale = lq_doubles(spec, "scale", dim - metric.dense);
    metric.flow = lq_has(spec, "flow") ? unpack_flow(lq_field(spec, "flow"), dim) : NULL;
    metric.rank = (int32_t)lq_length(spec, "gains", dim);
    if (metric.rank > 0) {
      metric.directions = lq_doubles(spec, "directions", (int64_t)dim * metric.rank);
      metric.gains = lq_doubles(spec, "gains", metric.rank);
    }
  }
  return metric;
}

SEXP lqmc_evaluate(SEXP call) {
  lq_points points = {.model = lq_unpack_model(call)};
  const int32_t dim = points.model->dim;
  points.metric = lq_unpack_metric(call, dim);
  points.count = (int32_t)(lq_length(call, "state", INT32_MAX) / dim);
  points.state = lq_doubles(call, "state", (int64_t)points.count * dim);
  const lq_path *const wide = lq_path_for((lq_path_kind)lq_count(call, "path", 0, LQ_PATHS - 1));

  points.reported = (int32_t)lq_count(call, "reported", 0, points.model->variables);

  const char *names[] = {"gradient", "potential",   "variables",      "variances",
                         "pulls",    "coordinates", "model_gradient", ""};
  SEXP result = PROTECT(Rf_mkNamed(VECSXP, names));
  const int64_t by_coordinate[] = {points.count, dim};
  const int64_t by_variable[] = {points.count, points.reported};
  points.gradient = lq_new_doubles(result, "gradient", 2, by_coordinate);
  if (lq_flag(call, "potential")) {
    points.potential = lq_new_doubles(result, "potential", 1, by_coordinate);
  }
  if (points.reported > 0) {
    points.variables = lq_new_doubles(result, "variables", 2, by_variable);
    if (points.model->integrated > 0) {
      points.variances = lq_new_doubles(result, "variances", 2, by_variable);
    }
    points.pulls =
        lq_new_doubles(result, "pulls", 2, (int64_t[]){points.count, points.model->pulled});
  }
  if (lq_flag(call, "coordinates")) {
    points.coordinates = lq_new_doubles(result, "coordinates", 2, by_coordinate);
    points.model_gradient = lq_new_doubles(result, "model_gradient", 2, by_coordinate);
  }
  const bool lone = points.count == 1 || lq_takes_one_point(points.model);
  (lone ? lq_plain_path() : wide)->evaluate(&points, wide);
  UNPROTECT(1);
  return result;
}
