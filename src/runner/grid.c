#include "runner/grid.h"

#include <math.h>

enum { MAX_INTERPOLATION_POINTS = 4 };

/* Chooses the knots from which to interpolate quantiles, lists them in `usable`, and returns their
 * number. A knot is a point at which a distribution function F is estimated, and its score is
 * qnorm(F). The chosen scores must be finite, and increase by at least 0.05 from one to the next.
 * If two knots break that rule, the one nearer the middle of the grid is kept. */
static int32_t usable_knots(const double *scores, int32_t *usable) {
  int32_t count = 0;
  for (int32_t k = 0; k < LQ_GRID_KNOTS; k++) {
    if (!isfinite(scores[k])) {
      continue;
    }
    while (k <= LQ_GRID_KNOTS / 2 && count > 0 && scores[usable[count - 1]] > scores[k] - 0.05) {
      count--;
    }
    if (count == 0 || scores[usable[count - 1]] <= scores[k] - 0.05) {
      usable[count++] = k;
    }
  }
  return count;
}

/* Interpolates the quantile at probability p as a polynomial in the normal score qnorm(p), by
 * Newton's divided differences. For a normal variable the relation is exactly linear. The
 * polynomial passes through up to four knots: the two whose scores bracket `wanted`, and the two
 * others whose scores are closest to `wanted`. A straight line is used instead when extrapolating,
 * or if the polynomial's value is not between the two bracketing knots. */
lq_quantile lq_grid_quantile(const double *knots, const double *scores, const double *errors,
                             double wanted) {
  int32_t usable[LQ_GRID_KNOTS];
  const int32_t count = usable_knots(scores, usable);
  if (count < 2) {
    return (lq_quantile){NAN, NAN, NAN, NAN};
  }
  int32_t low = 0;
  while (low + 2 < count && scores[usable[low + 1]] < wanted) {
    low++;
  }
  const int32_t below = usable[low];
  const int32_t above = usable[low + 1];
  int32_t points[MAX_INTERPOLATION_POINTS] = {below, above};
  int32_t used = 2;
  for (int32_t left = low - 1, right = low + 2; used < MAX_INTERPOLATION_POINTS && used < count;
       used++) {
    const int32_t leftwards = right == count || (left >= 0 && wanted - scores[usable[left]] <
                                                                  scores[usable[right]] - wanted);
    points[used] = leftwards ? usable[left--] : usable[right++];
  }

  double differences[MAX_INTERPOLATION_POINTS] = {0};
  double summands[MAX_INTERPOLATION_POINTS] = {0};
  double product = 1;
  double product_slope = 0;
  double curve_slope = 0;
  for (int32_t i = 0; i < used; i++) {
    differences[i] = knots[points[i]];
    for (int32_t j = i - 1; j >= 0; j--) {
      differences[j] =
          (differences[j + 1] - differences[j]) / (scores[points[i]] - scores[points[j]]);
    }
    summands[i] = differences[0] * product;
    curve_slope += differences[0] * product_slope;
    product_slope = product_slope * (wanted - scores[points[i]]) + product;
    product *= wanted - scores[points[i]];
  }

  const double width = scores[above] - scores[below];
  const double share = (wanted - scores[below]) / width;
  const double line = summands[0] + summands[1];
  const double curve = line + summands[2] + summands[3];
  const int32_t curved = share >= 0 && share <= 1 && curve >= knots[below] && curve <= knots[above];
  const double noise = fabs(1 - share) * errors[below] + fabs(share) * errors[above];
  const double chord = (knots[above] - knots[below]) / width;
  const double slope = curved ? fmax(curve_slope, chord / 2) : chord;
  return (lq_quantile){curved ? curve : line, noise * slope,
                       fabs(summands[3]) + (curved ? 0 : fabs(summands[2])), slope};
}
