#define LANES 1
#define BATCH 1
#define TARGET
#include "kernel/monotone-lanes.h"

enum { SIZE = LQ_SPLINE_PARAMETERS, MIDDLE = LQ_MONOTONE_KNOTS / 2 };

lq_monotone lq_monotone_from_parameters(const double *numbers) {
  const double *const slope = numbers + 1;
  lq_monotone map = {{0}, {slope[0]}, {0}, numbers[SIZE], numbers[SIZE + 1], numbers[SIZE + 2]};
  for (int32_t i = 1; i < LQ_MONOTONE_KNOTS; i++) {
    map.slope[i] = slope[i];
    map.curve[i - 1] = (slope[i] - slope[i - 1]) / LQ_MONOTONE_SPACING;
    map.value[i] = map.value[i - 1] + LQ_MONOTONE_SPACING * (slope[i] + slope[i - 1]) / 2;
  }
  const double middle = map.value[MIDDLE];
  for (int32_t i = 0; i < LQ_MONOTONE_KNOTS; i++) {
    map.value[i] = numbers[0] + (map.value[i] - middle);
  }
  return map;
}

double lq_monotone_invert(const lq_monotone *map, double y, double *score) {
  const monotone_point at = monotone_inverse(map, y);
  *score = score_of_map_input(&at, *score);
  return at.u;
}

static double clamp(double x, double low, double high) {
  return x < low ? low : (x > high ? high : x);
}

/* Evaluates the spline's basis functions at u. With s[i] the slope at knot i, the spline's slope at
 * u is sum(s[i] * height[i]), and its value is its value at 0 plus sum(s[i] * area[i]). So area[i]
 * is the integral of height[i] from 0 to u. */
static void slope_basis(double u, double *area, double *height) {
  for (int32_t i = 0; i < LQ_MONOTONE_KNOTS; i++) {
    area[i] = 0;
    height[i] = 0;
  }
  const int32_t way = u < 0 ? -1 : 1;
  double left = fabs(u) / LQ_MONOTONE_SPACING;
  int32_t i = MIDDLE;
  for (; left > 1 && i > 0 && i < LQ_MONOTONE_KNOTS - 1; i += way) {
    area[i] += way * LQ_MONOTONE_SPACING / 2;
    area[i + way] += way * LQ_MONOTONE_SPACING / 2;
    left -= 1;
  }
  const int32_t outer = i > 0 && i < LQ_MONOTONE_KNOTS - 1 ? i + way : i;
  area[i] += way * LQ_MONOTONE_SPACING * left * (1 - left / 2);
  area[outer] += way * LQ_MONOTONE_SPACING * left * left / 2;
  height[i] += 1 - left;
  height[outer] += left;
}

/* The sums over the draws that give one Fisher scoring step for the monotone spline. Parameter 0 is
 * the spline's value at u = 0, and its step is expressed as a multiple of the slope at the middle
 * knot. The other parameters are the logs of the slopes at the knots. */
typedef struct {
  double information[SIZE][SIZE];
  double gradient[SIZE];
  double control[SIZE]; /* control variate for `gradient`; mean zero by Stein's identity */
  double squared_scores;
} scoring;

static void add_draw_to_scoring_sums(const lq_monotone *map, double y, double score,
                                     scoring *sums) {
  double area[SIZE] = {1};
  double height[SIZE] = {0};
  const monotone_point at = spline_inverse(map, y);
  const double u = at.u;
  const double inverse = 1 / at.slope;
  const double own_score = score_of_map_input(&at, score);
  slope_basis(u, area + 1, height + 1);
  double own[SIZE];
  for (int32_t a = 0; a < SIZE; a++) {
    const double unit = map->slope[a == 0 ? MIDDLE : a - 1] * inverse;
    const double move = unit * area[a];
    const double stretch = unit * height[a] - move * at.curve * inverse;
    own[a] = move * u - stretch;
    sums->gradient[a] += own[a];
    sums->control[a] += move * own_score - stretch;
    for (int32_t b = 0; b <= a; b++) {
      sums->information[a][b] += own[a] * own[b];
    }
  }
  sums->squared_scores += own_score * own_score;
}

/* Adds a roughness penalty on the second differences of the log slopes, because few draws reach
 * the outer knots. */
static void add_roughness_penalty(const double *numbers, double strength, scoring *sums) {
  static const double second_difference[] = {1, -2, 1};
  for (int32_t first = 1; first + 2 < SIZE; first++) {
    const double bend =
        log(numbers[first] / numbers[first + 1]) - log(numbers[first + 1] / numbers[first + 2]);
    for (int32_t a = 0; a < 3; a++) {
      sums->gradient[first + a] -= strength * bend * second_difference[a];
      for (int32_t b = 0; b <= a; b++) {
        sums->information[first + a][first + b] +=
            strength * second_difference[a] * second_difference[b];
      }
    }
  }
}

/* Solves (information + I) step = gradient, and overwrites `gradient` with the step. The matrix
 * is positive definite, so Gaussian elimination needs no pivoting. */
static void solve_scoring_step(scoring *sums) {
  for (int32_t a = SIZE - 1; a >= 0; a--) {
    sums->information[a][a] += 1;
    for (int32_t b = 0; b < a; b++) {
      const double multiplier = sums->information[a][b] / sums->information[a][a];
      sums->gradient[b] -= multiplier * sums->gradient[a];
      for (int32_t c = 0; c <= b; c++) {
        sums->information[b][c] -= multiplier * sums->information[a][c];
      }
    }
  }
  for (int32_t a = 0; a < SIZE; a++) {
    for (int32_t b = 0; b < a; b++) {
      sums->gradient[a] -= sums->information[a][b] * sums->gradient[b];
    }
    sums->gradient[a] /= sums->information[a][a];
  }
}

static double mean_and_sd(const double *y, int64_t count, double *sd) {
  double sum = 0;
  double squares = 0;
  for (int64_t i = 0; i < count; i++) {
    sum += y[i] - y[0];
    squares += (y[i] - y[0]) * (y[i] - y[0]);
  }
  const double shift = sum / (double)count;
  const double variance = squares / (double)count - shift * shift;
  *sd = variance > 0 ? sqrt(variance) : 1;
  return y[0] + shift;
}

/* Fits the second stage of the monotone map (see kernel/monotone.h) to the draws `y`, and stores
 * its `range`, `origin` and `rate` in `numbers`. It also applies the inverse of that stage: `v`
 * receives the transformed draws, and `v_score` their scores.
 *
 * The range is 2 / sd(p), where p = logistic(rate (y - origin)). So v is nearly linear in p, except
 * within sd(p) / 2 of either bound. If y varies little, the draws are far from the bounds, so the
 * stage is omitted and v = y. */
static void fit_bounded_stage(const double *y, const double *score, int64_t count, lq_bounds bounds,
                              double *v, double *v_score, double *numbers) {
  double sd;
  const double mean = mean_and_sd(y, count, &sd);
  lq_monotone map = {.rate = bounds == LQ_CORRELATION ? 2 : 1};
  /* A parameter constrained to exceed 1 (LQ_OVER_ONE, used for Student t degrees of freedom) is
   * left untransformed here, like an unbounded one, because its long tail points away from its
   * bound. */
  if (bounds != LQ_UNBOUNDED && bounds != LQ_OVER_ONE && sd > 0.15) {
    const bool two_ended = bounds == LQ_CORRELATION || bounds == LQ_PROBABILITY;
    map.origin = two_ended ? 0 : mean + (bounds == LQ_RATIO ? 0 : 8);
    for (int64_t i = 0; i < count; i++) {
      v[i] = 1 / (1 + exp(map.rate * (map.origin - y[i])));
    }
    mean_and_sd(v, count, &sd);
    map.range = 2 / sd;
  }
  for (int64_t i = 0; i < count; i++) {
    const monotone_point same = {y[i], y[i], 1, 0};
    const monotone_point at = map.range == 0 ? same : bounded_inverse(&map, y[i]);
    v[i] = at.u;
    v_score[i] = score_of_map_input(&at, score[i]);
  }
  numbers[SIZE] = map.range;
  numbers[SIZE + 1] = map.origin;
  numbers[SIZE + 2] = map.rate;
}

void lq_monotone_fit(const double *y, const double *score, int64_t count, lq_bounds bounds,
                     double *scratch, double *numbers) {
  double *const v = scratch;
  double *const v_score = scratch + count;
  fit_bounded_stage(y, score, count, bounds, v, v_score, numbers);
  numbers[0] = mean_and_sd(v, count, &numbers[1]);
  for (int32_t a = 2; a < SIZE; a++) {
    numbers[a] = numbers[1];
  }
  bool moving = true;
  for (int32_t iteration = 0; iteration < 10 && moving; iteration++) {
    const lq_monotone map = lq_monotone_from_parameters(numbers);
    scoring sums = {{{0}}, {0}, {0}, 0};
    for (int64_t i = 0; i < count; i++) {
      add_draw_to_scoring_sums(&map, v[i], v_score[i], &sums);
    }
    /* The control variate is built from g, the derivative of the negative log density with respect
     * to the spline's input u. If u were standard normal and g free of noise, mean(g^2) would be 1.
     * Any excess is treated as noise, so the control variate gets the coefficient
     * trust = min(1 / mean(g^2), 1). */
    const double trust = clamp((double)count / sums.squared_scores, 0, 1);
    for (int32_t a = 0; a < SIZE; a++) {
      sums.gradient[a] -= trust * sums.control[a];
    }
    add_roughness_penalty(numbers, 20 * (1 - trust) + 2, &sums);
    solve_scoring_step(&sums);
    moving = false;
    for (int32_t a = 0; a < SIZE; a++) {
      const double step = isfinite(sums.gradient[a]) ? clamp(sums.gradient[a], -0.5, 0.5) : 0;
      numbers[a] = a == 0 ? numbers[0] + step * numbers[1 + MIDDLE] : numbers[a] * exp(step);
      moving = moving || fabs(step) > 0.08;
    }
  }
}
