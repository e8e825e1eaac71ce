/* A monotone map y(u) that takes a standard normal u to roughly the distribution of one variable.
 * It has two parts, each with a closed inverse.
 *
 * The first gives v. Its slope is linear between knots at u = -3, -1.5, ..., 3 and constant outside
 * them, so it follows an exponential tail, where v is quadratic in u.
 *
 * The second is for the log of an sd, or the atanh of a correlation, whose density often stays well
 * above zero at the end of its range, and so has a long shelf in y. There v is `range` times
 * p = logistic(rate (y - origin)), which is linear in the sd or the correlation, and turns into a
 * logarithm only within about 1 of either end. A `range` of 0 means y = v. */
#ifndef LQMC_KERNEL_MONOTONE_H
#define LQMC_KERNEL_MONOTONE_H

#include <stdint.h>

/* A map's numbers are v(0), the slopes at the knots, and then range, origin and rate. */
enum {
  LQ_MONOTONE_KNOTS = 5,
  LQ_SPLINE_NUMBERS = 1 + LQ_MONOTONE_KNOTS,
  LQ_MONOTONE_NUMBERS = LQ_SPLINE_NUMBERS + 3
};
#define LQ_MONOTONE_SPACING 1.5
#define LQ_MONOTONE_KNOT(i) (LQ_MONOTONE_SPACING * (-2 + (i)))

typedef struct {
  double
      value[LQ_MONOTONE_KNOTS]; /* at each knot: v, its slope, and its curvature up to the next */
  double slope[LQ_MONOTONE_KNOTS];
  double curve[LQ_MONOTONE_KNOTS];
  double range;
  double origin;
  double rate;
} lq_monotone;

/* What y is the log of; or the atanh of a correlation, the logit of a probability, or the log of a
 * number less 1. */
typedef enum {
  LQ_UNBOUNDED,
  LQ_SCALE,
  LQ_RATIO,
  LQ_CORRELATION,
  LQ_PROBABILITY,
  LQ_OVER_ONE,
  LQ_BOUNDS
} lq_bounds;

lq_monotone lq_monotone_from(const double *numbers);

/* Fits `numbers` to draws of y by maximum likelihood. A `score` has the expectation -d log p / dy
 * given y, and takes the noise out of the fit as far as it is precise. `scratch`
 * holds 2 x count values. */
void lq_monotone_fit(const double *y, const double *score, int64_t count, lq_bounds bounds,
                     double *scratch, double *numbers);

/* Returns the u behind y, and turns the score of y into that of u. */
double lq_monotone_invert(const lq_monotone *map, double y, double *score);

#endif
