/* The interface that each kind of prior term (covariance, horseshoe, AR(1) and so on)
 * implements. A term sees only its hyperparameters and `values`, the few functions of them from
 * which its prior precision matrix Q is built. */
#ifndef LQMC_TERM_KIND_H
#define LQMC_TERM_KIND_H

#include "prior/density.h"
#include "term/term.h"

typedef struct {
  /* The largest variance inflation factor, 1 / (1 - R^2), among the term's correlated variables. It
   * grows without limit as their correlation matrix becomes singular, so
   * whitening_log_determinant() uses it to detect a loss of numerical precision. */
  vec inflation;
  vec *coordinates; /* the hyperparameters, on the unconstrained scale */
  vec *gradient;    /* the gradient with respect to `coordinates` */
  vec *values;
  vec *by_values; /* the derivative of the potential with respect to each value */
  void *own;      /* the workspace that this kind of term allocates in open() */
} term_state;

typedef struct {
  const char *name;
  /* Returns whether the numbers of hyperparameters, constants and values are consistent. */
  bool (*fits)(const lq_term *term);
  void *(*open)(const lq_term *term);
  /* Computes state->values, from which the prior precision matrix Q is built. Returns
   *
   *   -log(prior density of the hyperparameters) - log(det Q) / 2.
   *
   * Each part of that expression is differentiated either with respect to the hyperparameters, into
   * state->gradient, or with respect to the values, into state->by_values. reverse() combines
   * them. */
  vec (*build)(const lq_term *term, term_state *state);
  /* Applies the chain rule from `by_values`, the derivatives with respect to the numbers that
   * make up the precision matrix, to the hyperparameters' `gradient`. Call it last. */
  void (*reverse)(const lq_term *term, term_state *state);
  /* Computes the hyperparameters on the user's scale. If it is NULL, the unconstrained
   * coordinates are reported. */
  void (*report)(const lq_term *term, const term_state *state, vec *variables);
  /* For a term that is sampled in a special parameterisation, converts `gradient` in place to the
   * ordinary one. For example, it converts from the overall sd and sd ratios of term/spread.h to
   * the log sds. It is NULL for a kind of term that needs no conversion. */
  void (*by_variables)(const lq_term *term, const term_state *state, vec *gradient);
} term_kind;

#endif
