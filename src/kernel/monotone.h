/* A monotone map y(u) that transforms a standard normal u to approximately the distribution of one
 * unconstrained variable y. It has two stages, u -> v -> y, each with a closed-form inverse.
 *
 * The first stage, v(u), is a quadratic spline with knots at u = -3, -1.5, ..., 3. It is linear
 * beyond the outer knots. Between them it can fit an exponential tail, where v is quadratic in u.
 *
 * The second stage, y(v), is for a bounded parameter, as when y is the log of a standard deviation
 * or the atanh of a correlation. Such a parameter's density often stays well above zero at a bound,
 * which gives y a long tail. Let p = logistic(rate (y - origin)), which is nearly linear in the
 * bounded parameter. Then v is about range * p, which removes the long tail. Where range * p is
 * within about 1 of 0 or of `range`, v is instead logarithmic in the distance to that end, so v
 * remains unbounded. If `range` is 0, this stage is omitted and y = v. */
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

/* Fits the map to `count` draws of y by maximum likelihood, and writes its parameters to `numbers`.
 * score[i] must be an unbiased estimate of -d log f(y) / dy at y[i], where f is the marginal
 * density of y. The scores serve as control variates, and get less weight if they are noisy.
 * `scratch` must have room for 2 * count values. */
void lq_monotone_fit(const double *y, const double *score, int64_t count, lq_bounds bounds,
                     double *scratch, double *numbers);

/* Returns the u that maps to y, and converts `score` in place from the score of y to that of u. */
double lq_monotone_invert(const lq_monotone *map, double y, double *score);

#endif
