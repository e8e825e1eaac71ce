/* The struct that lq_model.data points to, for each kind of model. An R entry point fills it in,
 * and that model's header reads it. */
#ifndef LQMC_MODEL_KINDS_H
#define LQMC_MODEL_KINDS_H

#include "approximation/approximation.h"
#include "model/model.h"
#include "quadrature/levels.h"
#include "response/response.h"
#include "term/term.h"

typedef enum {
  LQ_MODEL_REGRESSION,
  LQ_MODEL_MARGINAL,
  LQ_MODEL_QUADRATURE,
  LQ_MODEL_CROSSED,
  LQ_MODEL_DOUBLE_WELL,
  LQ_MODEL_CUSTOM,
  LQ_MODEL_KINDS
} lq_model_kind;

/* A regression model. Its coordinates are the coefficients, then the hyperparameters of the
 * response distributions (such as sigma) and of the random-effect terms, and last the random
 * effects. */
typedef struct {
  lq_predictors predictors;
  lq_coefficients coefficients;
  lq_responses responses;
  lq_terms terms;
  int32_t hyperparameters;
  lq_restrictions of_coefficients;
  lq_restrictions of_hyperparameters;
  int32_t reordered; /* the first `reordered` coordinates are permuted when they are reported */
  /* for j < reordered, coordinate j is reported as variable order[j] */
  const int32_t *order;
  const lq_approximation *approximation; /* the Gaussian approximation, or NULL */
  const lq_levels *levels;               /* the grouping levels; used only by model/quadrature.h */
} lq_regression;

typedef struct {
  int32_t rows;
  int32_t columns;
  const double *row_sums;
  const double *column_sums;
  double sum_of_squares;
} lq_crossed;

/* A request for R to compute the gradient, or the reported variables, at one point `x`. The
 * result goes in `values`. Successive elements of both arrays are `stride` apart. */
typedef struct {
  const double *x;
  double *values;
  double *potential; /* NULL if it is not wanted */
  int32_t stride;
} lq_question;

/* A queue of pending requests, so that R can evaluate the points of all chains in one call. */
typedef struct {
  lq_question *questions;
  int32_t count;
  bool of_variables;
} lq_queue;

/* An affine map from the sampler's coordinates theta to the model's parameters x: x[order] =
 * shift + T^-1 theta. T is sparse, lower triangular and stored by rows, with each row's diagonal
 * entry last. */
typedef struct {
  const int32_t *order;
  const double *shift;
  const int32_t *starts;
  const int32_t *columns;
  const double *values;
} lq_map;

/* A model whose density is computed by R functions. The coordinates are transformed by `map`,
 * and then constrained to lie between `lower` and `upper`. */
typedef struct {
  /* Calls R to evaluate every queued point, and empties the queue. It runs on the main thread,
   * and does not return if R raises an error. */
  void (*answer)(void *context, lq_queue *queue);
  void *context;
  lq_queue *queue;
  bool reports;        /* whether an R function computes the variables; otherwise they are x */
  const lq_map *map;   /* NULL for the identity map */
  const double *lower; /* the bounds, infinite where there is none; NULL if all are unbounded */
  const double *upper;
} lq_custom;

#endif
