/* The types that describe the prior of a scalar parameter, and any bounds on it. */
#ifndef LQMC_PRIOR_PRIOR_H
#define LQMC_PRIOR_PRIOR_H

#include <stdint.h>

typedef enum {
  LQ_FLAT,
  LQ_NORMAL,
  LQ_STUDENT_T,
  LQ_EXPONENTIAL,
  LQ_GAMMA,
  LQ_LOGNORMAL,
  LQ_BETA,
  LQ_INVERSE_GAMMA,
  LQ_PRIOR_KINDS
} lq_prior_kind;

/* For a gamma or inverse gamma prior, `df` holds the shape. For a beta prior, the two shapes are
 * `df` and 1 / `inverse_scale`. */
typedef struct {
  lq_prior_kind kind;
  double location;
  double inverse_scale;
  double df;
} lq_prior;

/* The bounds of one prior, and the settings of the change of variables that enforces them. The
 * quantity to be bounded is u = a'x, a linear combination of the sampled coordinates x. First u is
 * shifted and scaled to give t. Then t is mapped smoothly into the bounds, and the result replaces
 * u: see prior/restriction.h. */
typedef struct {
  double lower; /* on the scale of the coordinates; equal to `upper` for a fixed value */
  double upper;
  double centre; /* t = rate (u - centre) + shift */
  double rate;
  double shift;
  double softness;  /* the sd of the normal kernel that smooths the clamp at the bounds */
  double potential; /* the constant term that the transformation adds to the potential */
  double least;     /* `least` and `greatest` are the bounds of the reported variable */
  double greatest;
} lq_restriction;

typedef struct {
  int32_t count;
  int32_t width; /* number of sampled coordinates involved in enforcing the bounds */
  lq_restriction *each;
  /* width x count: bounded quantity k is weights[, k]' x, for the sampled coordinates x */
  const double *weights;
  /* width x count: each column is the direction in which x is moved to bring one quantity within
   * its bounds, without changing the other bounded quantities */
  const double *directions;
  const int32_t *variables;
} lq_restrictions;

#endif
