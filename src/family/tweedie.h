/* The Tweedie family with mean mu = exp(eta) and variance phi mu^p, for a power p between 1 and 2.
 * The response is a Poisson sum of gamma variables of shape a = (2 - p) / (p - 1). Its density is
 *
 *   exp(-(y mu^(1 - p) / (p - 1) + mu^(2 - p) / (2 - p)) / phi) W / y,
 *   W = sum over j >= 1 of exp(j z) / (j! Gamma(j a)),
 *   z = a log(y / (p - 1)) - (1 + a) log phi - log(2 - p),
 *
 * without the factor W / y if y is 0: see Dunn and Smyth (2005), doi:10.1007/s11222-005-4070-y. W
 * does not involve eta, so it is summed over a frequency table (an lq_tally) of the responses. */
#ifndef LQMC_FAMILY_TWEEDIE_H
#define LQMC_FAMILY_TWEEDIE_H

#include "family/poisson.h"

V_FUNCTION void tweedie_likelihood(const family_input *in, vec *restrict eta,
                                   family_sums *restrict sums) {
  const vec below = in->parameters[1].value - 1;
  const vec above = 2 - in->parameters[1].value;
  const vec precision = 1 / in->parameters[0].value;
  const vec odds = above / below;
  const vec inverse_odds = below / above;
  vec powers[2 * LQ_CHUNK];
  for (int32_t i = 0; i < in->count; i++) {
    powers[i] = clamp_eta(-below * eta[i]);
    powers[in->count + i] = above * eta[i];
  }
  exp_all(powers, 2 * in->count);
  vec deviance = v_zero();
  vec by_logit = v_zero(); /* with respect to logit(p - 1) */
  for (int32_t i = 0; i < in->count; i++) {
    const vec weight = weight_of(in, i) * precision;
    const vec observed = weight * y_of(in, i) * powers[i];
    const vec expected = weight * powers[in->count + i];
    deviance += observed * (1 + odds) + expected * (1 + inverse_odds);
    by_logit += expected * (inverse_odds - below * eta[i]) - observed * (odds + above * eta[i]);
    eta[i] = expected - observed;
  }
  sums->potential += deviance;
  sums->by[0] -= deviance;
  sums->by[1] += by_logit / (below * above);
}

V_FUNCTION void tweedie_information(const family_input *in, const vec *eta, vec *information) {
  *information = weight_of(in, 0) *
                 v_exp(clamp_eta((2 - in->parameters[1].value) * *eta) - in->parameters[0].linked);
}

/* The parts of term j of the series W that are the same for every response. */
typedef struct {
  vec log_divisor; /* log(j! Gamma(j a)) */
  vec by_shape;    /* its derivative with respect to a */
} series_term;

V_FUNCTION series_term tweedie_series_term(vec j, vec shape) {
  const vec arguments[] = {j + 1, j * shape};
  vec values[2];
  vec slopes[2];
  log_gamma_all(arguments, 2, true, values, slopes);
  return (series_term){values[0] + values[1], j * slopes[1]};
}

/* The first terms are tabulated as they are needed. No sum has more than MOST_SERIES_TERMS. */
enum { TABULATED_TERMS = 96, MOST_SERIES_TERMS = 4096 };

typedef struct {
  vec shape;
  int32_t filled;
  series_term terms[TABULATED_TERMS];
} series_table;

/* Returns term j for each SIMD lane. The table and the direct formula give the same bits, so a
 * lane's result does not depend on the other lanes. */
V_INLINE series_term series_term_at(series_table *table, vec j) {
  const double first = v_lane(&j, 0);
  if (!(first >= 1 && first <= TABULATED_TERMS) || v_any(v_less(v_zero(), v_abs(j - first)))) {
    return tweedie_series_term(j, table->shape);
  }
  for (; table->filled < first; table->filled++) {
    table->terms[table->filled] = tweedie_series_term(v_set(table->filled + 1), table->shape);
  }
  return table->terms[(int32_t)first - 1];
}

/* Returns log W, with its derivatives with respect to z (BY_FIRST) and a (BY_SECOND). The terms are
 * nearly proportional to a normal density in j, with mean `mode` and variance mode / (1 + a). If
 * that density is wide, every few terms suffice, as in the trapezoidal rule. */
V_FUNCTION dual tweedie_log_series(series_table *table, vec z, vec mode) {
  const double reach = 7.5;       /* in sds; the terms beyond are below 1e-12 of the largest */
  const double widest_step = 0.8; /* in sds; the rule's relative error is then about 1e-13 */
  const vec sd = v_sqrt(mode / (1 + table->shape));
  const vmask skips = v_less(v_set(TABULATED_TERMS / 4.0), mode);
  const vec one = v_set(1);
  vec j = v_select(skips, v_at_least(v_round(mode - reach * sd - 1), one), one);
  const vec step = v_select(v_less(one, j), v_at_least(v_round(widest_step * sd - 0.5), one), one);
  /* The terms are divided by Stirling's approximation to one near the largest, to avoid overflow.
   */
  const vec peak = v_at_least(v_round(mode), one);
  const vec reference = (1 + table->shape) * peak * (1 + v_log(mode / peak));
  vec going = v_indicator(v_finite(reference));
  vec sums[] = {v_zero(), v_zero(), v_zero()};
  for (int32_t k = 0; k < MOST_SERIES_TERMS && v_any(v_less(v_zero(), going)); k++) {
    const series_term term = series_term_at(table, j);
    const vec size = going * v_exp_unchecked(v_fma(j, z, -term.log_divisor) - reference);
    sums[0] += size;
    sums[1] = v_fma(size, j, sums[1]);
    sums[2] = v_fma(size, term.by_shape, sums[2]);
    going *= v_indicator(v_less(1e-12 * sums[0] * v_indicator(v_less(mode, j)) - 1e-300, size));
    j += step;
  }
  return (dual){reference + v_log(step * sums[0]),
                {v_zero(), sums[1] / sums[0], -sums[2] / sums[0]}};
}

V_FUNCTION void tweedie_normaliser(const lq_tally *tally, const parameter *parameters,
                                   family_sums *sums) {
  const vec below = parameters[1].value - 1;
  const vec above = 2 - parameters[1].value;
  const vec log_phi = parameters[0].linked;
  const vec log_scale = v_log(below) + log_phi;
  const vec log_rate = v_log(above) + log_phi;
  series_table table;
  table.shape = above / below;
  table.filled = 0;
  for (int32_t i = 0; i < tally->distinct; i++) {
    if (tally->values[i] > 0) {
      const double log_y = log(tally->values[i]);
      const vec scaled = table.shape * (log_y - log_scale);
      const dual series =
          tweedie_log_series(&table, scaled - log_rate, v_exp(above * log_y - log_rate));
      /* The derivative of a with respect to logit(p - 1) is -a. */
      const vec z_by_power = below - scaled - table.shape * above;
      sums->potential -= tally->weights[i] * series.value;
      sums->by[0] += tally->weights[i] * series.by[BY_FIRST] * (1 + table.shape);
      sums->by[1] += tally->weights[i] / (below * above) *
                     (series.by[BY_SECOND] * table.shape - series.by[BY_FIRST] * z_by_power);
    }
  }
}

V_FUNCTION void tweedie_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_exp(*at->eta);
  *variance = v_exp(v_fma(at->parameters[1].value, *at->eta, at->parameters[0].linked));
}

V_FUNCTION vec tweedie_draw(const outcome *at, variates *source) {
  const vec below = at->parameters[1].value - 1;
  const vec above = 2 - at->parameters[1].value;
  const vec log_phi = at->parameters[0].linked;
  const vec log_rate = above * *at->eta - log_phi - v_log(above);
  outcome of_count = *at;
  of_count.eta = &log_rate;
  const vec count = poisson_draw(&of_count, source);
  const vec log_sum = draw_log_gamma(source, v_at_least(count, v_set(1)) * above / below);
  return v_select(v_less(v_zero(), count), below * v_exp(log_sum + log_phi + below * *at->eta),
                  v_zero());
}

#endif
