/* The inputs and outputs of one evaluation of a model. Each SIMD lane holds one chain. */
#ifndef LQMC_MODEL_REQUEST_H
#define LQMC_MODEL_REQUEST_H

#include "memory/arena.h"
#include "model/model.h"
#include "simd/lanes.h"
#include "simd/special.h"

typedef struct {
  const vec *theta;
  vec *gradient;
  vec *potential;       /* NULL when it is not needed */
  const int64_t *batch; /* batch_size x LANES observation indices; NULL to use all the data */
  int32_t batch_size;
  /* true if only the variables are needed, so the gradient may be left unset */
  bool only_variables;
  int32_t chains;      /* the number of SIMD lanes in use; the other lanes repeat the last chain */
  const vec *stopped;  /* NULL, or non-zero in each SIMD lane whose results will be discarded */
  vec *outside;        /* NULL, or a running count of the evaluated points that had density zero */
  vec *health;         /* NULL, or set to NaN if the user's functions return an invalid value */
  void *work;          /* scratch memory, allocated by the model's workspace() function */
  lq_by_rows *by_rows; /* the SIMD likelihood routine for a chain that runs alone */
} request;

V_INLINE vec *alloc_vectors(int64_t count) { return lq_alloc(count, sizeof(vec)); }

#endif
