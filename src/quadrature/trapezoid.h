/* Integrates exp(-U(u)) over one level's random effect u by the trapezoid rule, whose error
 * falls exponentially as the node spacing shrinks. Nodes are added on each side of a centre
 * until the density is negligible. The error is estimated from two identities that hold for the
 * exact integral, E[U'] = 0 and E[(u - E[u]) U'] = 1, and the spacing is reduced if it is too
 * large.
 *
 * Each SIMD lane has separate nodes and stops independently, so its result does not depend on
 * the other lanes. */
#ifndef LQMC_QUADRATURE_TRAPEZOID_H
#define LQMC_QUADRATURE_TRAPEZOID_H

#include "quadrature/level-density.h"

#include <float.h>

/* The most quadrature nodes on each side of the centre, and the most reductions of their
 * spacing. Parameter values whose integral needs more are given zero posterior density. The R
 * code chooses quadrature only if the posterior stays well within both limits. */
enum { MOST_NODES = 512, MOST_REFINEMENTS = 8 };

static const double refinement = 0.7;

/* If a random effect may be multimodal, the nodes cover at least this many prior standard
 * deviations on each side of zero. */
static const double prior_sds_covered = 5.5;

/* A node's weight is exp(reference - U), where `reference` starts as the value of U at the central
 * node. If a log weight exceeds this limit, `reference` is reset to that node's U and the sums so
 * far are rescaled, which prevents overflow. */
static const double largest_log_weight = 200;

/* The integral fails if the largest node weight is below this value, because weights that matter
 * would underflow. */
static const double min_peak_weight = 1e-280;

/* Indices of the sums over the quadrature nodes. For a node with weight w at an offset x from the
 * centre, the summands are, in order: w, w x, w x^2, w U' and w x U'. */
enum { MASS, FIRST, SECOND, SLOPE, PRODUCT, NODE_SUMS };

typedef struct {
  vec spacing;
  vec precision; /* the prior precision of the random effect */
  vec live;      /* 1, or 0 in a SIMD lane whose integration has failed */
  vec reference;
  vec peak; /* the largest node weight so far */
  vec last; /* the weight of the previous node */
  vec sums[NODE_SUMS];
  double negligible; /* a weight below this fraction of the peak ends the sum */
  /* the error allowed in E[U'] = 0 and E[(u - E[u]) U'] = 1, which hold for the exact integral
   * of exp(-U(u)) and so check the quadrature */
  double tolerance;
  /* The weight and the derivative of the negative log density at each quadrature node, kept for
   * drawing the random effect. `weights` is NULL if no draw is wanted. The central node has
   * index MOST_NODES. Both are 0 at nodes beyond the last that a SIMD lane needed. */
  vec *weights;
  vec *slopes;
  int32_t reach[2]; /* the number of the last node to the right and to the left of the centre */
} trapezoid;

/* Sets the tolerances so that the error in the integral is about e = exp(-accuracy). That error
 * cannot be observed, so the identities E[U'] = 0 and E[(u - E[u]) U'] = 1 are checked instead. An
 * error e in the integral makes the identities fail by about 2 e log(1 / e), and `tolerance` is a
 * few times that amount. */
V_INLINE void trapezoid_set_tolerances(trapezoid *self, const lq_levels *levels) {
  self->negligible = exp(-levels->accuracy);
  self->tolerance = 16 * levels->accuracy * self->negligible;
}

/* Returns the initial node spacing for a random effect whose conditional standard deviation is
 * about `sd`. For a normal density, the trapezoid rule's error is about exp(-2 (pi sd /
 * spacing)^2). */
V_INLINE vec initial_node_spacing(const lq_levels *levels, vec sd) {
  const double for_normal = levels->accuracy / (2 * PI_SQUARED);
  return 1 / v_sqrt(for_normal / (sd * sd) + 1 / (levels->widest * levels->widest));
}

V_FUNCTION void rescale_sums(trapezoid *self, level_density *density, vmask far, vec potential) {
  const vec factor = v_select(far, v_exp_unchecked(potential - self->reference), v_set(1));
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

/* Adds the prior to the potentials and slopes of `batch` nodes. A node at which they are not finite
 * gets a factor of 0, and so has no weight. */
V_INLINE void add_prior_at_nodes(const trapezoid *self, level_density *density, shift_batch *nodes,
                                 int32_t batch) {
  vec flaw = v_zero();
  EACH {
    const vec u = density->centre + nodes->x[i];
    const vec by_prior = self->precision * u;
    nodes->potential[i] = v_fma(0.5 * u, by_prior, nodes->potential[i]);
    nodes->slope[i] += by_prior;
    flaw += nodes->potential[i] + nodes->slope[i];
  }
  if (v_any(v_less(v_indicator(v_finite(flaw)), v_set(1)))) {
    EACH {
      const vmask finite = v_finite(nodes->potential[i] + nodes->slope[i]);
      nodes->potential[i] = v_select(finite, nodes->potential[i], v_set(DBL_MAX));
      nodes->slope[i] = v_select(finite, nodes->slope[i], v_zero());
      nodes->factor[i] = v_select(finite, nodes->factor[i], v_zero());
      discard_scores(density, finite, i, batch);
    }
  }
}

/* Adds `batch` nodes to the sums, in the SIMD lanes where `going` is positive. The first is at
 * centre + index * spacing. `side` is 1 when working rightwards from the centre, and -1 when
 * working leftwards. Returns the next value of `going`, which is positive in the lanes that need
 * further nodes on this side, and 0 in the rest. */
V_INLINE vec add_node_batch(trapezoid *self, level_density *density, shift_batch *nodes,
                            int32_t index, int32_t side, vec going, int32_t batch) {
  const vmask counts = v_less(v_zero(), going);
  EACH { nodes->x[i] = self->spacing * (double)(index + side * i); }
  level_likelihood(density, nodes, batch);
  add_prior_at_nodes(self, density, nodes, batch);
  if (index == 0) {
    self->reference = nodes->potential[0];
  }
  vec lowest = nodes->potential[0];
  EACH { lowest = v_at_most(lowest, nodes->potential[i]); }
  const vmask far =
      v_less(v_select(counts, lowest, self->reference), self->reference - largest_log_weight);
  if (v_any(far)) {
    rescale_sums(self, density, far, lowest);
  }
  /* The exponential is computed in every SIMD lane, and zeroed afterwards in those that have
   * stopped. It therefore need not wait for the previous stopping test, and the processor can
   * overlap successive batches. */
  vec height[SHIFT_BATCH];
  vec weight[SHIFT_BATCH];
  EACH { height[i] = self->reference - nodes->potential[i]; }
  exp_batch(height, batch);
  EACH {
    height[i] *= nodes->factor[i];
    weight[i] = v_select(counts, height[i], v_zero());
    const vec moment = weight[i] * nodes->x[i];
    self->peak = v_at_least(self->peak, weight[i]);
    self->sums[MASS] += weight[i];
    self->sums[FIRST] += moment;
    self->sums[SECOND] = v_fma(moment, nodes->x[i], self->sums[SECOND]);
    self->sums[SLOPE] = v_fma(weight[i], nodes->slope[i], self->sums[SLOPE]);
    self->sums[PRODUCT] = v_fma(moment, nodes->slope[i], self->sums[PRODUCT]);
  }
  /* No more nodes are needed once `next` is negligible. Normally `next` extrapolates the weight of
   * the following node, as w * min(1, w / previous w) for the last node's weight w. For a
   * log-concave density that is an upper bound. If the random effect is to be drawn, the last node
   * must itself be negligible, so `next` is just w. */
  vec next = height[batch - 1];
  if (self->weights == NULL) {
    add_weighted_scores(density, weight, batch);
    const vec previous = batch > 1 ? height[batch - 2] : self->last;
    self->last = next;
    next *= v_at_most(next / v_at_least(previous, v_set(DBL_MIN)), v_set(1));
  } else {
    EACH {
      self->weights[MOST_NODES + index + side * i] = weight[i];
      self->slopes[MOST_NODES + index + side * i] = nodes->slope[i];
    }
  }
  vec goes = v_indicator(v_less(self->negligible * self->peak, next));
  if (!density->levels->concave) {
    const vec u = density->centre + nodes->x[batch - 1];
    const vec covered = (double)side * v_abs(u) * u * self->precision;
    goes += v_select(v_less(covered, v_set(prior_sds_covered * prior_sds_covered)),
                     nodes->factor[batch - 1], v_zero());
  }
  return v_select(counts, goes, v_zero());
}

/* Adds the nodes on one side of the centre. `rates` holds exp(spacing) and exp(-spacing). */
V_INLINE void add_nodes_on_side(trapezoid *self, level_density *density, const vec *rates,
                                int32_t left, int32_t batch) {
  const int32_t side = left ? -1 : 1;
  shift_batch nodes;
  vec leaps[2];
  for (int32_t k = 0; batch > 1 && k < 2; k++) {
    const vec rate = rates[k ^ left];
    _Static_assert(SHIFT_BATCH == 4, "A leap is the rate to the power of the batch size.");
    leaps[k] = (rate * rate) * (rate * rate);
    EACH { nodes.growth[k][i] = i > 0 ? nodes.growth[k][i - 1] * rate : left ? rate : v_set(1); }
  }
  vec going = self->live;
  int32_t node = left;
  self->last = v_zero();
  do {
    going = add_node_batch(self, density, &nodes, side * node, side, going, batch);
    for (int32_t k = 0; batch > 1 && k < 2; k++) {
      EACH { nodes.growth[k][i] *= leaps[k]; }
    }
    node += batch;
  } while (v_any(v_less(v_zero(), going)) && node < MOST_NODES);
  self->live = v_select(v_less(v_zero(), going), v_zero(), self->live);
  self->reach[left] = node - 1;
}

V_FUNCTION void add_nodes(trapezoid *restrict self, level_density *restrict density) {
  v_clear(self->sums, NODE_SUMS);
  self->peak = v_zero();
  clear_scores(density);
  if (density->shifts != NULL) {
    const vec rate = v_exp(self->spacing);
    const vec rates[] = {rate, 1 / rate};
    for (int32_t left = 0; left < 2; left++) {
      add_nodes_on_side(self, density, rates, left, SHIFT_BATCH);
    }
  } else {
    for (int32_t left = 0; left < 2; left++) {
      add_nodes_on_side(self, density, NULL, left, 1);
    }
  }
  self->live = v_select(v_less(v_set(min_peak_weight), self->peak), self->live, v_zero());
}

V_INLINE vec mean_offset(const trapezoid *self) { return self->sums[FIRST] / self->sums[MASS]; }

V_INLINE vec conditional_variance(const trapezoid *self) {
  const vec mean = mean_offset(self);
  return v_at_least(self->sums[SECOND] / self->sums[MASS] - mean * mean, v_zero());
}

/* Integrates over the current level's random effect. It starts from self->spacing, and reduces
 * the spacing until the estimated error is within the tolerance. */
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
