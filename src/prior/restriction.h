/* A change of variables that enforces the bounds of a prior, or fixes a parameter at one value.
 * Each restriction applies to a linear combination u = a'x of the coordinates x. It replaces u by a
 * value c that lies within the bounds:
 *
 *   t = rate (u - centre) + shift,
 *   c = E[min(max(t + softness Z, lower), upper)], where Z is standard normal.
 *
 * The model is then evaluated at x + d (c - u) in place of x. The direction d has a'd = 1, and also
 * moves the coordinates that are correlated with u.
 *
 * The map from t to c is called the smooth clamp. If t is inside the bounds by more than a few
 * times `softness`, then c = t, so a bound that the posterior does not reach changes nothing. If
 * the posterior is concentrated near a bound, the density of t extends past that bound and decays
 * like a normal tail, so the sampler meets no barrier.
 *
 * For a fixed parameter, c is the fixed value. The model then does not depend on u, which is given
 * an independent normal distribution. */
#ifndef LQMC_PRIOR_RESTRICTION_H
#define LQMC_PRIOR_RESTRICTION_H

#include "family/normal-factor.h"
#include "model/request.h"
#include "prior/prior.h"

/* Values saved for the gradient of the transformation that enforces the priors' bounds. It
 * replaces each bounded linear combination u of the coordinates by a value c within the bounds.
 * Each array has one element for each u. */
typedef struct {
  vec *move;  /* c - u */
  vec *slope; /* derivative of c - u with respect to u */
  vec *pull;  /* derivative of the potential with respect to u, at fixed transformed coordinates */
} restriction_state;

V_FUNCTION restriction_state restrictions_alloc(const lq_restrictions *spec) {
  const restriction_state state = {alloc_vectors(spec->count), alloc_vectors(spec->count),
                                   alloc_vectors(spec->count)};
  return state;
}

/* Returns the weighted sum of the coordinates. Here and below, coordinate j is x[rows[j]], or
 * x[j] if `rows` is NULL. */
V_FUNCTION vec weighted_coordinate_sum(int32_t width, const double *weights, const int32_t *rows,
                                       const vec *x) {
  vec sum = v_zero();
  for (int32_t j = 0; j < width; j++) {
    sum = v_fma(v_set(weights[j]), x[rows == NULL ? j : rows[j]], sum);
  }
  return sum;
}

/* Adds `sign` times the product of the matrix `columns` and the vector `amounts` to x. */
V_FUNCTION void add_product_to_coordinates(const lq_restrictions *spec, const double *columns,
                                           double sign, const vec *amounts, const int32_t *rows,
                                           vec *x) {
  for (int32_t k = 0; k < spec->count; k++) {
    for (int32_t j = 0; j < spec->width; j++) {
      vec *const own = &x[rows == NULL ? j : rows[j]];
      *own = v_fma(v_set(sign * *columns++), amounts[k], *own);
    }
  }
}

/* smooth_clamp() leaves a value unchanged, to numerical precision, if it is at least this far
 * inside the bounds. The unit is the sd of the normal kernel that smooths the clamp. */
static const double smooth_clamp_range = 9;

/* Returns the smooth clamp c(t), which is defined at the top of this file, and sets `slope` to
 * c'(t). Adds the Jacobian term -log c'(t) to the potential, and sets `pull` to that term's
 * derivative with respect to t. To preserve precision, c(t) is computed as an offset from the
 * nearer bound. */
V_FUNCTION vec smooth_clamp(const lq_restriction *own, vec t, vec *slope, vec *pull,
                            vec *potential) {
  const vmask low = v_less(t - own->lower, own->upper - t);
  const vec inward = v_select(low, v_set(1), v_set(-1));
  const vec bound = v_select(low, v_set(own->lower), v_set(own->upper));
  const vec inside = inward * (t - bound) / own->softness;
  const double width = (own->upper - own->lower) / own->softness;
  const vec log_near = d_log_normal_cdf(d_constant(inside)).value;
  const normal_factor near = normal_cdf_and_inverse_mills(inside);
  normal_factor far = near;
  vec beyond = v_zero(); /* P(N(t, softness^2) is past the far bound | it is inside the near one) */
  if (isfinite(width)) {
    far = normal_cdf_and_inverse_mills(inside - width);
    beyond = v_exp_unchecked(d_log_normal_cdf(d_constant(inside - width)).value - log_near);
  }
  const vec prob = v_exp_unchecked(log_near);
  *slope = prob * (1 - beyond);
  *pull = inward * (beyond * far.ratio - near.ratio) / (own->softness * (1 - beyond));
  *potential -= log_near + v_log(1 - beyond);
  const vec from_bound = own->softness * prob * (near.excess - beyond * far.excess);
  return v_select(v_less(inside, v_set(smooth_clamp_range)), bound + inward * from_bound, t);
}

/* Transforms the coordinates x in place, so that each parameter is within its prior's bounds or
 * at its fixed value. Returns what this change of variables adds to the negative log density. */
V_FUNCTION vec restrict_coordinates(const lq_restrictions *spec, const restriction_state *state,
                                    const int32_t *rows, vec *x) {
  vec potential = v_zero();
  for (int32_t k = 0; k < spec->count; k++) {
    const lq_restriction *const own = &spec->each[k];
    const vec u =
        weighted_coordinate_sum(spec->width, spec->weights + (int64_t)k * spec->width, rows, x);
    const vec t = own->rate * (u - own->centre) + own->shift;
    vec value = v_set(own->lower);
    vec slope = v_zero();
    vec pull = t;
    potential += own->potential;
    if (own->lower == own->upper) {
      potential = v_fma(0.5 * t, t, potential);
    } else {
      value = smooth_clamp(own, t, &slope, &pull, &potential);
    }
    state->move[k] = value - u;
    state->slope[k] = own->rate * slope - 1;
    state->pull[k] = own->rate * pull;
  }
  add_product_to_coordinates(spec, spec->directions, 1, state->move, rows, x);
  return potential;
}

/* Applies the chain rule through restrict_coordinates(), which enforces the priors' bounds. It
 * converts `gradient`, in place, from the transformed coordinates to the untransformed ones. */
V_FUNCTION void restrictions_backprop(const lq_restrictions *spec, const restriction_state *state,
                                      const int32_t *rows, vec *gradient) {
  for (int32_t k = 0; k < spec->count; k++) {
    const double *const direction = spec->directions + (int64_t)k * spec->width;
    state->pull[k] +=
        state->slope[k] * weighted_coordinate_sum(spec->width, direction, rows, gradient);
  }
  add_product_to_coordinates(spec, spec->weights, 1, state->pull, rows, gradient);
}

/* Clamps the reported variables, so that rounding error cannot take one past its bounds or make
 * a fixed value vary. */
V_FUNCTION void clamp_restricted_variables(const lq_restrictions *spec, vec *variables) {
  for (int32_t k = 0; k < spec->count; k++) {
    vec *const own = &variables[spec->variables[k]];
    *own = v_at_most(v_at_least(*own, v_set(spec->each[k].least)), v_set(spec->each[k].greatest));
  }
}

#endif
