/* What a regression says of one row, for each posterior draw. */
#ifndef LQMC_RESPONSE_PREDICTION_H
#define LQMC_RESPONSE_PREDICTION_H

#include "family/rows.h"
#include "predictor/program.h"

typedef enum {
  LQ_LINK,
  LQ_MEAN,
  LQ_VARIANCE,
  LQ_DRAW,
  LQ_LOG_DENSITY,
  LQ_CURVATURE, /* the score in each linear predictor, and then their information matrix */
  LQ_PREDICTIONS
} lq_prediction_kind;

/* Arrays over draws are `padded` long, and those of results are aligned. */
typedef struct {
  lq_prediction_kind kind;
  lq_rows distribution;      /* without any data */
  const lq_program *program; /* or NULL */
  int32_t predictors;        /* those of the distribution, and then the program's parameters */
  int32_t links; /* how many LQ_LINK gives; a parameter's is the derivative of the mean in it */
  int32_t categories; /* or 0 */
  bool counts;        /* whether a draw is a count of each category */
  int64_t draws;
  int64_t padded;
  int32_t parameters;
  bool normalised;      /* false if the constants cover the family's normaliser */
  const double *values; /* draws x parameters, and the same linked */
  const double *linked;
  double unit_power; /* the first parameter to this power is the unit of the first predictor */
  lq_generators generators;
  double *eta;    /* for each predictor */
  double *result; /* for each of the layers below; not for LQ_LINK */
} lq_prediction;

/* How many numbers a row and a draw give. */
static inline int64_t lq_layers(const lq_prediction *ask) {
  const int64_t predictors = ask->distribution.predictors;
  switch (ask->kind) {
  case LQ_LINK:
    return ask->links;
  case LQ_CURVATURE:
    return predictors * (predictors + 1);
  default:
    return (ask->kind == LQ_MEAN || ask->counts) && ask->categories > 0 ? ask->categories : 1;
  }
}

/* A linear predictor gains `multiplier` times these draws. */
typedef struct {
  const double *draws;
  double multiplier;
  int32_t predictor;
} lq_summand;

/* The log density is `frequency` x (`constant` - potential). */
typedef struct {
  int64_t index; /* among the rows of the program */
  const lq_summand *summands;
  int32_t summand_count;
  const double *offsets; /* one for each linear predictor, `stride` apart */
  int64_t stride;
  const double *columns;
  double trials;
  uint64_t key; /* of its random variates */
  lq_case kind;
  int32_t first_parameter;
  double y;
  double extra;
  double weight;
  double tallied;
  double constant;
  double frequency;
} lq_predicted_row;

#endif
