#include "quadrature/levels.h"

#include "memory/arena.h"

static const double *sorted_columns(const double *values, int64_t width, const lq_levels *levels,
                                    int64_t rows) {
  double *const sorted = lq_alloc((levels->rows + 1) * width, sizeof(double));
  for (int64_t i = 0; i < rows * width; i++) {
    sorted[levels->position[i / width] * width + i % width] = values[i];
  }
  return sorted;
}

static const double *sorted_copy(const double *values, const lq_levels *levels, int64_t rows) {
  return sorted_columns(values, 1, levels, rows);
}

/* Sorts the observations by level with a stable counting sort, so that within a level they stay
 * ordered by part (a run with one kind of censoring and one set of family parameters). Returns
 * the part of each sorted observation. */
static const int32_t *sort_rows_by_level(const lq_effects *set, const lq_response *response,
                                         int64_t rows, lq_levels *levels) {
  const double *const weight = response->all.weight;
  int32_t *const next = lq_alloc(set->levels + 2, sizeof(int32_t));
  for (int64_t i = 0; i < rows; i++) {
    next[set->level[i] + 2] += weight[i] != 0;
  }
  for (int32_t j = 0; j < set->levels; j++) {
    levels->most_rows = next[j + 2] > levels->most_rows ? next[j + 2] : levels->most_rows;
    next[j + 2] += next[j + 1];
  }
  levels->rows = next[set->levels + 1];
  int32_t *const position = lq_alloc(rows, sizeof(int32_t));
  int32_t *const part_of = lq_alloc(levels->rows + 1, sizeof(int32_t));
  int32_t part = 0;
  for (int64_t i = 0; i < rows; i++) {
    while (i >= response->parts[part].end) {
      part++;
    }
    position[i] = weight[i] != 0 ? next[set->level[i] + 1]++ : (int32_t)levels->rows;
    part_of[position[i]] = part;
  }
  levels->position = position;
  levels->first_row = next;
  return part_of;
}

/* Splits each level's observations into segments: runs of at most LQ_CHUNK with one kind of
 * censoring and one set of family parameters. Returns the number of segments, and writes them to
 * `segments` unless it is NULL. */
static int32_t split_into_segments(const lq_levels *levels, const lq_response *response,
                                   const int32_t *part_of, int32_t *first_segment,
                                   lq_segment *segments) {
  int32_t count = 0;
  for (int32_t j = 0; j < levels->count; j++) {
    const int32_t last = levels->first_row[j + 1];
    for (int32_t first = levels->first_row[j], end = first; first < last; first = end, count++) {
      while (end < last && end - first < LQ_CHUNK && part_of[end] == part_of[first]) {
        end++;
      }
      if (segments != NULL) {
        const lq_part *const part = &response->parts[part_of[first]];
        segments[count] = (lq_segment){first, end - first, part->kind, part->first_parameter};
      }
    }
    first_segment[j + 1] = count;
  }
  return count;
}

void lq_sort_by_level(const lq_predictors *predictors, const lq_response *response,
                      lq_levels *levels) {
  const lq_effects *const set = &predictors->effects[levels->term];
  const lq_rows *const all = &response->all;
  const int64_t rows = predictors->rows;
  levels->count = set->levels;
  const int32_t *const part_of = sort_rows_by_level(set, response, rows, levels);
  levels->loading = sorted_copy(set->z, levels, rows);
  lq_rows sorted = *all;
  sorted.y = sorted_copy(all->y, levels, rows);
  sorted.weight = sorted_copy(all->weight, levels, rows);
  sorted.extra = all->extra == all->y ? sorted.y : sorted_copy(all->extra, levels, rows);
  sorted.tallied = all->tallied == all->y ? sorted.y : sorted_copy(all->tallied, levels, rows);
  sorted.log_factors =
      all->log_factors == NULL ? NULL : sorted_copy(all->log_factors, levels, rows);
  sorted.columns = all->width > 0 ? sorted_columns(all->columns, all->width, levels, rows) : NULL;
  levels->sorted = sorted;
  levels->shifts_alike = predictors->count == 1 && all->zeros == LQ_PLAIN_ZEROS && !all->truncated;
  for (int32_t part = 0; part < response->part_count; part++) {
    levels->shifts_alike &= response->parts[part].kind == LQ_OBSERVED;
  }
  for (int64_t i = 0; i < levels->rows; i++) {
    levels->shifts_alike &= levels->loading[i] == 1;
  }

  int32_t *const first_segment = lq_alloc(levels->count + 1, sizeof(int32_t));
  lq_segment *const segments = lq_alloc(
      split_into_segments(levels, response, part_of, first_segment, NULL), sizeof(lq_segment));
  split_into_segments(levels, response, part_of, first_segment, segments);
  levels->first_segment = first_segment;
  levels->segments = segments;
}
