/* The types that describe a regression's predictions for one observation, at each posterior
 * draw. */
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
  LQ_CURVATURE, /* the score for each linear predictor, followed by the information matrix */
  LQ_PREDICTIONS
} lq_prediction_kind;

/* The settings and buffers for one kind of prediction. Arrays over posterior draws have length
 * `padded`, the number of draws rounded up to fill whole SIMD vectors, and the output arrays are
 * aligned for SIMD. */
typedef struct {
  lq_prediction_kind kind;
  lq_rows distribution;      /* the description of the family, with no observations */
  const lq_program *program; /* the nonlinear formula, or NULL */
  /* the number of linear predictors: the family's, then any nonlinear parameters' */
  int32_t predictors;
  /* The number of values in a prediction on the link scale (LQ_LINK). The family's linear
   * predictors come first. Any further values are the derivatives of the nonlinear formula with
   * respect to its parameters. */
  int32_t links;
  int32_t categories; /* the number of response categories, or 0 if the response has none */
  bool counts;        /* whether a predictive draw is a count for each category */
  int64_t draws;
  int64_t padded;
  int32_t parameters;
  /* whether the family's normalising constant must be added to the log density; false if each
   * observation's `constant` already includes it */
  bool normalised;
  /* The distributional parameters, as a draws x parameters matrix. `linked` holds them on the
   * link scale. */
  const double *values;
  const double *linked;
  double unit_power; /* the first linear predictor's scale is (first parameter)^unit_power */
  lq_generators generators;
  double *eta;    /* the draws of each linear predictor */
  double *result; /* the draws of each of the lq_outputs_per_draw() outputs; unused for LQ_LINK */
} lq_prediction;

/* Returns the number of output values for each observation and posterior draw. */
static inline int64_t lq_outputs_per_draw(const lq_prediction *ask) {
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

/* One additive term of a linear predictor: `multiplier` times the posterior `draws` of a
 * variable. */
typedef struct {
  const double *draws;
  double multiplier;
  int32_t predictor;
} lq_summand;

/* One observation to predict. Its log density is `frequency` * (`constant` - potential), where
 * the potential is its negative log-likelihood without constants. */
typedef struct {
  int64_t index; /* the observation's row in the data of the nonlinear formula */
  const lq_summand *summands;
  int32_t summand_count;
  const double *offsets; /* one offset for each linear predictor, `stride` apart */
  int64_t stride;
  const double *columns;
  double trials;
  uint64_t key; /* the seed of this observation's random variates */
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
