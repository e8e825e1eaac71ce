/* A model knows its potential U = -log density and the gradient of U, and nothing of sampling.
 * It also reports variables: its coordinates on the scale that the user reads. */
#ifndef LQMC_MODEL_MODEL_H
#define LQMC_MODEL_MODEL_H

#include "family/rows.h"
#include "model/sparse.h"

#include <stdbool.h>
#include <stdint.h>

enum { LQ_MAX_TERM_SIZE = 32 };

/* One group term: effect k of level j is coordinate first + k * levels + j. With `loadings`, the
 * rows belong to cells, whose effects are those linear combinations of the levels'. A smooth has a
 * cell for each row. For a known covariance the cells are the user's levels, and the loadings are
 * a square root of it; or else `kinship` is its inverse. */
typedef struct {
  int32_t predictor; /* the linear predictor that it adds to */
  int32_t size;
  int32_t levels;
  int32_t first;
  int32_t first_sd;
  int32_t first_cor;
  int32_t cells;
  const double *loadings; /* cells x levels, in panels; NULL if the cells are the levels */
  bool reports_cells;
  const double *kinship; /* NULL, or K of model/kinship.h, with -log det K / 2 */
  double kin_normaliser;
  const int32_t *level; /* the cell of each row */
  const double *z;      /* rows x size */
  double lkj_shape;
  const double *moments; /* the mean of z z', for model/spread.h; NULL for log sds */
  int32_t *slots;        /* where each level's lower triangle lies in the sparse factor */
} lq_term;

/* A run of whole panels of one case, whose parameters start at `first_parameter`. */
typedef struct {
  int64_t end;
  lq_case kind;
  int32_t first_parameter;
} lq_part;

typedef struct {
  lq_rows all;  /* from the first row on */
  int64_t rows; /* without the padding at the end */
  int64_t padded_rows;
  const double *offset; /* padded_rows x predictors */
  lq_part *parts;
  lq_tally tally;
  bool has_weight; /* false for the prior alone, whose far draws would overflow a row's density */
  /* NULL, or coefficients and then the whole gradient there: see add_minibatch(). */
  const double *anchor;
  int32_t term_count;
  lq_term *terms;
} lq_likelihood;

/* How a family's parameter follows from its coordinate x: it has none; it is exp(x), 1 + exp(x) or
 * logistic(x); or it is a threshold exp(x) below the next or above the last. */
typedef enum {
  LQ_KNOWN,
  LQ_LOG,
  LQ_LOG_OVER_ONE,
  LQ_LOGIT,
  LQ_FALLING,
  LQ_RISING,
  LQ_LINKS
} lq_link;

/* Thresholds are measured from one of them, which is known to be 0 here: it is the last
 * coefficient, of a column of -1, and so moves with the group effects as an intercept does. */
typedef struct {
  int32_t count;
  int32_t free; /* those with a coordinate */
  bool are_thresholds;
  const int32_t *links;
  const double *known;
} lq_parameters;

typedef enum {
  LQ_FLAT,
  LQ_NORMAL,
  LQ_STUDENT_T,
  LQ_EXPONENTIAL,
  LQ_GAMMA,
  LQ_LOGNORMAL,
  LQ_BETA,
  LQ_HORSESHOE /* left to model/horseshoe.h */
} lq_prior_kind;

/* `df` is also a gamma's shape. A beta's shapes are `df` and the scale. */
typedef struct {
  lq_prior_kind kind;
  double location;
  double inverse_scale;
  double df;
} lq_prior;

/* Its coordinates are the logs of the global scale, of the slab's, and of each local one. */
typedef struct {
  int32_t count; /* of the coefficients that have it, perhaps none */
  int32_t first;
  int32_t *columns;
  const lq_prior *priors; /* of the global scale, of 1 / slab^2, and of a local scale */
} lq_horseshoe;

/* The map of model/transport.h, from a quadratic approximation to the potential. */
typedef struct {
  lq_sparse pattern;
  const int32_t *place;       /* the coordinate behind each row of the pattern */
  const int32_t *row_of;      /* its inverse */
  const double *information;  /* H, on the pattern */
  const double *score;        /* b */
  const double *prior_matrix; /* the coefficients' prior precision, on the pattern */
  const double *prior_score;
} lq_transport;

/* Coordinates: coefficients, the family's parameters, log sds, correlations, the horseshoe's
 * scales, group effects. */
typedef struct {
  lq_likelihood likelihood;
  const double *basis; /* reported coefficients = basis * coordinates; NULL for the identity */
  const double *lower_basis; /* its transpose, if it is large and upper triangular; or NULL */
  int32_t *mixed_rows;       /* those of its rows that may not be the identity's */
  int32_t mixed_count;
  /* The prior of an intercept is on it plus the sum of centres_j beta_j, over the j that name it.
   */
  const int32_t *intercepts;
  const double *centres;
  const lq_prior *priors; /* of the coordinates, as far as the sds */
  lq_horseshoe horseshoe;
  lq_parameters parameters;
  double scaling; /* the information is proportional to this power of the first parameter */
  const lq_transport *transport; /* or NULL */
  const double *origin;          /* for model/marginal.h, with y'y about it */
  double squares;
} lq_regression;

/* One chain, which a wider path takes through a chunk with a row in each lane. */
typedef struct {
  const double *beta;
  const double *parameters; /* the value and the `linked` of each */
  bool wants_potential;
  double *partial_gradient; /* LQ_PANEL partial sums for each column */
  double *sums;             /* as family_sums */
} lq_lone_chain;

typedef void lq_by_rows(const lq_rows *rows, const lq_lone_chain *chain, double *eta);

typedef struct {
  int32_t rows;
  int32_t columns;
  const double *row_sums;
  const double *column_sums;
  double sum_of_squares;
} lq_crossed;

/* Runs on the main thread, and may not return. */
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
  void (*answer)(void *context, lq_queue *queue); /* and empties the queue */
  void *context;
  lq_queue *queue;
  bool vectorised;
  bool reports;        /* R gives the variables, which are otherwise x */
  const lq_map *map;   /* or NULL */
  const double *lower; /* NULL, or with infinite ends where there is no bound; as is `upper` */
  const double *upper;
  const int32_t *pull_from; /* NULL, or for each pull a coordinate, and a factor on its gradient */
  const double *pull_by;
} lq_custom;

typedef enum {
  LQ_MODEL_GLM,
  LQ_MODEL_MIXED,
  LQ_MODEL_MARGINAL,
  LQ_MODEL_CROSSED,
  LQ_MODEL_DOUBLE_WELL,
  LQ_MODEL_CUSTOM,
  LQ_MODEL_KINDS
} lq_model_kind;

typedef struct {
  lq_model_kind kind;
  int32_t dim;
  int32_t variables;
  int32_t integrated; /* the variables that are integrated out */
  int32_t global;     /* the leading ones, which are not group effects */
  int32_t pulled;     /* those with a pull: see model/table.h */
  double cost;        /* roughly, the arithmetic operations in one gradient */
  lq_regression regression;
  lq_crossed crossed;
  lq_custom custom;
} lq_model;

static inline bool lq_takes_one_point(const lq_model *model) {
  return model->kind == LQ_MODEL_CUSTOM && !model->custom.vectorised;
}

#endif
