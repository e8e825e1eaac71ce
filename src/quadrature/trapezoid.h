/* The integral of exp(-U(u)) over one level's effect u, by the trapezoid rule, whose error falls
 * exponentially as its nodes close up. The nodes go out from a centre on each side until the
 * density is negligible. Two identities that hold for the exact integral, E U' = 0 and E (u - E u)
 * U' = 1, then measure the rule's error, and where it is too large the nodes are drawn closer.
 *
 * Each lane has its own nodes and stops by itself, so its result does not depend on its neighbours.
 */
#ifndef LQMC_QUADRATURE_TRAPEZOID_H
#define LQMC_QUADRATURE_TRAPEZOID_H

#include "quadrature/level-density.h"

#include <float.h>

/* A point that needs more nodes a side, or more refinements, counts as having density zero. R
 * integrates a term only if its posterior stays far from both. */
enum { MOST_NODES = 512, MOST_REFINEMENTS = 8 };

static const double refinement = 0.7;

/* An effect that may have several modes is followed over this many sds of its prior. */
static const double prior_reach = 5.5;

/* A sum is rescaled once a node is this much more likely, on the log scale, than its reference. */
static const double largest_log_weight = 200;

/* Below this weight, the nodes that matter would underflow. */
static const double least_peak = 1e-280;

/* Sums over the nodes of their weight exp(reference - U), times 1, x, x^2, U' and x U', for the
 * distance x from the centre. */
enum { MASS, FIRST, SECOND, SLOPE, PRODUCT, NODE_SUMS };

typedef struct {
  vec spacing;
  vec precision; /* of the effect's prior */
  vec live;      /* 0 in a lane that has failed */
  vec reference;
  vec peak; /* the largest weight, and */
  vec last; /* that of the node before */
  vec sums[NODE_SUMS];
  double negligible; /* proportion of the peak */
  double tolerance;  /* of the identities */
  /* NULL, or the weight and U' at each node, with the centre's at MOST_NODES. Both are 0 where a
   * lane had stopped. */
  vec *weights;
  vec *slopes;
  int32_t reach[2]; /* the last node to the right, and to the left */
} trapezoid;

/* An error e in the integral shows in the identities as about 2 e log(1 / e). One level is allowed
 * a few times the error that the first spacing aims at. */
V_INLINE void trapezoid_open(trapezoid *self, const lq_levels *levels) {
  self->negligible = exp(-levels->accuracy);
  self->tolerance = 16 * levels->accuracy * self->negligible;
}

/* The first spacing, for an effect whose conditional sd is about `sd`. The rule errs by
 * exp(-2 (pi sd / spacing)^2) on a normal. */
V_INLINE vec first_spacing(const lq_levels *levels, vec sd) {
  const double for_normal = levels->accuracy / (2 * PI_SQUARED);
  return 1 / v_sqrt(for_normal / (sd * sd) + 1 / (levels->widest * levels->widest));
}

V_FUNCTION void rescale_sums(trapezoid *self, level_density *density, vmask far, vec potential) {
  const vec factor = v_select(far, v_exp_negative(potential - self->reference), v_set(1));
  self->reference = v_select(far, potential, self->reference);
  self->peak *= factor;
  self->last *= factor;
  for (int32_t i = 0; i < NODE_SUMS; i++) {
    self->sums[i] *= factor;
  }
  for (int32_t i = 0; self->weights != NULL && i <= 2 * MOST_NODES; i++) {
    self->weights[i] *= factor;
  }
  scale_scores(density, factor);
}

/* Adds the node `index` spacings from the centre in the lanes that are `going`, and returns 1 or
 * more in those that must go on to the next on that `side`. */
V_INLINE vec add_node(trapezoid *self, level_density *density, int32_t index, double side,
                      const vec *growth, vec going) {
  const vec x = self->spacing * (double)index;
  const vec u = density->centre + x;
  const vec by_prior = self->precision * u;
  vec potential;
  vec slope;
  const vec factor = level_likelihood(density, x, growth, &potential, &slope);
  potential = v_fma(0.5 * u, by_prior, potential);
  slope += by_prior;
  const vmask counts = v_less(v_zero(), v_fma(potential + slope, v_zero(), going));
  slope = v_select(counts, slope, v_zero());
  if (index == 0) {
    self->reference = potential;
  }
  const vmask far =
      v_less(v_select(counts, potential, self->reference), self->reference - largest_log_weight);
  if (v_any(far)) {
    rescale_sums(self, density, far, potential);
  }
  /* The slow operations do not wait for `going`, so that those of successive nodes overlap. */
  const vec height = factor * v_exp_negative(self->reference - potential);
  const vec weight = v_select(counts, height, v_zero());
  const vec moment = weight * x;
  self->peak = v_at_least(self->peak, weight);
  self->sums[MASS] += weight;
  self->sums[FIRST] += moment;
  self->sums[SECOND] = v_fma(moment, x, self->sums[SECOND]);
  self->sums[SLOPE] = v_fma(weight, slope, self->sums[SLOPE]);
  self->sums[PRODUCT] = v_fma(moment, slope, self->sums[PRODUCT]);
  /* A log-concave density falls at least as fast as it last did, which tells whether the next node
   * can matter. A draw needs a last node that is itself negligible. */
  vec next = height;
  if (self->weights == NULL) {
    add_scores(density, counts, weight);
    next *= v_at_most(height / v_at_least(self->last, v_set(DBL_MIN)), v_set(1));
    self->last = height;
  } else {
    self->weights[MOST_NODES + index] = weight;
    self->slopes[MOST_NODES + index] = slope;
  }
  vec goes = v_indicator(v_less(self->negligible * self->peak, next));
  if (!density->levels->concave) {
    goes += v_indicator(v_less(side * v_abs(u) * by_prior, v_set(prior_reach * prior_reach)));
  }
  return v_select(counts, goes, v_zero());
}

V_FUNCTION void add_nodes(trapezoid *self, level_density *density) {
  v_clear(self->sums, NODE_SUMS);
  self->peak = v_zero();
  clear_scores(density);
  vec rates[2] = {v_set(1), v_set(1)};
  if (density->shifts != NULL) {
    rates[0] = v_exp(self->spacing);
    rates[1] = 1 / rates[0];
  }
  for (int32_t left = 0; left < 2; left++) {
    const int32_t side = left ? -1 : 1;
    vec growth[2] = {left ? rates[1] : v_set(1), left ? rates[0] : v_set(1)};
    vec going = self->live;
    int32_t node = left;
    self->last = v_zero();
    do {
      going = add_node(self, density, side * node, side, growth, going);
      growth[0] *= rates[left];
      growth[1] *= rates[1 - left];
    } while (v_any(v_less(v_zero(), going)) && ++node < MOST_NODES);
    self->live = v_select(v_less(v_zero(), going), v_zero(), self->live);
    self->reach[left] = node < MOST_NODES ? node : MOST_NODES - 1;
  }
  self->live = v_select(v_less(v_set(least_peak), self->peak), self->live, v_zero());
}

V_INLINE vec mean_offset(const trapezoid *self) { return self->sums[FIRST] / self->sums[MASS]; }

V_INLINE vec conditional_variance(const trapezoid *self) {
  const vec mean = mean_offset(self);
  return v_at_least(self->sums[SECOND] / self->sums[MASS] - mean * mean, v_zero());
}

/* From a first `spacing`. */
V_FUNCTION void integrate_level(trapezoid *self, level_density *density) {
  for (int32_t attempt = 0;; attempt++) {
    add_nodes(self, density);
    const vec slope = self->sums[SLOPE] / self->sums[MASS];
    const vec excess = self->sums[PRODUCT] / self->sums[MASS] - mean_offset(self) * slope - 1;
    const vec error = v_fma(slope * slope, conditional_variance(self), excess * excess);
    const vec coarse =
        self->live -
        self->live * v_indicator(v_less(error, v_set(self->tolerance * self->tolerance)));
    if (!v_any(v_less(v_zero(), coarse))) {
      return;
    }
    if (attempt == MOST_REFINEMENTS) {
      self->live -= coarse;
      return;
    }
    self->spacing *= v_select(v_less(v_zero(), coarse), v_set(refinement), v_set(1));
  }
}

#endif
