/* Ordinal families that are given the whole vector of thresholds, unlike those of
 * family/cumulative.h. The category probabilities depend on the standardised thresholds
 * disc * (threshold - eta), which the code calls edges. The discrimination disc is 1, unless a
 * second linear predictor gives its log. `y` holds the observed category, counting from 0. */
#ifndef LQMC_FAMILY_ORDINAL_H
#define LQMC_FAMILY_ORDINAL_H

#include "family/intervals.h"

/* The potential (negative log-likelihood) of one observation. by_edge[k] is its derivative with
 * respect to standardised threshold k, and is set only for first <= k < end. The other derivatives
 * are 0. */
typedef struct {
  vec by_edge[LQ_MAX_SPAN];
  vec potential;
  int32_t first;
  int32_t end;
} ordinal_row;

typedef struct {
  vec eta;
  vec disc;
  const parameter *thresholds;
  interval_distribution *errors;
  int32_t count; /* number of thresholds */
} ordinal_edges;

typedef void ordinal_distribution(const ordinal_edges *edges, int32_t category, ordinal_row *row);

V_INLINE vec standardised_threshold(const ordinal_edges *edges, int32_t k) {
  return edges->disc * (edges->thresholds[k].value - edges->eta);
}

/* The cumulative model: P(y <= k) = F(disc * (threshold k - eta)), where F is the latent errors'
 * distribution function and disc is the discrimination. */
V_FUNCTION void cumulative_potential(const ordinal_edges *edges, int32_t category,
                                     ordinal_row *row) {
  const lq_case kind = category == 0 ? LQ_BELOW : category == edges->count ? LQ_ABOVE : LQ_BETWEEN;
  const int32_t first = row->first = category - (kind != LQ_BELOW);
  const parameter *const ends = edges->thresholds + first;
  const vec width = kind == LQ_BETWEEN ? edges->disc * (ends[1].value - ends[0].value) : v_set(1);
  const interval_mass mass = edges->errors(kind, standardised_threshold(edges, first), width);
  row->end = first + 1 + (kind == LQ_BETWEEN);
  row->potential = mass.potential;
  row->by_edge[first] = mass.by_edge;
  if (kind == LQ_BETWEEN) {
    row->by_edge[first + 1] = mass.by_log_width / width;
    row->by_edge[first] -= row->by_edge[first + 1];
  }
}

/* The stopping-ratio model: P(y = k | y >= k) = F(disc * (threshold k - eta)), where F is the
 * latent errors' distribution function and disc is the discrimination. */
V_FUNCTION void stopping_ratio_potential(const ordinal_edges *edges, int32_t category,
                                         ordinal_row *row) {
  row->first = 0;
  row->end = category + (category < edges->count);
  row->potential = v_zero();
  for (int32_t k = 0; k < row->end; k++) {
    const interval_mass mass = edges->errors(k < category ? LQ_ABOVE : LQ_BELOW,
                                             standardised_threshold(edges, k), v_set(1));
    row->potential += mass.potential;
    row->by_edge[k] = mass.by_edge;
  }
}

/* The adjacent-category model: P(y = k) / P(y = k + 1) = exp(disc * (threshold k - eta)), where
 * disc is the discrimination. */
V_FUNCTION void adjacent_category_potential(const ordinal_edges *edges, int32_t category,
                                            ordinal_row *row) {
  vec odds[LQ_MAX_SPAN + 1];
  vec largest = odds[0] = v_zero();
  for (int32_t k = 0; k < edges->count; k++) {
    odds[k + 1] = odds[k] - standardised_threshold(edges, k);
    largest = v_at_least(odds[k + 1], largest);
  }
  row->potential = largest - odds[category];
  for (int32_t k = 0; k <= edges->count; k++) {
    odds[k] -= largest;
  }
  exp_all(odds, edges->count + 1);
  for (int32_t k = edges->count - 1; k >= 0; k--) {
    odds[k] += odds[k + 1];
  }
  row->potential += v_log(odds[0]);
  const vec inverse = 1 / odds[0];
  row->first = 0;
  row->end = edges->count;
  for (int32_t k = 0; k < edges->count; k++) {
    row->by_edge[k] = (k < category ? 1.0 : 0.0) - odds[k + 1] * inverse;
  }
}

V_INLINE vec ordinal_discrimination(const vec *eta, int32_t predictors, int64_t stride) {
  return predictors > 1 ? v_exp(v_at_least(v_at_most(eta[stride], v_set(200)), v_set(-200)))
                        : v_set(1);
}

V_FUNCTION void ordinal_likelihood(const family_input *in, ordinal_distribution *distribution,
                                   interval_distribution *errors, vec *restrict eta,
                                   family_sums *restrict sums) {
  const lq_rows *const rows = in->rows;
  ordinal_row row;
  for (int32_t i = 0; i < in->count; i++) {
    const ordinal_edges edges = {eta[i],
                                 ordinal_discrimination(eta + i, rows->predictors, in->stride),
                                 in->parameters, errors, rows->span};
    distribution(&edges,
                 rows->y[i] > 0 ? rows->y[i] < rows->span ? (int32_t)rows->y[i] : rows->span : 0,
                 &row);
    const vec scale = rows->weight[i] * edges.disc;
    vec by_log_disc = v_zero();
    eta[i] = v_zero();
    sums->potential += rows->weight[i] * row.potential;
    for (int32_t k = row.first; k < row.end; k++) {
      const vec by_threshold = scale * row.by_edge[k];
      eta[i] -= by_threshold;
      by_log_disc = v_fma(by_threshold, in->parameters[k].value - edges.eta, by_log_disc);
      add_threshold_or_spline_gradient(sums, k, by_threshold);
    }
    if (rows->predictors > 1) {
      eta[in->stride + i] = by_log_disc;
    }
  }
}

V_FUNCTION void ordinal_probabilities(const outcome *at, ordinal_distribution *distribution,
                                      interval_distribution *errors, vec *probs, vec *variance) {
  const ordinal_edges edges = {*at->eta, ordinal_discrimination(at->eta, at->rows->predictors, 1),
                               at->parameters, errors, at->rows->span};
  ordinal_row row;
  for (int32_t k = 0; k <= edges.count && k < at->categories; k++) {
    distribution(&edges, k, &row);
    probs[k] = v_exp_unchecked(-row.potential);
  }
  *variance = v_set(NAN);
}

V_FUNCTION int32_t ordinal_data_column_count(const lq_rows *rows, bool drawing) {
  (void)drawing;
  return rows->span > 0 ? 0 : -1;
}

#define ORDINAL_FAMILY(name, distribution, errors)                                                 \
  V_FUNCTION void name##_likelihood(const family_input *in, vec *restrict eta,                     \
                                    family_sums *restrict sums) {                                  \
    ordinal_likelihood(in, distribution, errors, eta, sums);                                       \
  }                                                                                                \
  V_FUNCTION void name##_moments(const outcome *at, vec *mean, vec *variance) {                    \
    ordinal_probabilities(at, distribution, errors, mean, variance);                               \
  }

ORDINAL_FAMILY(scaled_logit, cumulative_potential, logistic_interval_potential)
ORDINAL_FAMILY(scaled_probit, cumulative_potential, normal_interval_potential)
ORDINAL_FAMILY(sratio_logit, stopping_ratio_potential, logistic_interval_potential)
ORDINAL_FAMILY(sratio_probit, stopping_ratio_potential, normal_interval_potential)
ORDINAL_FAMILY(sratio_cloglog, stopping_ratio_potential, extreme_value_interval_potential)
ORDINAL_FAMILY(acat_logit, adjacent_category_potential, NULL)

#endif
