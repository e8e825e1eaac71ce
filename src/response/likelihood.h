/* The likelihood of a regression and its gradient. A forward pass computes the linear predictors
 * and the family's density, and a reverse pass propagates the derivatives to the coefficients. */
#ifndef LQMC_RESPONSE_LIKELIHOOD_H
#define LQMC_RESPONSE_LIKELIHOOD_H

#include "family/table.h"
#include "predictor/expression.h"
#include "response/power-link.h"
#include "response/residuals.h"

typedef struct {
  vec outside; /* the number of observations found to have an undefined mean */
  residuals correlated;
  predictor_state predictors;
  vec *columns; /* scratch space of LQ_PANEL vectors for each model-matrix column */
  /* The arrays below have one element for each response. */
  family_parameters *parameters;
  family_sums *sums;
  expression *expressions;
} likelihood;

V_FUNCTION void likelihood_alloc(likelihood *self, const lq_responses *responses,
                                 const lq_predictors *predictors, family_parameters *parameters) {
  self->predictors = predictors_alloc(predictors);
  self->columns = alloc_vectors((int64_t)predictors->columns * LQ_PANEL);
  self->parameters = parameters;
  self->sums = lq_alloc(responses->count, sizeof(family_sums));
  self->expressions = lq_alloc(responses->count, sizeof(expression));
  for (int32_t r = 0; r < responses->count; r++) {
    if (responses->each[r].program != NULL) {
      expression_alloc(&self->expressions[r], responses->each[r].program);
    }
  }
  if (responses->correlation >= 0) {
    residuals_alloc(&self->correlated, responses->count);
  }
}

/* Accumulates one chain's negative log-likelihood and its derivatives over a chunk of observations,
 * with a different observation in each SIMD lane. */
V_FUNCTION void vectorised_chunk_likelihood(const lq_lone_chunk *chunk) {
  const lq_rows *const rows = chunk->rows;
  vec *const eta = (vec *)chunk->eta;
  for (int64_t k = 0; k < rows->predictors; k++) {
    add_x_beta_one_chain(chunk->panels, chunk->spans[k], chunk->beta, eta + k * CHUNK_VECTORS);
  }

  parameter parameters[LQ_ROW_PARAMETERS];
  for (int64_t i = 0; i < LQ_ROW_PARAMETERS; i++) {
    parameters[i] =
        (parameter){v_set(chunk->parameters[2 * i]), v_set(chunk->parameters[2 * i + 1])};
  }
  const family_input in = {rows,          parameters, rows->count / LANES,
                           CHUNK_VECTORS, true,       chunk->wants_potential};
  family_sums sums = zero_family_sums();
  family_likelihood(&in, eta, &sums);
  for (int32_t lane = 0; lane < LANES; lane++) {
    chunk->sums[0] += v_lane(&sums.potential, lane);
    for (int32_t i = 0; i < LQ_ROW_PARAMETERS; i++) {
      chunk->sums[1 + i] += v_lane(&sums.by[i], lane);
    }
  }

  for (int64_t k = 0; k < rows->predictors; k++) {
    add_crossprod_one_chain(chunk->panels, chunk->spans[k], eta + k * CHUNK_VECTORS,
                            chunk->partial_gradient);
  }
}

V_INLINE lq_rows chunk_observations(const lq_response *response, const lq_part *part,
                                    const row_chunk *chunk) {
  lq_rows rows = lq_slice_rows(&response->all, part->kind, chunk->first, chunk->panels.rows);
  rows.unit_weights = rows.unit_weights && chunk->real == rows.count;
  return rows;
}

/* Returns the terms of the negative log-likelihood that involve the distributional parameters
 * but no linear predictor, and accumulates their derivatives. */
V_FUNCTION vec add_log_normalising_constant(const lq_response *response,
                                            family_parameters *parameters) {
  if (response->parameters.free == 0) {
    return v_zero();
  }
  family_sums sums = zero_family_sums();
  family_normaliser(&response->all, &response->tally, parameters->values, &sums);
  return add_parameter_derivatives(parameters, 0, &sums);
}

#if LANES == 1
/* Adds the likelihood of a chunk of up to LQ_CHUNK observations, for a single chain with one
 * response and no nonlinear formula. One chain cannot fill a SIMD vector. Where possible, this
 * scalar code therefore calls ask->by_rows, a SIMD build of vectorised_chunk_likelihood() that puts
 * a different observation in each lane. */
V_INLINE void add_single_chain_likelihood(likelihood *self, const lq_response *response,
                                          const lq_predictors *predictors, const lq_part *part,
                                          const row_chunk *chunk, const request *ask) {
  const predictor_state *const state = &self->predictors;
  const lq_rows rows = chunk_observations(response, part, chunk);
  for (int64_t k = 0; k < predictors->count; k++) {
    v_copy(state->eta + k * LQ_CHUNK,
           predictors->offset + k * predictors->padded_rows + chunk->first, rows.count);
  }
  add_effects(predictors, ask->theta, state->cells, chunk->first, chunk->real, state->eta);
  const lq_lone_chunk lone = {
      .rows = &rows,
      .panels = &chunk->panels,
      .spans = predictors->spans,
      .beta = ask->theta,
      .parameters = (const double *)(self->parameters->values + part->first_parameter),
      .wants_potential = ask->potential != NULL,
      .eta = state->eta,
      .partial_gradient = self->columns,
      .sums = (double *)self->sums};
  (has_common_parameters(&rows) ? ask->by_rows : vectorised_chunk_likelihood)(&lone);
  add_effect_gradients(predictors, state->eta, state->cells, chunk->first, chunk->real,
                       ask->gradient);
}
#endif

/* Evaluates each nonlinear formula if `forward`, and otherwise propagates derivatives back
 * through it. The dummy observations that pad the data are skipped, because the formula may be
 * NaN there. */
V_FUNCTION void nonlinear_formula_pass(likelihood *self, const lq_responses *responses,
                                       int32_t part, const row_chunk *chunk, bool forward) {
  for (int32_t r = 0; r < responses->count; r++) {
    const lq_response *const response = &responses->each[r];
    if (response->program == NULL || response->parts[part].absent) {
      continue;
    }
    vec *const mean = self->predictors.eta + (int64_t)response->first_predictor * LQ_CHUNK;
    const expression_input in = {mean,         mean + (int64_t)response->all.predictors * LQ_CHUNK,
                                 LQ_CHUNK,     chunk->real,
                                 chunk->first, 1};
    if (forward) {
      expression_forward(&self->expressions[r], &in, true);
    } else {
      expression_backprop(&self->expressions[r], &in);
    }
  }
}

/* Evaluates each response's family, replacing the linear predictors by the derivatives of the
 * potential with respect to them. */
V_INLINE void evaluate_families(likelihood *self, const lq_responses *responses, int32_t part,
                                const row_chunk *chunk, bool wants_potential) {
  for (int32_t r = 0; r < responses->count; r++) {
    const lq_response *const response = &responses->each[r];
    const lq_part *const own = &response->parts[part];
    vec *const eta = self->predictors.eta + (int64_t)response->first_predictor * LQ_CHUNK;
    if (own->absent) {
      v_clear(eta, (int64_t)lq_predictor_count(response) * LQ_CHUNK);
      continue;
    }
    const lq_rows rows = chunk_observations(response, own, chunk);
    const family_input in = {&rows,      self->parameters[r].values + own->first_parameter,
                             rows.count, LQ_CHUNK,
                             false,      wants_potential};
    self->sums[r].by_span = self->parameters[r].by + own->first_parameter;
    if (rows.power == 0) {
      family_likelihood(&in, eta, &self->sums[r]);
      continue;
    }
    vec slopes[LQ_CHUNK];
    self->outside += apply_power_link(rows.power, &rows, eta, slopes);
    family_likelihood(&in, eta, &self->sums[r]);
    for (int32_t i = 0; i < rows.count; i++) {
      eta[i] *= slopes[i];
    }
  }
}

V_INLINE void add_chunk_likelihood(likelihood *self, const lq_responses *responses,
                                   const lq_predictors *predictors, int32_t part,
                                   const row_chunk *chunk, const request *ask) {
#if LANES == 1
  if (responses->count == 1 && responses->each->program == NULL && !responses->each->all.singly &&
      responses->each->all.power == 0) {
    add_single_chain_likelihood(self, responses->each, predictors, &responses->each->parts[part],
                                chunk, ask);
    return;
  }
#endif
  vec *const eta = self->predictors.eta;
  predictors_forward(predictors, chunk, predictors->offset, ask->theta, &self->predictors);
  nonlinear_formula_pass(self, responses, part, chunk, true);
  if (responses->correlation >= 0) {
    add_residual_quadratic_form(&self->correlated, responses, self->parameters, chunk, eta);
  }
  evaluate_families(self, responses, part, chunk, ask->potential != NULL);
  if (responses->correlation >= 0) {
    add_residual_cor_gradient(&self->correlated, responses, self->parameters, chunk, eta);
  }
  nonlinear_formula_pass(self, responses, part, chunk, false);
  predictors_backprop(predictors, chunk, &self->predictors, ask->gradient);
}

/* Returns the negative log-likelihood, and accumulates its derivatives in three places:
 *
 *   ask->gradient      for the coefficients and random effects;
 *   self->parameters   for the distributional parameters;
 *   terms              for any residual correlations. */
V_FUNCTION vec add_likelihood(likelihood *self, const lq_responses *responses,
                              const lq_predictors *predictors, term_state *terms,
                              const request *ask) {
  const int64_t partial_sums = LANES == 1 ? (int64_t)predictors->columns * LQ_PANEL : 0;
  vec potential = v_zero();
  v_clear(self->columns, partial_sums);
  compute_cell_effects(predictors, ask->theta, self->predictors.cells);
  int64_t first = responses->has_weight ? 0 : predictors->padded_rows;
  for (int32_t part = 0; first < predictors->padded_rows; part++) {
    if (responses->correlation >= 0) {
      begin_residual_correlation(&self->correlated, responses, part,
                                 &terms[responses->correlation]);
    }
    for (const int64_t end = responses->each->parts[part].end; first < end;) {
      const row_chunk chunk = row_chunk_at(predictors, first, end);
      add_chunk_likelihood(self, responses, predictors, part, &chunk, ask);
      first += chunk.panels.rows;
    }
    for (int32_t r = 0; r < responses->count; r++) {
      potential += add_parameter_derivatives(
          &self->parameters[r], responses->each[r].parts[part].first_parameter, &self->sums[r]);
      self->sums[r] = zero_family_sums();
    }
    if (responses->correlation >= 0) {
      potential += finish_residual_correlation(&self->correlated, &terms[responses->correlation]);
    }
  }
  add_cell_gradients(predictors, self->predictors.cells, ask->gradient);
  for (int64_t i = 0; i < partial_sums; i++) {
    ask->gradient[i / LQ_PANEL] += self->columns[i];
  }
  for (int32_t r = 0; r < responses->count; r++) {
    potential += add_log_normalising_constant(&responses->each[r], &self->parameters[r]);
  }
  return potential;
}

#endif
