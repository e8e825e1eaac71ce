/* The negative log-likelihood of one level's observations, as a function of the level's random
 * effect. Its derivatives with respect to the linear predictors and the family's parameters are
 * called "scores" here. This file averages them over the quadrature nodes, weighting each node by
 * the effect's conditional density. By Fisher's identity, these averages are the derivatives of the
 * negative log-likelihood with the effect integrated out. */
#ifndef LQMC_QUADRATURE_LEVEL_DENSITY_H
#define LQMC_QUADRATURE_LEVEL_DENSITY_H

#include "quadrature/levels.h"
#include "response/likelihood.h"

typedef struct {
  vec centre; /* the central quadrature node for the current level's random effect */
  vec totals[SHIFT_TOTALS];
  /* Some families have faster likelihood routines for a random effect that adds the same amount to
   * the linear predictor of every observation in a level. `shifts` points to these, or is NULL if
   * they do not apply to the current level. The routines precompute values for the whole level in
   * `totals`, and values for each observation in `opened`. */
  const shift_methods *shifts;
  vec *opened;
  const lq_levels *levels;
  const parameter *parameters;
  /* The linear predictors without the random effect, with the observations sorted by level.
   * Observations of weight 0 are left out of the levels, and all map to one spare entry at the end
   * of each predictor. write_level_gradient() overwrites a level's entries with the derivatives of
   * the negative log-likelihood with respect to them. */
  vec *eta;
  vec *last; /* the derivatives (scores) at the most recent quadrature nodes */
  vec *sums;
  lq_rows rows; /* the observations of the current level */
  int32_t level;
  /* the number of derivatives in `last`: observations x predictors + parameters, or fewer if the
   * family's fast routines (`shifts`) are used */
  int32_t scores;
  int32_t predictors;
  int32_t moved; /* the index of the linear predictor that contains the random effect */
  int32_t parameter_count;
} level_density;

V_INLINE vec *sorted_predictor(const level_density *self, int32_t k) {
  return self->eta + k * (self->levels->rows + 1);
}

V_FUNCTION void level_density_alloc(level_density *self, const lq_levels *levels,
                                    const lq_predictors *predictors, const lq_parameters *spec,
                                    const parameter *parameters) {
  self->levels = levels;
  self->parameters = parameters;
  self->predictors = predictors->count;
  self->moved = predictors->effects[levels->term].predictors[0];
  self->parameter_count = spec->free > 0 ? spec->count : 0;
  const int64_t room =
      (int64_t)levels->most_rows * predictors->count + spec->count + LQ_ROW_PARAMETERS;
  self->eta = alloc_vectors((levels->rows + 1) * predictors->count);
  self->last = alloc_vectors(SHIFT_BATCH * room);
  self->sums = alloc_vectors(room);
}

/* A run of the current level's observations with the same kind of censoring and family
 * parameters, in the form that the family's likelihood takes. `offset` is relative to the
 * level's first observation. */
typedef struct {
  lq_rows rows;
  family_input in;
  int32_t offset;
  int32_t first_parameter;
} segment_view;

V_INLINE int32_t segment_count(const level_density *self) {
  return self->levels->first_segment[self->level + 1] - self->levels->first_segment[self->level];
}

V_INLINE void view_segment(const level_density *self, int32_t s, segment_view *view) {
  const lq_levels *const levels = self->levels;
  const lq_segment *const part = &levels->segments[levels->first_segment[self->level] + s];
  view->rows = lq_slice_rows(&levels->sorted, part->kind, part->first, part->count);
  view->in = (family_input){&view->rows, self->parameters + part->first_parameter,
                            part->count, self->rows.count,
                            false,       true};
  view->offset = part->first - levels->first_row[self->level];
  view->first_parameter = part->first_parameter;
}

/* Returns zeroed accumulators for the negative log-likelihood of a segment and its derivatives.
 * Derivatives with respect to ordinal thresholds or spline weights have no accumulator of their
 * own: the family adds them directly to `by_parameters`. */
V_INLINE family_sums zero_segment_sums(const level_density *self, const segment_view *view,
                                       vec *by_parameters) {
  family_sums sums = zero_family_sums();
  sums.by_span = self->parameter_count > 0 ? by_parameters + view->first_parameter : NULL;
  return sums;
}

V_INLINE void set_current_level(level_density *self, int32_t level, vec centre) {
  const lq_levels *const levels = self->levels;
  const int32_t first = levels->first_row[level];
  const int32_t count = levels->first_row[level + 1] - first;
  const shift_methods *const shifts = family_table[levels->sorted.family].shifts;
  self->level = level;
  self->centre = centre;
  self->rows = lq_slice_rows(&levels->sorted, LQ_OBSERVED, first, count);
  self->shifts =
      levels->shifts_alike && shifts != NULL && shifts->suits(&self->rows) ? shifts : NULL;
  self->scores = count * self->predictors + self->parameter_count;
  if (self->shifts != NULL) {
    self->opened = self->eta + first;
    for (int32_t i = 0; i < count; i++) {
      self->opened[i] += centre;
    }
    v_clear(self->totals, SHIFT_TOTALS);
    for (int32_t s = 0; s < segment_count(self); s++) {
      segment_view view;
      view_segment(self, s, &view);
      shifts->open(&view.in, self->opened + view.offset, self->totals);
    }
    self->scores = shifts->scores_by_row ? count : 1;
  }
}

/* Returns the negative log-likelihood of the current level at `effect`, and sets `slope` to its
 * derivative. It uses the family's general routine, which handles any kind of observation. */
V_FUNCTION vec level_potential(level_density *self, vec effect, vec *slope) {
  const lq_levels *const levels = self->levels;
  const int32_t first = levels->first_row[self->level];
  const int32_t rows = self->rows.count;
  const double *const loading = levels->loading + first;
  vec *const restrict moved = self->last + (int64_t)self->moved * rows;
  vec *const by_parameters = self->last + (int64_t)self->predictors * rows;
  for (int32_t k = 0; k < self->predictors; k++) {
    const vec *const eta = sorted_predictor(self, k) + first;
    const vec shift = k == self->moved ? effect : v_zero();
    for (int32_t i = 0; i < rows; i++) {
      self->last[k * rows + i] = v_fma(v_set(loading[i]), shift, eta[i]);
    }
  }
  v_clear(by_parameters, self->parameter_count);
  vec potential = v_zero();
  for (int32_t s = 0; s < segment_count(self); s++) {
    segment_view view;
    view_segment(self, s, &view);
    family_sums sums = zero_segment_sums(self, &view, by_parameters);
    family_likelihood(&view.in, self->last + view.offset, &sums);
    potential += sums.potential;
    for (int32_t i = 0; self->parameter_count > 0 && i < LQ_ROW_PARAMETERS; i++) {
      by_parameters[view.first_parameter + i] += sums.by[i];
    }
  }
  vec sum = v_zero();
  for (int32_t i = 0; i < rows; i++) {
    sum = v_fma(v_set(loading[i]), moved[i], sum);
  }
  *slope = sum;
  return potential;
}

/* Evaluates the likelihood of the current level's observations at the random effects centre + x of
 * the first `batch` nodes. `batch` is SHIFT_BATCH with the family's fast routines (self->shifts),
 * and otherwise 1. */
V_INLINE void level_likelihood(level_density *self, shift_batch *nodes, int32_t batch) {
  if (batch > 1) {
    self->shifts->at(&self->rows, self->opened, self->totals, nodes, self->last);
  } else {
    nodes->factor[0] = v_set(1);
    nodes->potential[0] = level_potential(self, self->centre + nodes->x[0], nodes->slope);
  }
}

V_INLINE void clear_scores(level_density *self) { v_clear(self->sums, self->scores); }

/* Sets the scores at node `node` of a batch to 0 in the lanes that are not `finite`. */
V_FUNCTION void discard_scores(level_density *self, vmask finite, int32_t node, int32_t batch) {
  for (int64_t j = 0; j < self->scores; j++) {
    self->last[j * batch + node] = v_select(finite, self->last[j * batch + node], v_zero());
  }
}

V_INLINE void add_weighted_scores(level_density *self, const vec *weight, int32_t batch) {
  for (int64_t j = 0; j < self->scores; j++) {
    vec sum = self->sums[j];
    EACH { sum = v_fma(weight[i], self->last[j * batch + i], sum); }
    self->sums[j] = sum;
  }
}

V_INLINE void scale_scores(level_density *self, vec factor) {
  for (int32_t i = 0; i < self->scores; i++) {
    self->sums[i] *= factor;
  }
}

/* Computes the gradient of one level's negative log-likelihood with its random effect integrated
 * out, as a weighted average over the quadrature nodes. The derivatives replace the linear
 * predictors in `eta`, and those for the family's parameters are added to `by_parameters`.
 * `share` is the reciprocal of the total weight of the nodes. */
V_INLINE void write_level_gradient(level_density *self, vec share, vec *by_parameters) {
  scale_scores(self, share);
  if (self->shifts != NULL) {
    for (int32_t s = 0; s < segment_count(self); s++) {
      segment_view view;
      view_segment(self, s, &view);
      family_sums sums = zero_segment_sums(self, &view, by_parameters);
      self->shifts->close(&view.in, self->opened + view.offset,
                          self->sums + (self->shifts->scores_by_row ? view.offset : 0), &sums);
    }
    return;
  }
  const vec *sum = self->sums;
  for (int32_t k = 0; k < self->predictors; k++, sum += self->rows.count) {
    v_copy(sorted_predictor(self, k) + self->levels->first_row[self->level], sum, self->rows.count);
  }
  for (int32_t i = 0; i < self->parameter_count; i++) {
    by_parameters[i] += sum[i];
  }
}

#endif
