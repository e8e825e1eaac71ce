#include "entry.h"
#include "memory/arena.h"

#include <math.h>

static const lq_map *unpack_map(SEXP spec, int32_t dim) {
  lq_map *const map = lq_alloc(1, sizeof(lq_map));
  const int64_t entries = lq_length(spec, "values", INT32_MAX - 1);
  map->order = lq_indices(spec, "order", dim, dim);
  map->shift = lq_doubles(spec, "shift", dim);
  map->starts = lq_indices(spec, "starts", (int64_t)dim + 1, (int32_t)entries + 1);
  map->columns = lq_indices(spec, "columns", entries, dim);
  map->values = lq_doubles(spec, "values", entries);
  for (int32_t i = 0; i < dim; i++) {
    if (map->starts[i] >= map->starts[i + 1]) {
      lq_malformed("starts");
    }
  }
  return map;
}

void lq_unpack_custom(SEXP spec, lq_model *model) {
  lq_custom *const custom = &model->custom;
  custom->vectorised = lq_has(spec, "vectorised") && lq_flag(spec, "vectorised");
  custom->reports = lq_has(spec, "report");
  if (custom->reports) {
    model->variables = (int32_t)lq_length(spec, "variables", LQ_MAX_DIM);
    model->global = model->variables;
  }
  custom->map = lq_has(spec, "map") ? unpack_map(lq_field(spec, "map"), model->dim) : NULL;
  if (lq_has(spec, "lower")) {
    custom->lower = lq_doubles(spec, "lower", model->dim);
    custom->upper = lq_doubles(spec, "upper", model->dim);
  }
  model->pulled = model->dim < model->variables ? model->dim : model->variables;
  if (lq_has(spec, "pulls")) {
    SEXP pulls = lq_field(spec, "pulls");
    model->pulled = (int32_t)lq_length(pulls, "from", model->variables);
    custom->pull_from = lq_indices(pulls, "from", model->pulled, model->dim);
    custom->pull_by = lq_doubles(pulls, "by", model->pulled);
  }
  custom->queue = lq_alloc(1, sizeof(lq_queue));
  custom->queue->questions = lq_alloc(custom->vectorised ? LQ_MAX_CHAINS : 1, sizeof(lq_question));
  lq_unpack_callbacks(spec, model);
}
