/* Computes a family's distributional parameters from their coordinates (the unconstrained values
 * that are sampled), and propagates derivatives back: see lq_parameters in response/response.h.
 * A parameter's coordinate and its reported value have the same index in their arrays. */
#ifndef LQMC_RESPONSE_PARAMETERS_H
#define LQMC_RESPONSE_PARAMETERS_H

#include "family/family.h"
#include "prior/density.h"
#include "response/response.h"
#include "response/simplex.h"

/* The range of the link LQ_TWEEDIE_POWER: see `tweedie_powers` in R. */
static const double least_power = 1.01;
static const double power_width = 0.98;

typedef struct {
  parameter *values;
  vec *by;    /* the derivative of the potential with respect to each link-scale value */
  vec *steps; /* the slope of the link, or the unnormalised weight of an element of a simplex */
} family_parameters;

V_FUNCTION void parameters_alloc(family_parameters *self, const lq_parameters *spec) {
  /* The arrays are padded, because callers always access LQ_ROW_PARAMETERS consecutive entries,
   * even when they start at the last parameter. */
  const int64_t room = spec->count + LQ_ROW_PARAMETERS;
  self->values = lq_alloc(room, sizeof(parameter));
  self->by = alloc_vectors(room);
  self->steps = alloc_vectors(room);
  for (int32_t k = 0; k < spec->count; k++) {
    const double known = spec->known[k];
    self->values[k] = (parameter){v_set(known), v_set(known > 0 ? log(known) : known)};
  }
}

/* Computes the distributional parameters from `theta`, and initialises their gradient. Returns
 * their negative log prior, including the Jacobians of the links. */
V_FUNCTION vec parameters_build(family_parameters *self, const lq_parameters *spec,
                                const vec *theta, vec *gradient) {
  vec potential = v_zero();
  v_clear(self->by, spec->count);
  for (int32_t k = 0, at = spec->first; k < spec->count; k++) {
    if (spec->links[k] == LQ_KNOWN) {
      continue;
    }
    if (spec->links[k] == LQ_SIMPLEX) {
      set_simplex_weight(spec, theta[at], &self->steps[k], &gradient[at], &potential);
      at++;
      continue;
    }
    const lq_prior *const prior = &spec->priors[at - spec->first];
    parameter *const own = &self->values[k];
    own->value = self->steps[k] = v_exp(theta[at]);
    own->linked = theta[at];
    if (spec->links[k] == LQ_LOGIT) {
      gradient[at] =
          add_logit_scale_prior(prior, theta[at], spec->known[k], &own->value, &potential);
    } else if (spec->links[k] == LQ_TWEEDIE_POWER) {
      lq_prior shifted = *prior;
      shifted.location -= least_power;
      gradient[at] =
          add_logit_scale_prior(&shifted, theta[at], power_width, &own->value, &potential);
      self->steps[k] = own->value * (1 - own->value / power_width);
      own->value += least_power;
    } else if (spec->links[k] == LQ_IDENTITY || spec->links[k] == LQ_THRESHOLD_UNORDERED) {
      own->value = theta[at];
      gradient[at] = spec->links[k] == LQ_THRESHOLD_UNORDERED
                         ? v_zero()
                         : add_prior(prior, theta[at], &potential);
    } else {
      potential -= theta[at];
      gradient[at] = v_set(-1);
    }
    if (spec->links[k] == LQ_LOG_MINUS_ONE) {
      own->value += 1;
      own->linked = v_log(own->value);
    }
    if (spec->links[k] == LQ_LOG || spec->links[k] == LQ_LOG_MINUS_ONE) {
      self->by[k] = add_positive_prior(prior, own->value, own->linked, &potential);
    } else if (spec->links[k] == LQ_THRESHOLD_ABOVE) {
      own->value = own->linked = self->values[k - 1].value + self->steps[k];
    }
    at++;
  }
  for (int32_t first = 0; spec->span > 0 && first < spec->count; first += spec->span) {
    potential +=
        normalise_simplex(spec, spec->known + first, self->steps + first, self->values + first);
  }
  for (int32_t k = spec->count - 1; k >= 0; k--) {
    if (spec->links[k] == LQ_THRESHOLD_BELOW) {
      self->values[k].value = self->values[k].linked = self->values[k + 1].value - self->steps[k];
    }
  }
  return potential;
}

/* Adds the prior on the gap between two adjacent ordinal thresholds. They are k - 1 and k if
 * `rising`, and otherwise k and k + 1. The prior applies to the gap times `factor`. */
V_FUNCTION void add_gap_prior(const family_parameters *self, const lq_prior *prior, int32_t k,
                              bool rising, prior_factor *factor, vec *potential) {
  const vec gap = factor->value * self->steps[k];
  const vec by_log = add_positive_prior(prior, gap, v_log(gap), potential);
  *potential -= factor->log_value;
  factor->by_log += by_log - 1;
  const int32_t upper = rising ? k : k + 1;
  self->by[upper] += by_log / self->steps[k];
  self->by[upper - 1] -= by_log / self->steps[k];
}

/* Adds the priors of the ordinal thresholds. Threshold k is origin + values[k], where `origin` is
 * the reference threshold. A lognormal prior applies to the gap between adjacent thresholds, and
 * any other prior to the threshold itself. Returns the derivative of the added potential with
 * respect to `origin`. */
V_FUNCTION vec add_threshold_priors(const family_parameters *self, const lq_parameters *spec,
                                    vec origin, prior_factor *factor, vec *potential) {
  const lq_prior *prior = spec->priors;
  vec by_origin = v_zero();
  for (int32_t k = 0; k < spec->count; k++) {
    if (spec->links[k] == LQ_KNOWN) {
      continue;
    }
    if (prior->kind == LQ_LOGNORMAL) {
      add_gap_prior(self, prior, k, spec->links[k] == LQ_THRESHOLD_ABOVE, factor, potential);
    } else {
      const vec slope = add_scaled_prior(prior, origin + self->values[k].value, factor, potential);
      self->by[k] += slope;
      by_origin += slope;
    }
    prior++;
  }
  return by_origin;
}

/* Adds the derivatives in `sums` to self->by, for the distributional parameters that start at index
 * `first`. Returns the negative log-likelihood in `sums`. */
V_INLINE vec add_parameter_derivatives(family_parameters *self, int32_t first,
                                       const family_sums *sums) {
  for (int32_t i = 0; i < LQ_ROW_PARAMETERS; i++) {
    self->by[first + i] += sums->by[i];
  }
  return sums->potential;
}

/* Applies the chain rule from the distributional parameters to their coordinates, and adds the
 * result to `gradient`. Call it once all derivatives have been accumulated in `by`. */
V_FUNCTION void parameters_backprop(family_parameters *self, const lq_parameters *spec,
                                    vec *gradient) {
  for (int32_t first = 0; spec->span > 0 && first < spec->count; first += spec->span) {
    simplex_weights_backprop(spec, spec->known + first, self->steps + first, self->values + first,
                             self->by + first);
  }
  for (int32_t k = spec->count - 1; k >= 0; k--) {
    if (spec->links[k] == LQ_THRESHOLD_ABOVE) {
      self->by[k - 1] += self->by[k];
    }
  }
  for (int32_t k = 0, at = spec->first; k < spec->count; k++) {
    switch (spec->links[k]) {
    case LQ_KNOWN:
      break;
    case LQ_LOG_MINUS_ONE:
      gradient[at++] += self->by[k] * self->steps[k] / self->values[k].value;
      break;
    case LQ_THRESHOLD_BELOW:
      self->by[k + 1] += self->by[k];
      gradient[at++] -= self->by[k] * self->steps[k];
      break;
    case LQ_TWEEDIE_POWER:
    case LQ_THRESHOLD_ABOVE:
      gradient[at++] += self->by[k] * self->steps[k];
      break;
    default:
      gradient[at++] += self->by[k];
    }
  }
}

/* Ordered thresholds are sampled as the logs of the gaps between them. This overwrites their
 * elements of `gradient` with the derivatives with respect to the gaps themselves, holding all else
 * fixed. Call parameters_backprop() first. */
V_FUNCTION void threshold_gap_gradient(const family_parameters *self, const lq_parameters *spec,
                                       vec *gradient) {
  vec *next = gradient + spec->first;
  for (int32_t k = 0; spec->are_thresholds && k < spec->count; k++) {
    if (spec->links[k] != LQ_KNOWN) {
      *next++ = spec->links[k] == LQ_THRESHOLD_BELOW ? -self->by[k] : self->by[k];
    }
  }
}

/* Writes the distributional parameters to `variables`. The regression coefficients must be there
 * already, because ordinal thresholds are stored relative to the coefficient `origin`. */
V_FUNCTION void parameters_write_variables(const family_parameters *self, const lq_parameters *spec,
                                           vec *variables) {
  vec *next = variables + spec->first;
  const vec origin = spec->are_thresholds ? variables[spec->origin] : v_zero();
  for (int32_t k = 0; k < spec->count; k++) {
    if (spec->links[k] != LQ_KNOWN) {
      *next++ = origin + self->values[k].value;
    }
  }
}

#endif
