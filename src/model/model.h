/* A model knows its potential U = -log density and the gradient of U, and nothing of sampling.
 * It also reports variables: its coordinates on the scale that the user reads. */
#ifndef LQMC_MODEL_MODEL_H
#define LQMC_MODEL_MODEL_H

#include "model/sparse.h"

#include <stdbool.h>
#include <stdint.h>

/* Rows are stored in panels: PANEL rows of column 0, the same rows of column 1, and so on. A panel
 * can be read as vectors of rows, or as scalars to broadcast over chains. */
enum { LQ_PANEL = 8, LQ_CHUNK = 8 * LQ_PANEL, LQ_MAX_TERM_SIZE = 32 };

typedef enum {
  LQ_GAUSSIAN,
  LQ_LOGIT,
  LQ_PROBIT,
  LQ_POISSON,
  LQ_NEG_BINOMIAL,
  LQ_FAMILIES
} lq_family;

/* Up to LQ_CHUNK rows of a regression. */
typedef struct {
  lq_family family;
  int32_t count; /* a multiple of LQ_PANEL; padding has weight 0 */
  int32_t columns;
  bool unit_weights;
  const double *x;
  const double *y; /* weighted by frequency, except for LQ_GAUSSIAN and LQ_NEG_BINOMIAL */
  const double *weight;
} lq_rows;

/* One group term: effect k of level j is coordinate first + k * levels + j. */
typedef struct {
  int32_t size;
  int32_t levels;
  int32_t first;
  int32_t first_sd;
  int32_t first_cor;
  const int32_t *level; /* of each row */
  const double *z;      /* rows x size */
  double lkj_shape;
  const double *moments; /* the mean of z z', for model/spread.h; NULL for log sds */
  int32_t *slots;        /* where each level's lower triangle lies in the sparse factor */
} lq_term;

typedef struct {
  lq_family family;
  int64_t rows;
  int64_t padded_rows;
  int32_t columns;
  bool unit_weights;
  const double *x;
  const double *y;
  const double *weight;
  const double *offset;
  double total_weight;
  double dispersion; /* a known 1 / sigma^2 or negative binomial shape */
  int32_t distinct;  /* counts of the negative binomial, with their total weights */
  const double *distinct_y;
  const double *distinct_weight;
  const double
      *anchor; /* or NULL: coefficients, then the whole gradient there; see add_minibatch */
  int32_t term_count;
  lq_term *terms;
} lq_likelihood;

typedef enum { LQ_FLAT, LQ_NORMAL, LQ_STUDENT_T, LQ_EXPONENTIAL } lq_prior_kind;

typedef struct {
  lq_prior_kind kind;
  double location;
  double inverse_scale;
  double df;
} lq_prior;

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

/* Coordinates: coefficients, log dispersion if unknown, log sds, correlations, group effects. */
typedef struct {
  lq_likelihood likelihood;
  const double *basis; /* reported coefficients = basis * coordinates; NULL for the identity */
  const double *lower_basis; /* its transpose, if it is large and upper triangular; or NULL */
  const double *centres;     /* the first prior is on beta_0 + sum_j centres_j beta_j */
  const lq_prior *priors;    /* of the coefficients, dispersion and sds */
  bool has_dispersion;
  const lq_transport *transport; /* or NULL */
  const double *origin;          /* for model/marginal.h, with y'y about it */
  double squares;
} lq_regression;

typedef struct {
  int32_t rows;
  int32_t columns;
  const double *row_sums;
  const double *column_sums;
  double sum_of_squares;
} lq_crossed;

/* Runs on the main thread, and may not return. */
typedef struct {
  void (*call)(void *context, const double *theta, double *gradient, double *potential);
  void *context;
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
  int32_t variables; /* more than dim if some are integrated out */
  int32_t global;    /* the leading ones, which are not group effects */
  int32_t pulled;    /* those with a pull: see model/table.h */
  double cost;       /* roughly, the arithmetic operations in one gradient */
  lq_regression regression;
  lq_crossed crossed;
  lq_custom custom;
} lq_model;

#endif
