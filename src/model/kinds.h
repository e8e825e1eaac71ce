/* The `data` of each kind of model, which an entry file fills in and the kind's own file reads. */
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

/* The coefficients are the first coordinates, the hyperparameters of the responses and of the terms
 * come next, and the effects last. */
typedef struct {
  lq_predictors predictors;
  lq_coefficients coefficients;
  lq_responses responses;
  lq_terms terms;
  int32_t hyperparameters;
  lq_restrictions of_coefficients;
  lq_restrictions of_hyperparameters;
  int32_t reordered;    /* how many leading coordinates have their variables in another order */
  const int32_t *order; /* the variable of each of those */
  const lq_approximation *approximation; /* or NULL */
  const lq_levels *levels;               /* only for model/quadrature.h */
} lq_regression;

typedef struct {
  int32_t rows;
  int32_t columns;
  const double *row_sums;
  const double *column_sums;
  double sum_of_squares;
} lq_crossed;

/* One point at which R is asked for a gradient or for the variables. Successive elements of `x` and
 * of `values` are `stride` apart. */
typedef struct {
  const double *x;
  double *values;
  double *potential; /* NULL if it is not wanted */
  int32_t stride;
} lq_question;

/* Questions wait here, so that R can answer those of all chains in one call. */
typedef struct {
  lq_question *questions;
  int32_t count;
  bool of_variables;
} lq_queue;

/* With T sparse and lower triangular, x[order] = shift + T^-1 theta. Each row of T ends with its
 * diagonal. */
typedef struct {
  const int32_t *order;
  const double *shift;
  const int32_t *starts;
  const int32_t *columns;
  const double *values;
} lq_map;

/* A density that R computes. The coordinates go through `map`, and then into their bounds. */
typedef struct {
  /* Empties the queue. It runs on the main thread, and may not return. */
  void (*answer)(void *context, lq_queue *queue);
  void *context;
  lq_queue *queue;
  bool reports;        /* R gives the variables, which are otherwise x */
  const lq_map *map;   /* or NULL */
  const double *lower; /* NULL, or with infinite ends where there is no bound; as is `upper` */
  const double *upper;
} lq_custom;

#endif
