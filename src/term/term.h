/* A term gives some coordinates, its effects, a normal prior with mean 0 and a sparse precision Q.
 * Each entry of Q is a fixed weight times one of a few `values`, and those depend on the term's own
 * hyperparameters. How they do is all that differs between kinds of term: see term/kind.h. A term
 * with no effects has no entries, and its values are for a predictor or a response to read. */
#ifndef LQMC_TERM_TERM_H
#define LQMC_TERM_TERM_H

#include "prior/prior.h"

#include <stdint.h>

typedef struct {
  int32_t kind; /* its place in term/table.h */
  int32_t hyperparameters;
  const int32_t *positions; /* of those, among the model's variables */
  const lq_prior *priors;   /* one for each */
  int32_t constant_count;
  const double *constants; /* the kind's file says what these are */
  int32_t values;
  /* One triangle of Q. The entries of value k run from starts[k] to starts[k + 1]. */
  const int32_t *starts;
  const int32_t *first; /* the two effects that an entry is between */
  const int32_t *second;
  const double *weights;
  int32_t *slots; /* where each entry lies in the factor of an approximation, if there is one */
} lq_term;

typedef struct {
  int32_t count;
  lq_term *each;
} lq_terms;

#endif
