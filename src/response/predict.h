/* Computes predictions for one observation at a time, with one posterior draw in each SIMD lane. */
#ifndef LQMC_RESPONSE_PREDICT_H
#define LQMC_RESPONSE_PREDICT_H

#include "model/request.h"
#include "predictor/expression.h"
#include "response/curvature.h"
#include "response/power-link.h"
#include "response/prediction.h"

typedef struct {
  expression nonlinear;
  parameter *parameters; /* `room` distributional parameters for each SIMD vector of draws */
  int64_t room;
  /* A cache of the family's log normalising constant at each posterior draw. The constant may
   * depend on a count in the data, such as the number of trials. `tallied` is the count for which
   * the cache was computed, and an observation with another count causes it to be recomputed. */
  vec *normalisers;
  double tallied;
  vec *eta;
  vec *layers;
  vec *scratch;
  vbits lane_numbers;
} prediction_work;

/* Loads one SIMD vector of draws, starting at `first`. Lanes past the end repeat the last draw. */
V_INLINE vec load_draws(const double *draws, int64_t count, int64_t first) {
  if (first + LANES <= count) {
    return v_load(draws + first);
  }
  vec loaded = v_zero();
  for (int32_t lane = 0; lane < LANES; lane++) {
    v_set_lane(&loaded, lane, draws[first + lane < count ? first + lane : count - 1]);
  }
  return loaded;
}

V_FUNCTION void *prediction_alloc(const lq_prediction *ask) {
  prediction_work *const work = lq_alloc(1, sizeof(prediction_work));
  const int64_t vectors = ask->padded / LANES;
  work->room = ask->parameters + ask->categories + LQ_ROW_PARAMETERS;
  work->parameters = lq_alloc(vectors * work->room, sizeof(parameter));
  for (int64_t v = 0; v < vectors; v++) {
    for (int64_t k = 0; k < ask->parameters; k++) {
      work->parameters[v * work->room + k] =
          (parameter){load_draws(ask->values + k * ask->draws, ask->draws, v * LANES),
                      load_draws(ask->linked + k * ask->draws, ask->draws, v * LANES)};
    }
  }
  if (ask->program != NULL) {
    expression_alloc(&work->nonlinear, ask->program);
  }
  work->normalisers = alloc_vectors(vectors);
  work->tallied = NAN;
  work->eta = alloc_vectors(ask->distribution.predictors + ask->categories);
  work->layers = alloc_vectors(ask->categories + lq_outputs_per_draw(ask));
  work->scratch = alloc_vectors(ask->distribution.predictors);
  const uint64_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  memcpy(&work->lane_numbers, numbers, sizeof(vbits));
  return work;
}

V_INLINE void compute_linear_predictors(const lq_prediction *ask, const lq_predicted_row *row) {
  const int64_t vectors = ask->padded / LANES;
  vec *const etas = (vec *)ask->eta;
  for (int64_t k = 0; k < ask->predictors; k++) {
    const vec offset = v_set(row->offsets[k * row->stride]);
    for (int64_t v = 0; v < vectors; v++) {
      etas[k * vectors + v] = offset;
    }
  }
  for (int32_t j = 0; j < row->summand_count; j++) {
    const lq_summand summand = row->summands[j];
    const int64_t draws = ask->draws;
    vec *const eta = etas + summand.predictor * vectors;
    for (int64_t v = 0; v < vectors; v++) {
      eta[v] =
          v_fma(v_set(summand.multiplier), load_draws(summand.draws, draws, v * LANES), eta[v]);
    }
  }
}

V_INLINE void compute_normalisers(const lq_prediction *ask, prediction_work *work, double tallied) {
  const double one = 1;
  const lq_tally tally = {1, 1, &tallied, &one};
  for (int64_t v = 0; v < ask->padded / LANES; v++) {
    family_sums sums = zero_family_sums();
    family_normaliser(&ask->distribution, &tally, work->parameters + v * work->room, &sums);
    work->normalisers[v] = sums.potential;
  }
  work->tallied = tallied;
}

V_INLINE vec draw_category(const family *base, const outcome *at, vec *probs, variates *source) {
  vec unused;
  base->moments(at, probs, &unused);
  vec left = draw_uniform(source);
  vec category = v_set(1);
  for (int32_t k = 0; k < at->categories - 1; k++) {
    left -= probs[k];
    category += v_indicator(v_less(v_zero(), left));
  }
  return category;
}

V_INLINE vec draw_outcome(const lq_prediction *ask, const prediction_work *work, const outcome *at,
                          uint64_t key, int64_t first) {
  const family *const base = &family_table[ask->distribution.family];
  const int64_t left = ask->draws - first;
  variates source = {(work->lane_numbers + (uint64_t)first) * LQ_GOLDEN_GAMMA + key, 0,
                     (int32_t)(left < LANES ? left : LANES), &ask->generators};
  LQ_MIX(source.key);
  if (ask->counts) {
    vec unused;
    base->moments(at, work->layers, &unused);
    draw_multinomial(at, work->layers, &source);
    return work->layers[0];
  }
  if (base->draw == NULL) {
    return draw_category(base, at, work->layers, &source);
  }
  if (ask->distribution.truncated) {
    return truncated_draw(base, at, &source);
  }
  return ask->distribution.zeros == LQ_PLAIN_ZEROS ? base->draw(at, &source)
                                                   : draw_with_zeros(base, at, &source);
}

V_INLINE void compute_mean_or_variance(const lq_prediction *ask, const outcome *at, vec *layers) {
  const family *const base = &family_table[ask->distribution.family];
  vec variance;
  if (ask->distribution.truncated) {
    truncated_moments(base, at, layers, &variance);
  } else if (ask->distribution.zeros == LQ_PLAIN_ZEROS) {
    base->moments(at, layers, &variance);
  } else {
    moments_with_zeros(base, at, layers, &variance);
  }
  layers[0] = ask->kind == LQ_VARIANCE ? variance : layers[0];
}

V_FUNCTION void predict_row(const lq_prediction *ask, void *workspace,
                            const lq_predicted_row *row) {
  prediction_work *const work = workspace;
  const family *const base = &family_table[ask->distribution.family];
  const int64_t vectors = ask->padded / LANES;
  vec *const result = (vec *)ask->result;
  compute_linear_predictors(ask, row);
  if (ask->program != NULL) {
    vec *const eta = (vec *)ask->eta;
    const expression_input in = {
        eta, eta + ask->distribution.predictors * vectors, vectors, vectors, row->index, 0};
    expression_forward(&work->nonlinear, &in, ask->links > ask->distribution.predictors);
  }
  const bool normalised =
      ask->kind == LQ_LOG_DENSITY && ask->normalised && row->kind == LQ_OBSERVED;
  if (normalised && row->tallied != work->tallied) {
    compute_normalisers(ask, work, row->tallied);
  }
  lq_rows one = ask->distribution;
  one.kind = row->kind;
  one.y = &row->y;
  one.extra = &row->extra;
  one.weight = &row->weight;
  one.tallied = &row->tallied;
  one.columns = row->columns;
  /* With precision weights, each observation multiplies the family's first parameter (such as
   * sigma) by its own factor, exp(log_factor). The family's log density does this itself. For every
   * other kind of prediction it is done below. */
  const double *const log_factor = one.log_factors == NULL ? NULL : one.log_factors + row->index;
  const bool scales = log_factor != NULL && ask->kind != LQ_LOG_DENSITY;
  one.log_factors = scales ? NULL : log_factor;
  for (int64_t v = 0; ask->kind != LQ_LINK && v * LANES < ask->draws; v++) {
    for (int64_t k = 0; k < ask->distribution.predictors; k++) {
      work->eta[k] = ((const vec *)ask->eta)[k * vectors + v];
    }
    if (one.power != 0) {
      work->eta[0] = power_link_log_mean(one.power, work->eta[0]);
    }
    parameter *const own = work->parameters + v * work->room;
    const parameter shared = own[0];
    if (scales && varies(&one, 0)) {
      work->eta[one.varying[0]] += *log_factor;
    } else if (scales) {
      own[0] = scale_positive_parameter(shared, *log_factor);
    }
    for (int32_t k = 0; k < LQ_ROW_PARAMETERS && ask->kind != LQ_LOG_DENSITY; k++) {
      if (varies(&one, k)) {
        invert_parameter_link(base, &one, k, work->eta + one.varying[k], 1, own + k);
      }
    }
    const outcome at = {work->eta,   own + row->first_parameter,
                        &one,        ask->categories,
                        row->trials, ask->distribution.zeros == LQ_HURDLE_ZEROS};
    const family_input in = {&one, at.parameters, 1, 1, false, true};
    if (ask->kind == LQ_DRAW) {
      work->layers[0] = draw_outcome(ask, work, &at, row->key, v * LANES);
    } else if (ask->kind == LQ_LOG_DENSITY) {
      family_sums sums = zero_family_sums();
      family_likelihood(&in, work->eta, &sums);
      work->layers[0] = row->frequency * (row->constant - sums.potential -
                                          (normalised ? work->normalisers[v] : v_zero()));
    } else if (ask->kind == LQ_CURVATURE) {
      score_and_information(&in, work->eta, v_exp(ask->unit_power * at.parameters[0].linked),
                            work->layers, work->layers + ask->distribution.predictors,
                            work->scratch);
    } else {
      compute_mean_or_variance(ask, &at, work->layers);
    }
    for (int64_t k = 0; k < lq_outputs_per_draw(ask); k++) {
      result[k * vectors + v] = work->layers[k];
    }
    own[0] = shared;
  }
}

#endif
