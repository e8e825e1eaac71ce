/* Estimates each variable's distribution function at a few points ("knots") by averaging over the
 * run, so that quantiles do not depend on which draws are stored. There are three estimators of
 * P(x <= knot), which average different quantities:
 *
 * - the indicator that x is below the knot;
 * - the conditional probability of that event, if x is integrated out;
 * - a function of x and the gradient, from Stein's identity. This needs a monotone transformation
 *   that makes x nearly standard normal. */
#ifndef LQMC_RUNNER_QUANTILES_H
#define LQMC_RUNNER_QUANTILES_H

#include "kernel/target.h"

typedef struct {
  vec weight;
  vec effect_weight;
  const lq_grid *grid;
  vec *sums; /* LQ_GRID_KNOTS sums for each variable */
  vec *scores;
} quantile_sums;

V_FUNCTION void cdf_sums_alloc(quantile_sums *self, const lq_grid *grid, const lq_model *model) {
  self->grid = grid;
  self->sums = alloc_vectors((int64_t)model->variables * LQ_GRID_KNOTS);
  self->scores = alloc_vectors(grid->stein_count);
}

V_INLINE vec to_unconstrained_scale(vec x, lq_bounds bounds) {
  if (bounds == LQ_UNBOUNDED) {
    return x;
  }
  const bool signed_range = bounds == LQ_CORRELATION;
  vec odds = v_at_least(x + (signed_range            ? 1.0
                             : bounds == LQ_OVER_ONE ? -1.0
                                                     : 0.0),
                        v_set(0x1p-1000));
  if (signed_range || bounds == LQ_PROBABILITY) {
    odds /= v_at_least(1 - x, v_set(0x1p-60));
  }
  return (signed_range ? 0.5 : 1) * v_log(odds);
}

V_INLINE void add_empirical_cdf(vec x, const double *knots, vec weight, vec *sums) {
  UNROLL
  for (int32_t k = 0; k < LQ_GRID_KNOTS; k++) {
    sums[k] += v_select(v_less(x, v_set(knots[k])), weight, v_zero());
  }
}

V_INLINE void add_normal_cdf_batch(vec mean, vec inverse_sd, const double *knots, vec weight,
                                   vec *sums, int32_t first, int32_t batch) {
  vec shares[BATCH];
  EACH { shares[i] = (knots[first + i] - mean) * inverse_sd; }
  normal_cdf_batch(shares, batch);
  EACH { sums[first + i] = v_fma(weight, shares[i], sums[first + i]); }
}

V_FUNCTION void add_conditional_cdf(vec mean, vec variance, const double *knots, vec weight,
                                    vec *sums) {
  const vec inverse_sd = v_inverse_sd(variance);
  IN_BATCHES(LQ_GRID_KNOTS, add_normal_cdf_batch, mean, inverse_sd, knots, weight, sums);
}

/* Adds one draw to the estimate of a variable's distribution function at each knot. `y` is the
 * variable on its unconstrained scale, and `score` is the derivative of the negative log density
 * with respect to y. A monotone map takes y to a nearly standard normal u, and a knot to q. If g is
 * the derivative of the negative log density with respect to u, Stein's identity gives
 *
 *   P(u <= q) = Phi(q) + E[f(u) (g - u)],
 *   f(u) = (Phi(min(u, q)) - Phi(u) Phi(q)) / phi(u).
 *
 * The estimate is a weighted average of this estimator, with weight `trust`, and the indicator of
 * u <= q, with weight 1 - trust. */
V_FUNCTION void add_stein_cdf_estimate(const lq_grid *grid, int32_t index, vec y, vec score,
                                       vec weight, vec *sums) {
  const monotone_point at = monotone_inverse(&grid->maps[index], y);
  const vec excess = score_of_map_input(&at, score) - at.u;
  const vec outer = v_mills_ratio(v_abs(at.u));
  /* `inner` is Phi(|u|) / phi(u). It is used only when u lies between 0 and a knot, so |u| can
   * be capped to avoid overflow. */
  const vec near = v_at_most(v_abs(at.u), v_set(8));
  const vec inner = v_exp_unchecked(v_fma(0.5 * near, near, v_set(LOG_ROOT_TWO_PI))) - outer;
  const vmask negative = v_less(at.u, v_zero());
  const vec below = excess * v_select(negative, outer, inner);
  const vec above = excess * v_select(negative, inner, outer);
  const int64_t first = (int64_t)index * LQ_GRID_KNOTS;
  const double *const trust = grid->trust + first;
  for (int32_t k = 0; k < LQ_GRID_KNOTS; k++) {
    const double level = grid->probabilities[first + k];
    const vec if_below = v_fma(v_set(trust[k] * (1 - level)), below, v_set(1 - trust[k]));
    const vmask is_below = v_less(at.u, v_set(grid->scores[first + k]));
    sums[k] += weight * (trust[k] * level + v_select(is_below, if_below, trust[k] * level * above));
  }
}

/* Adds one point to the sums that estimate each variable's distribution function. Random effects
 * are included only if `with_effects` is true: when they are integrated out, their conditional
 * probabilities cost more than the sampling step itself. */
V_FUNCTION void add_to_cdf_sums(quantile_sums *self, const lq_model *model, const point *at,
                                vec weights, bool with_effects) {
  const lq_grid *const grid = self->grid;
  self->weight += weights;
  self->effect_weight += with_effects ? weights : v_zero();
  if (grid->stein_count > 0) {
    v_clear(self->scores, grid->stein_count);
    add_matrix_vector_product(grid->directions, grid->stein_count, grid->gradients, false,
                              at->by_variables, self->scores);
  }
  for (int64_t j = 0; j < (with_effects ? model->variables : model->first_effect); j++) {
    const int64_t index = j - grid->first_stein;
    vec *const sums = self->sums + j * LQ_GRID_KNOTS;
    if (index >= 0 && index < grid->stein_count) {
      add_stein_cdf_estimate(
          grid, (int32_t)index,
          to_unconstrained_scale(at->variables[j], (lq_bounds)grid->bounds[index]),
          self->scores[index], weights, sums);
    } else if (at->variances != NULL) {
      add_conditional_cdf(at->variables[j], at->variances[j], grid->knots + j * LQ_GRID_KNOTS,
                          weights, sums);
    } else {
      add_empirical_cdf(at->variables[j], grid->knots + j * LQ_GRID_KNOTS, weights, sums);
    }
  }
}

/* Adds one stored draw of each random effect to that effect's empirical distribution function at
 * the knots. This is for effects that are integrated out but are not conditionally normal, so that
 * add_conditional_cdf() does not apply. */
V_FUNCTION void add_effects_to_cdf_sums(quantile_sums *self, const lq_model *model,
                                        const point *at) {
  self->effect_weight += 1;
  for (int64_t j = model->first_effect; j < model->variables; j++) {
    add_empirical_cdf(at->variables[j], self->grid->knots + j * LQ_GRID_KNOTS, v_set(1),
                      self->sums + j * LQ_GRID_KNOTS);
  }
}

V_FUNCTION void write_cdf_estimates(quantile_sums *self, const lq_model *model, double *shares,
                                    int32_t first, int32_t chains) {
  const int64_t size = (int64_t)model->variables * LQ_GRID_KNOTS;
  const vec inverses[] = {1 / self->weight, 1 / self->effect_weight};
  for (int64_t i = 0; i < size; i++) {
    self->sums[i] *= inverses[i >= (int64_t)model->first_effect * LQ_GRID_KNOTS];
  }
  lanes_write(shares + first * size, self->sums, size, chains);
}

#endif
