#include "entry.h"
#include "memory/arena.h"

#include <math.h>

static const lq_map *unpack_affine_map(SEXP spec, int32_t dim) {
  lq_map *const map = lq_alloc(1, sizeof(lq_map));
  const int64_t entries = lq_field_length(spec, "values", INT32_MAX - 1);
  map->order = lq_field_indices(spec, "order", dim, dim);
  map->shift = lq_field_doubles(spec, "shift", dim);
  map->starts = lq_field_indices(spec, "starts", (int64_t)dim + 1, (int32_t)entries + 1);
  map->columns = lq_field_indices(spec, "columns", entries, dim);
  map->values = lq_field_doubles(spec, "values", entries);
  for (int32_t i = 0; i < dim; i++) {
    if (map->starts[i] >= map->starts[i + 1]) {
      lq_abort_malformed("starts");
    }
  }
  return map;
}

void lq_unpack_custom(SEXP layout, lq_model *model) {
  lq_custom *const custom = lq_alloc(1, sizeof(lq_custom));
  model->data = custom;
  model->regular = false;
  model->calls_r = true;
  model->takes_all_chains = lq_flag(layout, "vectorised");
  custom->reports = lq_has_field(layout, "report");
  if (custom->reports) {
    model->variables = (int32_t)lq_field_integer(layout, "reported", 1, LQ_MAX_DIM);
  }
  custom->map =
      lq_has_field(layout, "map") ? unpack_affine_map(lq_field(layout, "map"), model->dim) : NULL;
  if (lq_has_field(layout, "lower")) {
    custom->lower = lq_field_doubles(layout, "lower", model->dim);
    custom->upper = lq_field_doubles(layout, "upper", model->dim);
  }
  custom->queue = lq_alloc(1, sizeof(lq_queue));
  custom->queue->questions =
      lq_alloc(model->takes_all_chains ? LQ_MAX_CHAINS : 1, sizeof(lq_question));
  lq_unpack_callbacks(layout, model, custom);
}
