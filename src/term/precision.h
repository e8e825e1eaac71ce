/* Operations on the random effects' prior precision matrix Q that are common to all kinds of
 * term (covariance, horseshoe, AR(1) and so on). A parameter has the same index in the arrays of
 * unconstrained coordinates, gradients and reported variables. */
#ifndef LQMC_TERM_PRECISION_H
#define LQMC_TERM_PRECISION_H

#include "term/table.h"

V_FUNCTION term_state *terms_alloc(const lq_terms *terms) {
  term_state *const states = lq_alloc(terms->count, sizeof(term_state));
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    states[t].coordinates = alloc_vectors(term->hyperparameters);
    states[t].gradient = alloc_vectors(term->hyperparameters);
    states[t].values = alloc_vectors(term->values);
    states[t].by_values = alloc_vectors(term->values);
    states[t].own = term_table[term->kind].open(term);
  }
  return states;
}

V_INLINE void gather_hyperparameters(const lq_term *term, const vec *all, vec *own) {
  for (int32_t i = 0; i < term->hyperparameters; i++) {
    own[i] = all[term->positions[i]];
  }
}

/* Computes every term's precision from `theta`. Returns the hyperparameters' negative log prior
 * plus the log normalising constants of the random effects' priors. */
V_FUNCTION vec terms_build_precisions(const lq_terms *terms, term_state *states, const vec *theta) {
  vec potential = v_zero();
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    gather_hyperparameters(term, theta, states[t].coordinates);
    v_clear(states[t].by_values, term->values);
    potential += term_table[term->kind].build(term, &states[t]);
  }
  return potential;
}

/* Returns w' Q w / 2 for the random effects w with prior precision Q. Adds its derivatives with
 * respect to w to `gradient`, and those with respect to the numbers from which Q is built to
 * each term's `by_values`. */
V_FUNCTION vec add_effect_priors(const lq_terms *terms, term_state *states,
                                 const vec *restrict theta, vec *restrict gradient) {
  vec potential = v_zero();
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    for (int32_t k = 0; k < term->values; k++) {
      const vec value = states[t].values[k];
      vec products = v_zero();
      for (int32_t e = term->starts[k]; e < term->starts[k + 1]; e++) {
        const int32_t a = term->first[e];
        const int32_t b = term->second[e];
        vec weighted = term->weights[e] * theta[b];
        gradient[a] = v_fma(value, weighted, gradient[a]);
        if (a == b) {
          weighted *= 0.5;
        } else {
          gradient[b] = v_fma(value, term->weights[e] * theta[a], gradient[b]);
        }
        products = v_fma(theta[a], weighted, products);
      }
      states[t].by_values[k] += products;
      potential = v_fma(value, products, potential);
    }
  }
  return potential;
}

/* Adds every term's prior precision matrix to the sparse `matrix`. */
V_FUNCTION void add_precisions(const lq_terms *terms, const term_state *states, vec *matrix) {
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    for (int32_t k = 0; k < term->values; k++) {
      const vec value = states[t].values[k];
      for (int32_t e = term->starts[k]; e < term->starts[k + 1]; e++) {
        matrix[term->slots[e]] = v_fma(v_set(term->weights[e]), value, matrix[term->slots[e]]);
      }
    }
  }
}

/* Applies the chain rule through add_precisions(). Each entry of a precision matrix is a fixed
 * multiple of one of its term's `values`. Given `adjoint`, the derivatives with respect to the
 * matrix's lower triangle, this adds the derivatives with respect to `values` to `by_values`. */
V_FUNCTION void precisions_backprop(const lq_terms *terms, term_state *states, const vec *adjoint) {
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    for (int32_t k = 0; k < term->values; k++) {
      vec sum = states[t].by_values[k];
      for (int32_t e = term->starts[k]; e < term->starts[k + 1]; e++) {
        sum = v_fma(v_set(term->weights[e]), adjoint[term->slots[e]], sum);
      }
      states[t].by_values[k] = sum;
    }
  }
}

V_INLINE void scatter_hyperparameters(const lq_term *term, const vec *own, vec *all) {
  for (int32_t i = 0; i < term->hyperparameters; i++) {
    all[term->positions[i]] = own[i];
  }
}

/* Sets the gradient with respect to the terms' hyperparameters. Call it once all derivatives
 * have been accumulated in each term's `by_values`. */
V_FUNCTION void terms_backprop(const lq_terms *terms, term_state *states, vec *gradient) {
  for (int32_t t = 0; t < terms->count; t++) {
    term_table[terms->each[t].kind].reverse(&terms->each[t], &states[t]);
    scatter_hyperparameters(&terms->each[t], states[t].gradient, gradient);
  }
}

/* Writes the terms' hyperparameters to `variables`, on the user's scale. Each term's `coordinates`
 * array serves as scratch space, so it is invalid until the next terms_build_precisions(). */
V_FUNCTION void terms_write_variables(const lq_terms *terms, const term_state *states,
                                      vec *variables) {
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    if (term_table[term->kind].report != NULL) {
      term_table[term->kind].report(term, &states[t], states[t].coordinates);
    }
    scatter_hyperparameters(term, states[t].coordinates, variables);
  }
}

V_FUNCTION void terms_variable_gradient(const lq_terms *terms, const term_state *states,
                                        vec *gradient) {
  for (int32_t t = 0; t < terms->count; t++) {
    const lq_term *const term = &terms->each[t];
    if (term_table[term->kind].by_variables != NULL) {
      gather_hyperparameters(term, gradient, states[t].gradient);
      term_table[term->kind].by_variables(term, &states[t], states[t].gradient);
      scatter_hyperparameters(term, states[t].gradient, gradient);
    }
  }
}

#endif
