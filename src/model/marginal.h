/* A Gaussian regression with its coefficients and effects w integrated out, so that only the
 * variance parameters are coordinates. Given those, w is N(m, C), with C = P^-1 and m = C r as in
 * model/transport.h, and
 *
 *   U = priors and normalisers + (log det P + phi y'y - r'm) / 2,
 *   dU = sum((C + m m') * dP) / 2 + (y'y / 2 - b'm) dphi + ...
 *
 * So the gradient gives the conditional variances with it. The coefficients are measured from an
 * `origin` near their mean, or the difference in U would lose its digits. */
#ifndef LQMC_MODEL_MARGINAL_H
#define LQMC_MODEL_MARGINAL_H

#include "model/transport.h"

typedef struct {
  variances scales;
  transport map;  /* `adjoint` holds C and `effects` m */
  vec *theta;     /* the variance parameters, in their places among the variables */
  vec *gradient;  /* likewise */
  vec *unrotated; /* the coefficients before the basis */
} marginal_work;

V_FUNCTION void *marginal_workspace(const lq_model *model) {
  const lq_likelihood *const likelihood = &model->regression.likelihood;
  marginal_work *const work = lq_alloc(1, sizeof(marginal_work));
  work->theta = alloc_vectors(likelihood->all.columns + model->dim);
  work->gradient = alloc_vectors(likelihood->all.columns + model->dim);
  work->unrotated = alloc_vectors(likelihood->all.columns);
  variances_open(&work->scales, &model->regression);
  transport_open(&work->map, &model->regression.transport->pattern);
  return work;
}

V_FUNCTION vec marginal_factorise(const lq_model *model, const request *ask) {
  const lq_regression *const regression = &model->regression;
  marginal_work *const work = ask->work;
  v_copy(work->theta + regression->likelihood.all.columns, ask->theta, model->dim);
  const vec potential = variances_build(&work->scales, regression, work->theta, work->gradient);
  transport_factorise(&work->map, regression, &work->scales);
  return potential;
}

V_FUNCTION vec marginal_kin_prior(const transport *map, const lq_transport *spec,
                                  const lq_term *term, covariance *self) {
  const int64_t count = (int64_t)term->size * term->levels;
  vec *const means = self->weighed + count;
  for (int64_t at = 0; at < count; at++) {
    means[at] = map->effects[spec->row_of[term->first + at]];
  }
  const vec *const weighed = kin_weigh(self, term, means);
  kin_reverse(self, term, spec, map->adjoint, 0.5);
  vec total = v_zero();
  for (int64_t at = 0; at < (int64_t)term->size * term->size; at++) {
    const vec *const own = means + at / term->size * term->levels;
    const vec *const other = weighed + at % term->size * term->levels;
    for (int32_t level = 0; level < term->levels; level++) {
      self->precision_adjoint[at] += 0.5 * own[level] * other[level];
    }
    total = v_fma(2 * self->precision_adjoint[at], self->precision[at], total);
  }
  return total;
}

/* Sets each dU / dQ, and returns sum((C + m m') * Q) over the levels. */
V_FUNCTION vec marginal_effect_prior(const transport *map, const lq_regression *regression,
                                     covariance *covariances) {
  const int32_t *const row_of = regression->transport->row_of;
  vec total = v_zero();
  for (int32_t t = 0; t < regression->likelihood.term_count; t++) {
    const lq_term *const term = &regression->likelihood.terms[t];
    if (term->kinship != NULL) {
      total += marginal_kin_prior(map, regression->transport, term, &covariances[t]);
      continue;
    }
    const int32_t *slot = term->slots;
    for (int64_t i = 0; i < term->size; i++) {
      for (int64_t j = 0; j <= i; j++) {
        const int32_t *const own = row_of + term->first + i * term->levels;
        const int32_t *const other = row_of + term->first + j * term->levels;
        vec sum = v_zero();
        for (int32_t level = 0; level < term->levels; level++) {
          sum += v_fma(map->effects[own[level]], map->effects[other[level]], map->adjoint[*slot++]);
        }
        covariances[t].precision_adjoint[i * term->size + j] = 0.5 * sum;
        covariances[t].precision_adjoint[j * term->size + i] = 0.5 * sum;
        total += (i == j ? 1.0 : 2.0) * sum * covariances[t].precision[i * term->size + j];
      }
    }
  }
  return total;
}

/* The same for the horseshoe. */
V_FUNCTION vec marginal_shrunk_prior(const transport *map, const lq_regression *regression,
                                     horseshoe *scales) {
  vec total = v_zero();
  for (int32_t j = 0; j < regression->horseshoe.count; j++) {
    const int32_t row = shrunk_row(regression, j);
    const vec square = v_fma(map->effects[row], map->effects[row],
                             map->adjoint[regression->transport->pattern.start[row]]);
    scales->by_precision[j] += 0.5 * square;
    total = v_fma(square, scales->precision[j], total);
  }
  return total;
}

V_FUNCTION void marginal_evaluate(const lq_model *model, const request *ask) {
  const lq_regression *const regression = &model->regression;
  const lq_likelihood *const likelihood = &regression->likelihood;
  const lq_transport *const spec = regression->transport;
  const lq_sparse *const pattern = &spec->pattern;
  marginal_work *const work = ask->work;
  transport *const map = &work->map;

  const vec potential = marginal_factorise(model, ask);
  vec explained = v_zero(); /* r'm */
  for (int32_t i = 0; i < pattern->size; i++) {
    map->effects[i] = map->half_solved[i];
    explained = v_fma(map->half_solved[i], map->half_solved[i], explained);
  }
  solve_upper(pattern, map->factor, map->inverse_diagonal, map->effects);
  selected_inverse(pattern, map->factor, map->inverse_diagonal, map->adjoint);

  /* phi H is P less the priors' precision, which spares a pass over H. */
  vec in_priors = marginal_effect_prior(map, regression, work->scales.covariances) +
                  marginal_shrunk_prior(map, regression, &work->scales.horseshoe);
  for (int32_t j = pattern->size - likelihood->all.columns; j < pattern->size; j++) {
    in_priors = v_fma(v_set(-2 * spec->prior_score[j]), map->effects[j], in_priors);
    for (int32_t entry = pattern->start[j]; entry < pattern->start[j + 1]; entry++) {
      const int32_t i = pattern->row[entry];
      in_priors = v_fma(v_set((i == j ? 1 : 2) * spec->prior_matrix[entry]),
                        v_fma(map->effects[i], map->effects[j], map->adjoint[entry]), in_priors);
    }
  }
  const vec unexplained = regression->squares * work->scales.phi - explained;
  const family_parameters *const sigma = &work->scales.own;
  sigma->by[0] += (likelihood->tally.weight - pattern->size) - unexplained + in_priors;
  variances_reverse(&work->scales, regression, work->gradient);
  v_copy(ask->gradient, work->gradient + likelihood->all.columns, model->dim);
  if (ask->potential != NULL) {
    *ask->potential = potential + likelihood->tally.weight * sigma->values[0].linked +
                      0.5 * unexplained + log_determinant(pattern, map->factor) +
                      rounding_barrier(&work->scales, regression);
  }
}

V_FUNCTION void marginal_report_values(const lq_model *model, marginal_work *work, vec *variables) {
  const lq_regression *const regression = &model->regression;
  const lq_transport *const spec = regression->transport;
  const int32_t effects = spec->pattern.size - regression->likelihood.all.columns;
  for (int32_t i = 0; i < effects; i++) {
    variables[spec->place[i]] = work->map.effects[i];
  }
  for (int32_t j = 0; j < regression->likelihood.all.columns; j++) {
    work->unrotated[j] = work->map.effects[effects + j] + regression->origin[j];
  }
  report_coefficients(regression, work->unrotated, variables);
  variances_report(&work->scales, regression, variables);
}

/* The conditional means, and after them the conditional variances. */
V_FUNCTION void marginal_report(const lq_model *model, const request *ask, vec *variables) {
  const lq_regression *const regression = &model->regression;
  const lq_sparse *const pattern = &regression->transport->pattern;
  const int64_t columns = regression->likelihood.all.columns;
  const int64_t effects = pattern->size - columns;
  marginal_work *const work = ask->work;
  vec *const spread = variables + model->variables;
  marginal_report_values(model, work, variables);
  for (int32_t i = 0; i < effects; i++) {
    spread[regression->transport->place[i]] = work->map.adjoint[pattern->start[i]];
  }
  for (int64_t j = 0; j < columns; j++) {
    spread[j] = work->map.adjoint[pattern->start[effects + j]];
  }
  for (int32_t i = 0; i < regression->mixed_count; i++) {
    const double *const weights = regression->basis + regression->mixed_rows[i];
    vec sum = v_zero();
    for (int64_t a = 0; a < columns; a++) {
      const int32_t diagonal = pattern->start[effects + a];
      vec half = 0.5 * weights[a * columns] * work->map.adjoint[diagonal];
      for (int32_t at = diagonal + 1; at < pattern->start[effects + a + 1]; at++) {
        half = v_fma(v_set(weights[(pattern->row[at] - effects) * columns]), work->map.adjoint[at],
                     half);
      }
      sum = v_fma(v_set(2 * weights[a * columns]), half, sum);
    }
    spread[regression->mixed_rows[i]] = sum;
  }
}

V_FUNCTION void marginal_pull(const lq_model *model, const request *ask, vec *pulls) {
  const lq_likelihood *const likelihood = &model->regression.likelihood;
  const marginal_work *const work = ask->work;
  v_copy(pulls + likelihood->all.columns, ask->gradient, model->dim);
  variances_pull(&work->scales, &model->regression, pulls);
}

/* `noise` has the coefficients' normals first, and then the effects' from the last row up: the
 * order of how much each one moves. */
V_FUNCTION void marginal_draw(const lq_model *model, const request *ask, const vec *noise,
                              vec *variables) {
  const lq_sparse *const pattern = &model->regression.transport->pattern;
  marginal_work *const work = ask->work;
  marginal_factorise(model, ask);
  for (int32_t i = 0; i < pattern->size; i++) {
    work->map.effects[i] = work->map.half_solved[i] + noise[pattern->size - 1 - i];
  }
  solve_upper(pattern, work->map.factor, work->map.inverse_diagonal, work->map.effects);
  marginal_report_values(model, work, variables);
}

#endif
