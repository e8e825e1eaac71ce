/* The proportional hazards family. The hazard is exp(eta) times a baseline hazard, which is a
 * weighted sum of cubic splines. There are `span` splines, and their weights are the family's
 * parameters.
 *
 * Time is transformed so that each event time becomes a short interval: see R/family-time-scale.R.
 * An observation's `columns` hold each spline's integral over that interval, and then each spline's
 * integral over the observation's time at risk. Let m and M be the corresponding integrals of the
 * baseline hazard. The likelihood is exp(-exp(eta) M) times a factor that depends on `y`:
 * - y = 0, a censored observation: 1;
 * - y = 1, an event: exp(eta) m;
 * - y = 2, a "grouped" event, which is tied with many others: 1 - exp(-exp(eta) m). */
#ifndef LQMC_FAMILY_COX_H
#define LQMC_FAMILY_COX_H

#include "family/intervals.h"
#include "family/poisson.h"

V_INLINE bool is_grouped_event(const lq_rows *rows, int32_t i) { return rows->y[i] > 1; }

V_INLINE vec weighted_spline_sum(const parameter *weights, const double *values, int32_t count) {
  vec sum = v_zero();
  for (int32_t k = 0; k < count; k++) {
    sum = v_fma(weights[k].value, v_set(values[k]), sum);
  }
  return sum;
}

/* For each observation i listed in `chosen`, adds its spline `values` times factors[i] to `by`,
 * the derivatives with respect to the spline weights. Four independent sums run together, so
 * that the processor need not wait for one addition to finish before it starts the next. */
V_FUNCTION void add_spline_weight_gradient(const family_input *in, const double *values,
                                           const int32_t *chosen, const vec *factors, int32_t count,
                                           vec *by) {
  const int32_t span = in->rows->span;
  for (int32_t done = 0; done < span; done += 4) {
    const int32_t first = done + 4 > span ? span - 4 : done;
    vec sums[4] = {v_zero(), v_zero(), v_zero(), v_zero()};
    for (int32_t i = 0; i < count; i++) {
      const double *const own = values + (int64_t)chosen[i] * in->rows->width + first;
      sums[0] = v_fma(factors[i], v_set(own[0]), sums[0]);
      sums[1] = v_fma(factors[i], v_set(own[1]), sums[1]);
      sums[2] = v_fma(factors[i], v_set(own[2]), sums[2]);
      sums[3] = v_fma(factors[i], v_set(own[3]), sums[3]);
    }
    for (int32_t k = done; k < first + 4; k++) {
      by[k] += sums[k - first];
    }
  }
}

V_FUNCTION void cox_likelihood(const family_input *in, vec *restrict eta,
                               family_sums *restrict sums) {
  const lq_rows *const rows = in->rows;
  vec risks[LQ_CHUNK];
  int32_t at_risk[LQ_CHUNK];
  /* The next three arrays have one entry per event:
   * - `hazards` is m, the baseline hazard integrated over the event's interval. Its log is
   *   subtracted from the potential. A grouped event has no such term, so its entry is 1.
   * - `pulls` is the derivative of the potential with respect to m.
   * - `ended` is the index of the observation. */
  vec hazards[LQ_CHUNK];
  vec pulls[LQ_CHUNK];
  int32_t ended[LQ_CHUNK];
  int32_t ends = 0;
  vec potential = v_zero();
  v_copy(risks, eta, in->count);
  exp_all(risks, in->count);
  for (int32_t i = 0; i < in->count; i++) {
    const double *const last = rows->columns + (int64_t)i * rows->width;
    const double events = rows->weight[i] * (rows->y[i] > 0);
    risks[i] = rows->weight[i] * v_fix_exp_overflow(eta[i], risks[i]);
    at_risk[i] = i;
    const vec expected =
        risks[i] * weighted_spline_sum(in->parameters, last + rows->span, rows->span);
    if (events > 0 && is_grouped_event(rows, i)) {
      const vec hazard = weighted_spline_sum(in->parameters, last, rows->span);
      const interval_mass mass =
          extreme_value_interval_potential(LQ_BELOW, eta[i] + v_log(hazard), v_zero());
      hazards[ends] = v_set(1);
      pulls[ends] = events * mass.by_edge / hazard;
      ended[ends++] = i;
      potential += expected + events * mass.potential;
      eta[i] = expected + events * mass.by_edge;
      continue;
    }
    if (events > 0) {
      hazards[ends] = weighted_spline_sum(in->parameters, last, rows->span);
      pulls[ends] = -events / hazards[ends];
      ended[ends++] = i;
    }
    potential += expected - events * eta[i];
    eta[i] = expected - events;
  }
  if (sums->by_span != NULL) {
    add_spline_weight_gradient(in, rows->columns + rows->span, at_risk, risks, in->count,
                               sums->by_span);
    add_spline_weight_gradient(in, rows->columns, ended, pulls, ends, sums->by_span);
  }
  if (in->wants_potential) {
    log_all(hazards, ends);
    for (int32_t i = 0; i < ends; i++) {
      potential -= rows->weight[ended[i]] * hazards[i];
    }
  }
  sums->potential += potential;
}

/* Prepares for quadrature over a random effect x, which is added to every eta in a group. The
 * group's likelihood is proportional to exp(D x - E exp(x)), where D is its number of events and E
 * is the expected number at x = 0. This is a Poisson likelihood, so the Poisson family's code
 * evaluates it. Accumulates D and E in `totals`, and replaces each eta by weight * exp(eta). */
V_FUNCTION void cox_shifts_precompute(const family_input *in, vec *eta, vec *totals) {
  const lq_rows *const rows = in->rows;
  for (int32_t i = 0; i < in->count; i++) {
    const double *const last = rows->columns + (int64_t)i * rows->width;
    const double events = rows->weight[i] * rows->y[i];
    if (events > 0) {
      const vec log_hazard = eta[i] + v_log(weighted_spline_sum(in->parameters, last, rows->span));
      totals[TOTAL_PRODUCT] = v_fma(v_set(events), log_hazard, totals[TOTAL_PRODUCT]);
      totals[TOTAL_COUNT] += events;
    }
    eta[i] = rows->weight[i] * v_exp(eta[i]);
    totals[TOTAL_MEAN] =
        v_fma(eta[i], weighted_spline_sum(in->parameters, last + rows->span, rows->span),
              totals[TOTAL_MEAN]);
  }
}

V_FUNCTION void cox_shifts_gradient(const family_input *in, vec *opened, const vec *scores,
                                    family_sums *sums) {
  const lq_rows *const rows = in->rows;
  for (int32_t i = 0; i < in->count; i++) {
    const double *const last = rows->columns + (int64_t)i * rows->width;
    const double events = rows->weight[i] * rows->y[i];
    const vec risk = opened[i] * *scores;
    const vec pull =
        events > 0 ? -events / weighted_spline_sum(in->parameters, last, rows->span) : v_zero();
    for (int32_t k = 0; k < rows->span; k++) {
      add_threshold_or_spline_gradient(sums, k,
                                       v_fma(risk, v_set(last[rows->span + k]), pull * last[k]));
    }
    opened[i] = v_fma(risk, weighted_spline_sum(in->parameters, last + rows->span, rows->span),
                      v_set(-events));
  }
}

V_FUNCTION bool cox_shifts_apply_to(const lq_rows *rows) {
  bool suits = rows->count > 0;
  for (int32_t i = 0; i < rows->count; i++) {
    suits &= !is_grouped_event(rows, i);
  }
  return suits;
}

static const shift_methods cox_shifts = {cox_shifts_apply_to, cox_shifts_precompute,
                                         poisson_shifted_likelihood, cox_shifts_gradient, false};

V_FUNCTION void cox_information(const family_input *in, const vec *eta, vec *information) {
  const lq_rows *const rows = in->rows;
  const vec risk = v_exp(clamp_eta(*eta));
  *information = risk * weighted_spline_sum(in->parameters, rows->columns + rows->span, rows->span);
  if (is_grouped_event(rows, 0)) {
    const vec mass = risk * weighted_spline_sum(in->parameters, rows->columns, rows->span);
    const vec hazard = v_at_most(v_at_least(mass, v_set(1e-4)), v_set(600));
    const vec decay = v_exp_unchecked(-hazard);
    const vec slope = hazard * decay / (1 - decay);
    *information += slope * (hazard + slope - 1) * v_at_most(mass / hazard, v_set(1));
  }
  *information *= rows->weight[0];
}

/* Reports the hazard ratio exp(eta) in place of the mean, because the mean survival time depends
 * on the hazard after the end of follow-up. */
V_FUNCTION void cox_moments(const outcome *at, vec *mean, vec *variance) {
  *mean = v_exp(*at->eta);
  *variance = v_set(NAN);
}

/* For simulation, `columns` holds the cumulative hazard as a piecewise polynomial. There is one
 * polynomial piece between each pair of adjacent knots, and one after the last knot. Its argument
 * is u = (time - start) / length. Each piece stores its start and its length, and then every
 * spline's coefficient of u^0, of u^1, and so on up to u^4. */
enum { PIECE_START, PIECE_LENGTH, PIECE_COEFFICIENTS, PIECE_POWERS = 5 };

V_INLINE int32_t piece_count(int32_t span) { return span - 2; }
V_INLINE int32_t piece_width(int32_t span) { return PIECE_COEFFICIENTS + PIECE_POWERS * span; }

/* Returns the number of `columns` for each observation, or -1 if there are too few splines. */
V_FUNCTION int32_t cox_data_column_count(const lq_rows *rows, bool drawing) {
  const int32_t span = rows->span;
  return span < 4 ? -1 : drawing ? piece_count(span) * piece_width(span) : 2 * span;
}

/* Draws a survival time, by bisection for the time at which the cumulative hazard equals a
 * standard exponential variate. */
V_FUNCTION vec cox_draw(const outcome *at, variates *source) {
  const int32_t span = at->rows->span;
  const vec target = -v_log(draw_uniform(source)) * v_exp(-clamp_eta(*at->eta));
  vec start = v_zero();
  vec length = v_zero();
  vec powers[PIECE_POWERS];
  vmask reached = v_less(v_zero(), v_zero());
  v_clear(powers, PIECE_POWERS);
  for (int64_t j = 0; j < piece_count(span); j++) {
    const double *const piece = at->rows->columns + j * piece_width(span);
    const double *const coefficients = piece + PIECE_COEFFICIENTS;
    reached = v_less(weighted_spline_sum(at->parameters, coefficients, span), target);
    start = v_select(reached, v_set(piece[PIECE_START]), start);
    length = v_select(reached, v_set(piece[PIECE_LENGTH]), length);
    for (int64_t k = 0; k < PIECE_POWERS; k++) {
      powers[k] = v_select(
          reached, weighted_spline_sum(at->parameters, coefficients + k * span, span), powers[k]);
    }
  }
  vec share = v_zero();
  double step = 1;
  for (int32_t halving = 0; halving < 40; halving++) {
    const vec tried = share + (step /= 2);
    vec hazard = v_zero();
    for (int32_t k = PIECE_POWERS - 1; k >= 0; k--) {
      hazard = v_fma(hazard, tried, powers[k]);
    }
    share = v_select(v_less(hazard, target), tried, share);
  }
  /* After the last knot the hazard is constant, so the time has a closed form. */
  share = v_select(reached, (target - powers[0]) / powers[1], share + step / 2);
  return v_fma(share, length, start);
}

#endif
