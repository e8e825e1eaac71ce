/* A Gaussian regression whose coefficients and random effects, w, are integrated out analytically,
 * so that only the hyperparameters are sampled.
 *
 * The notation is that of approximation/approximation.h. For one response with model matrix J,
 * phi = 1 / sigma^2 and b = J'y. Given the hyperparameters, w is N(m, C). Its precision is
 * P = C^-1 = phi J'J + the prior precision, and r = P m is phi b plus a term from the prior mean.
 * The potential U and its differential are
 *
 *   U = priors and normalising constants + (log det P + phi y'y - r'm) / 2,
 *   dU = sum((C + m m') * dP) / 2 + (y'y / 2 - b'm) dphi + ...
 *
 * The gradient needs C, so the conditional variances come at no extra cost. To avoid cancellation
 * in phi y'y - r'm, a fixed vector `origin` near the coefficients' mean is subtracted from them,
 * and y stands for the residuals at that vector. */
#ifndef LQMC_MODEL_MARGINAL_H
#define LQMC_MODEL_MARGINAL_H

#include "model/regression.h"

typedef struct {
  /* Everything that depends on the current hyperparameters. given.map.effects holds the conditional
   * mean m, and given.map.adjoint holds the entries of the conditional covariance C that lie in the
   * sparsity pattern of the Cholesky factor. */
  hyperparameter_state given;
  whitening drawn; /* the Cholesky factorisation used for the previous draw */
  /* by.adjoint holds dU/dP and by.by_score holds dU/dr, in the notation above. */
  whitening by;
  vec *theta;    /* the hyperparameters, indexed as the model's variables are */
  vec *gradient; /* the gradient, indexed as the model's variables are */
} marginal_work;

V_FUNCTION void *marginal_workspace(const lq_model *model) {
  const lq_regression *const regression = model->data;
  marginal_work *const work = lq_alloc(1, sizeof(marginal_work));
  work->theta = alloc_vectors(model->differentiated);
  work->gradient = alloc_vectors(model->differentiated);
  hyperparameters_alloc(&work->given, regression);
  whitening_alloc(&work->drawn, &regression->approximation->pattern);
  work->by.adjoint = alloc_vectors(regression->approximation->pattern.entries);
  work->by.by_score = alloc_vectors(regression->approximation->pattern.size);
  return work;
}

V_FUNCTION vec marginal_factorise(const lq_model *model, const request *ask) {
  const lq_regression *const regression = model->data;
  marginal_work *const work = ask->work;
  v_copy(work->theta + regression->coefficients.count, ask->theta, model->dim);
  return hyperparameters_forward(&work->given, regression, work->theta, work->gradient);
}

/* Sets the derivatives of the potential with respect to the lower triangle of the conditional
 * precision matrix P, and to r = P m, where m is the conditional mean. */
V_FUNCTION void differentiate_marginal(const lq_sparse *pattern, const whitening *map,
                                       whitening *by) {
  for (int32_t j = 0; j < pattern->size; j++) {
    const vec mean = map->effects[j];
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      by->adjoint[entry] = v_fma(map->effects[pattern->row[entry]], mean, map->adjoint[entry]);
    }
    by->adjoint[pattern->start[j]] *= 0.5;
    by->by_score[j] = -mean;
  }
}

/* Returns the terms of the negative log-likelihood that involve no coefficient or random effect,
 * such as n log sigma + y'y / (2 sigma^2), and accumulates their derivatives. */
V_FUNCTION vec add_gaussian_data_terms(const lq_regression *regression,
                                       hyperparameter_state *given) {
  const lq_approximation *const spec = regression->approximation;
  const scale_inputs in = information_scale_inputs(given, regression);
  vec potential = v_zero();
  for (int32_t k = 0; k < spec->scales.count; k++) {
    given->scales.by_values[k] += 0.5 * spec->squares[k];
    potential = v_fma(v_set(0.5 * spec->squares[k]), given->scales.values[k], potential);
  }
  for (int32_t r = 0; r < regression->responses.count; r++) {
    const double rows = regression->responses.each[r].tally.weight;
    given->own[r].by[0] += rows;
    potential += rows * given->own[r].values[0].linked;
  }
  return potential + scale_factors_backprop(&given->scales, &spec->scales, &in, true);
}

V_FUNCTION void marginal_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = model->data;
  const lq_approximation *const spec = regression->approximation;
  const lq_sparse *const pattern = &spec->pattern;
  marginal_work *const work = ask->work;
  hyperparameter_state *const given = &work->given;
  whitening *const map = &given->map;

  vec potential = marginal_factorise(model, ask);
  vec explained = v_zero(); /* r'm */
  for (int32_t i = 0; i < pattern->size; i++) {
    map->effects[i] = map->half_solved[i];
    explained = v_fma(map->half_solved[i], map->half_solved[i], explained);
  }
  solve_upper(pattern, (lq_span){0, pattern->size}, map->factor, map->inverse_diagonal,
              map->effects);
  selected_inverse(pattern, map->factor, map->inverse_diagonal, map->adjoint);

  differentiate_marginal(pattern, map, &work->by);
  precisions_backprop(&regression->terms, given->terms, work->by.adjoint);
  whitening_scale_gradient(&work->by, spec, &given->scales);
  potential += add_gaussian_data_terms(regression, given) - 0.5 * explained;
  hyperparameters_backprop(given, regression, work->gradient);
  v_copy(ask->gradient, work->gradient + regression->coefficients.count, model->dim);
  if (ask->potential != NULL) {
    *ask->potential = potential + whitening_log_determinant(map, spec, &given->scales, 0,
                                                            &regression->terms, given->terms);
  }
}

/* Copies the coefficients and random effects `w`, which are ordered as the rows of the Cholesky
 * factor, into `variables` on the user's scale. */
V_FUNCTION void write_integrated_effects(const lq_regression *regression, const vec *w,
                                         vec *scratch, vec *variables) {
  const lq_approximation *const spec = regression->approximation;
  const int32_t effects = spec->pattern.size - regression->coefficients.count;
  for (int32_t i = 0; i < effects; i++) {
    variables[spec->place[i]] = w[i];
  }
  for (int32_t j = 0; j < regression->coefficients.count; j++) {
    scratch[j] = w[effects + j] + spec->origin[j];
  }
  basis_product(&regression->coefficients, false, scratch, variables);
  uncentre_effects(&regression->predictors, variables);
}

/* Computes the conditional variances of a term's random effects as the user sees them. The model
 * works with the effects u of centred covariates, and reports A u for each level, where A is
 * set->uncentring. The variances are therefore diag(A Cov(u) A'). The covariance for entry e of the
 * term's precision matrix is read from inverse[term->slots[e]]. */
V_FUNCTION void uncentre_variances(const lq_effects *set, const lq_term *term, const vec *inverse,
                                   vec *variances) {
  v_clear(variances + set->first, (int64_t)set->size * set->levels);
  for (int32_t e = 0; e < term->starts[term->values]; e++) {
    const int32_t a = (term->first[e] - set->first) / set->levels;
    const int32_t b = (term->second[e] - set->first) / set->levels;
    const int32_t place = term->first[e] - a * set->levels;
    if (place != term->second[e] - b * set->levels) {
      continue;
    }
    for (int64_t i = 0; i <= (a < b ? a : b); i++) {
      const double *const weights = set->uncentring + i * set->size;
      vec *const sum = &variances[place + i * set->levels];
      *sum =
          v_fma(v_set((a == b ? 1 : 2) * weights[a] * weights[b]), inverse[term->slots[e]], *sum);
    }
  }
}

/* Reports the variables, with conditional means for the integrated-out coefficients and random
 * effects. The conditional variances are written to `variables` after the last variable. */
V_FUNCTION void marginal_write_variables(const lq_model *model, const request *ask,
                                         vec *variables) {
  const lq_regression *const regression = model->data;
  const lq_coefficients *const coefficients = &regression->coefficients;
  const lq_sparse *const pattern = &regression->approximation->pattern;
  const int64_t columns = coefficients->count;
  const int64_t effects = pattern->size - columns;
  marginal_work *const work = ask->work;
  const vec *const inverse = work->given.map.adjoint;
  vec *const variances = variables + model->variables;
  write_integrated_effects(regression, work->given.map.effects, work->theta, variables);
  write_hyperparameters(&work->given, regression, variables);
  for (int32_t i = 0; i < pattern->size; i++) {
    variances[regression->approximation->place[i]] = inverse[pattern->start[i]];
  }
  for (int32_t t = 0; t < regression->predictors.effect_sets; t++) {
    const lq_effects *const set = &regression->predictors.effects[t];
    if (set->uncentring != NULL) {
      uncentre_variances(set, &regression->terms.each[t], inverse, variances);
    }
  }
  for (int32_t i = 0; i < coefficients->mixed_count; i++) {
    const double *const weights = coefficients->basis + coefficients->mixed_rows[i];
    vec sum = v_zero();
    for (int64_t a = 0; a < columns; a++) {
      const int32_t diagonal = pattern->start[effects + a];
      vec half = 0.5 * weights[a * columns] * inverse[diagonal];
      for (int32_t at = diagonal + 1; at < pattern->start[effects + a + 1]; at++) {
        half = v_fma(v_set(weights[(pattern->row[at] - effects) * columns]), inverse[at], half);
      }
      sum = v_fma(v_set(2 * weights[a * columns]), half, sum);
    }
    variances[coefficients->mixed_rows[i]] = sum;
  }
}

V_FUNCTION void marginal_variable_gradient(const lq_model *model, const request *ask,
                                           vec *gradient) {
  const marginal_work *const work = ask->work;
  v_copy(gradient, work->gradient, model->differentiated);
  reparameterise_hyper_gradient(&work->given, model->data, gradient);
}

V_INLINE void copy_moved_lanes(vmask moved, const vec *restrict from, vec *restrict to,
                               int32_t count) {
  for (int32_t i = 0; i < count; i++) {
    to[i] = v_select(moved, from[i], to[i]);
  }
}

/* Draws the coefficients and random effects from their conditional normal distribution, as
 * m + L'^-1 z, where P = L L'. The vector z is `noise` in reverse order. The coefficients are the
 * last rows of L and the most influential variables, so they get the first entries of `noise`. */
V_FUNCTION void marginal_draw_effects(const lq_model *model, const request *ask, const vec *moved,
                                      const vec *noise, vec *variables) {
  const lq_regression *const regression = model->data;
  const lq_sparse *const pattern = &regression->approximation->pattern;
  marginal_work *const work = ask->work;
  whitening *const drawn = &work->drawn;
  whitening *const map = &work->given.map;
  if (moved == NULL) {
    marginal_factorise(model, ask);
    const whitening spare = *drawn;
    *drawn = *map;
    *map = spare;
  } else {
    const vmask mask = v_less(v_zero(), *moved);
    copy_moved_lanes(mask, map->factor, drawn->factor, pattern->entries);
    copy_moved_lanes(mask, map->inverse_diagonal, drawn->inverse_diagonal, pattern->size);
    copy_moved_lanes(mask, map->half_solved, drawn->half_solved, pattern->size);
  }
  for (int32_t i = 0; i < pattern->size; i++) {
    map->effects[i] = drawn->half_solved[i] + noise[pattern->size - 1 - i];
  }
  solve_upper(pattern, (lq_span){0, pattern->size}, drawn->factor, drawn->inverse_diagonal,
              map->effects);
  write_integrated_effects(regression, map->effects, work->theta, variables);
}

#endif
