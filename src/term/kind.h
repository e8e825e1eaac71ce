/* The interface that each kind of prior term (covariance, horseshoe, AR(1) and so on)
 * implements. A term sees only its hyperparameters and `values`, the few functions of them from
 * which its prior precision matrix Q is built. */
#ifndef LQMC_TERM_KIND_H
#define LQMC_TERM_KIND_H

#include "prior/density.h"
#include "term/term.h"

typedef struct {
  /* the largest variance inflation factor among the term's correlated variables: a diagonal
   * entry of the precision matrix times that variable's variance */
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
  /* Computes state->values, from which the prior precision matrix Q is built. Returns the
   * hyperparameters' negative log prior minus log det Q / 2, and stores the derivatives of that
   * in `gradient` (for the hyperparameters) or `by_values` (for state->values). */
  vec (*build)(const lq_term *term, term_state *state);
  /* Applies the chain rule from `by_values`, the derivatives with respect to the numbers that
   * make up the precision matrix, to the hyperparameters' `gradient`. Call it last. */
  void (*reverse)(const lq_term *term, term_state *state);
  /* Computes the hyperparameters on the user's scale. If it is NULL, the unconstrained
   * coordinates are reported. */
  void (*report)(const lq_term *term, const term_state *state, vec *variables);
  /* Converts the gradient to be with respect to the reported variables on their unconstrained
   * scale, such as log sds. It is NULL unless the term is sampled in another parameterisation. */
  void (*by_variables)(const lq_term *term, const term_state *state, vec *gradient);
} term_kind;

#endif
