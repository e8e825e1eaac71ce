/* A monotone map y(u) that transforms a standard normal u to approximately the distribution of
 * one variable. It has two stages, u -> v -> y, each with a closed-form inverse.
 *
 * The first stage is a quadratic spline. Its slope is linear between knots at u = -3, -1.5, ...,
 * 3 and constant outside them, so it can fit an exponential tail, where v is quadratic in u.
 *
 * The second stage is for the log of a standard deviation or the atanh of a correlation. Their
 * densities often stay well above zero at a bound, which gives y a long tail. Here v is about
 * `range` times p = logistic(rate (y - origin)), which is linear in the standard deviation or
 * correlation; v becomes logarithmic only within about 1 of either end. If `range` is 0, y = v. */
#ifndef LQMC_KERNEL_MONOTONE_H
#define LQMC_KERNEL_MONOTONE_H

#include <stdint.h>

/* The sizes of a monotone map's parameter vector. It holds the spline's value at 0 and its slope
 * at each knot, then the `range`, `origin` and `rate` of the stage that handles bounds. */
enum {
  LQ_MONOTONE_KNOTS = 5,
  LQ_SPLINE_PARAMETERS = 1 + LQ_MONOTONE_KNOTS,
  LQ_MONOTONE_PARAMETERS = LQ_SPLINE_PARAMETERS + 3
};
#define LQ_MONOTONE_SPACING 1.5
#define LQ_MONOTONE_KNOT(i) (LQ_MONOTONE_SPACING * (-2 + (i)))

typedef struct {
  /* The value v and slope dv/du at each knot, and the second derivative up to the next knot. */
  double value[LQ_MONOTONE_KNOTS];
  double slope[LQ_MONOTONE_KNOTS];
  double curve[LQ_MONOTONE_KNOTS];
  double range;
  double origin;
  double rate;
} lq_monotone;

/* The constraint on a variable, which determines its unconstrained value y: the log of a scale
 * or ratio, the atanh of a correlation, the logit of a probability, or log(x - 1) for x > 1. */
typedef enum {
  LQ_UNBOUNDED,
  LQ_SCALE,
  LQ_RATIO,
  LQ_CORRELATION,
  LQ_PROBABILITY,
  LQ_OVER_ONE,
  LQ_BOUNDS
} lq_bounds;

lq_monotone lq_monotone_from_parameters(const double *numbers);

/* Fits the map's parameters, `numbers`, to draws of y by maximum likelihood. Each `score` has
 * conditional expectation -d log p / dy given y. The scores serve as control variates, with more
 * weight the less noisy they are. `scratch` must hold 2 * count values. */
void lq_monotone_fit(const double *y, const double *score, int64_t count, lq_bounds bounds,
                     double *scratch, double *numbers);

/* Returns the u that maps to y, and converts `score` in place from the score of y to that of u. */
double lq_monotone_invert(const lq_monotone *map, double y, double *score);

#endif
