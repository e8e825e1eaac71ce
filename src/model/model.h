/* The sampler's view of a model. A model supplies the potential U = -log density and its gradient,
 * as functions of unconstrained coordinates. It also computes the variables, which are the
 * quantities that the user reads. For example, a coordinate may be log sigma, and the variable
 * sigma. model/table.h lists each model's functions. */
#ifndef LQMC_MODEL_MODEL_H
#define LQMC_MODEL_MODEL_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  int32_t kind; /* the model's index in model_table, in model/table.h */
  int32_t dim;
  int32_t variables;
  int32_t integrated; /* how many of the variables are integrated out */
  /* whether the integrated-out variables are normal given the coordinates */
  bool normal_given;
  bool has_controls;    /* whether the model gives control variates: see model/table.h */
  int32_t first_effect; /* the index of the first random effect; these are the last variables */
  /* the number of derivatives that by_variables() computes: see model/table.h */
  int32_t differentiated;
  /* the number of observations to draw minibatches from; 0 if unsupported */
  int64_t batch_rows;
  double cost;           /* the approximate number of arithmetic operations in one gradient */
  bool regular;          /* whether the density is positive, and can be evaluated, everywhere */
  bool calls_r;          /* whether the model calls R, and so must run on R's main thread */
  bool takes_all_chains; /* whether one call to R evaluates the model for every chain */
  const void *data;      /* the struct specific to this kind of model: see model/kinds.h */
} lq_model;

static inline bool lq_calls_r_per_point(const lq_model *model) {
  return model->calls_r && !model->takes_all_chains;
}

/* The type of a function that computes the likelihood for a single chain, with a different
 * observation in each SIMD lane. Normally each lane holds a chain, so a chain that runs alone uses
 * the scalar build of the sampler. That build calls this function, compiled for the widest
 * instruction set, so that the likelihood is still vectorised. */
typedef struct lq_lone_chunk lq_lone_chunk;
typedef void lq_by_rows(const lq_lone_chunk *chunk);

/* Vectorised functions that the C entry points for R call: see model/services.h. */
typedef struct lq_services lq_services;

#endif
