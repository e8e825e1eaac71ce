/* The sampler's view of a model. A model supplies the potential U = -log density and its
 * gradient, as functions of the coordinates that are sampled. It also reports variables, which
 * are those coordinates on the scale that the user reads. model/table.h lists each model's
 * functions. */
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
  int32_t first_effect; /* the index of the first random effect; these are the last variables */
  /* the length of the gradient used to estimate quantiles: see by_variables() in model/table.h */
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

/* A function that computes one chain's likelihood with one observation in each SIMD lane. A
 * chain that runs alone is otherwise handled by scalar code, so it gains from SIMD only by
 * calling such a function, compiled for the widest instruction set. */
typedef struct lq_lone_chunk lq_lone_chunk;
typedef void lq_by_rows(const lq_lone_chunk *chunk);

/* Vectorised functions that the C entry points for R call: see model/services.h. */
typedef struct lq_services lq_services;

#endif
