/* The prior of one number. */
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

/* `df` is also the shape of a gamma or an inverse gamma. A beta's shapes are `df` and the scale. */
typedef struct {
  lq_prior_kind kind;
  double location;
  double inverse_scale;
  double df;
} lq_prior;

/* The bounds of one prior: see prior/restriction.h. */
typedef struct {
  double lower; /* on the scale of the coordinates; equal to `upper` for a constant */
  double upper;
  double centre; /* t = rate (u - centre) + shift */
  double rate;
  double shift;
  double softness;  /* k */
  double potential; /* the part of that which is the same everywhere */
  double least;     /* the bounds of its variable */
  double greatest;
} lq_restriction;

typedef struct {
  int32_t count;
  int32_t width; /* how many coordinates they act on */
  lq_restriction *each;
  const double *weights;    /* a, as width x count */
  const double *directions; /* d, likewise; each leaves the other restrictions' u as they are */
  const int32_t *variables;
} lq_restrictions;

#endif
