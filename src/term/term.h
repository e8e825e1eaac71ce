/* A term gives its random effects a normal prior with mean 0 and a sparse precision matrix Q.
 * Each entry of Q is a fixed weight times one of a few `values`, which are functions of the
 * term's hyperparameters. Kinds of term differ only in those functions: see term/kind.h. A term
 * without random effects has no Q, and its values are read by a linear predictor or a response
 * instead. */
#ifndef LQMC_TERM_TERM_H
#define LQMC_TERM_TERM_H

#include "prior/prior.h"

#include <stdint.h>

typedef struct {
  int32_t kind; /* the term's index in term_table, in term/table.h */
  int32_t hyperparameters;
  const int32_t *positions; /* the index of each hyperparameter among the model's variables */
  const lq_prior *priors;   /* one prior for each hyperparameter */
  int32_t constant_count;
  const double *constants; /* fixed numbers, described in the header for each kind of term */
  int32_t values;
  /* One triangle of the precision matrix Q, stored sparsely. Each entry is a fixed weight times
   * a function of the hyperparameters. The entries that use the k-th such function run from
   * starts[k] to starts[k + 1] - 1. */
  const int32_t *starts;
  const int32_t *first; /* with `second`, the indices of the two random effects of each entry */
  const int32_t *second;
  const double *weights;
  /* each entry's position in the sparse Cholesky factor of the Gaussian approximation to the
   * posterior, if the model has that approximation */
  int32_t *slots;
} lq_term;

typedef struct {
  int32_t count;
  lq_term *each;
} lq_terms;

#endif
