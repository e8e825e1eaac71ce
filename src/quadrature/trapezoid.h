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

/* Adds the node at centre + index * spacing to the sums, in the SIMD lanes where `going` is
 * positive. `side` is 1 when working rightwards from the centre, and -1 when working leftwards.
 * `growth` is passed to level_likelihood(). Returns the next value of `going`, which is positive in
 * the lanes that need a further node on this side, and 0 in the rest. */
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
  /* The exponential is computed in every SIMD lane, and zeroed afterwards in those that have
   * stopped. It therefore need not wait for the previous node's stopping test, and the processor
   * can overlap successive nodes. */
  const vec height = factor * v_exp_unchecked(self->reference - potential);
  const vec weight = v_select(counts, height, v_zero());
  const vec moment = weight * x;
  self->peak = v_at_least(self->peak, weight);
  self->sums[MASS] += weight;
  self->sums[FIRST] += moment;
  self->sums[SECOND] = v_fma(moment, x, self->sums[SECOND]);
  self->sums[SLOPE] = v_fma(weight, slope, self->sums[SLOPE]);
  self->sums[PRODUCT] = v_fma(moment, slope, self->sums[PRODUCT]);
  /* No more nodes are needed once `next` is negligible. Normally `next` extrapolates the weight of
   * the following node, as w * min(1, w / previous w) for this node's weight w. For a log-concave
   * density that is an upper bound. If the random effect is to be drawn, the last node must itself
   * be negligible, so `next` is just w. */
  vec next = height;
  if (self->weights == NULL) {
    add_weighted_scores(density, counts, weight);
    next *= v_at_most(height / v_at_least(self->last, v_set(DBL_MIN)), v_set(1));
    self->last = height;
  } else {
    self->weights[MOST_NODES + index] = weight;
    self->slopes[MOST_NODES + index] = slope;
  }
  vec goes = v_indicator(v_less(self->negligible * self->peak, next));
  if (!density->levels->concave) {
    goes += v_indicator(
        v_less(side * v_abs(u) * by_prior, v_set(prior_sds_covered * prior_sds_covered)));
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
