/* A normal approximation to a regression's coefficients and effects w, given its hyperparameters.
 *
 * It is N(P^-1 r, P^-1), with P = phi H + Q + the coefficients' prior precision, and r = phi b +
 * their prior's score. Q is the terms' precision. H = J'WJ and b come from a quadratic
 * approximation to the likelihood, and phi is a power of the family's first parameter, such as
 * 1 / sigma^2. With several responses, phi H and phi b are sums: see approximation/scales.h. */
#ifndef LQMC_APPROXIMATION_APPROXIMATION_H
#define LQMC_APPROXIMATION_APPROXIMATION_H

#include "approximation/sparse.h"
#include "predictor/predictor.h"

/* Some responses whose residuals are correlated, or one alone. It has a scale for each entry of a
 * lower triangle. A response past the last stands for a scale that is always 1. */
typedef struct {
  int32_t size;
  const int32_t *responses;
  double weight; /* of the rows that have just these responses */
} lq_scale_block;

typedef struct {
  int32_t count;
  int32_t block_count;
  lq_scale_block *blocks;
} lq_scales;

/* A sparse vector for each scale. The entries of scale k run from starts[k] to starts[k + 1]. */
typedef struct {
  const int32_t *starts;
  const int32_t *places;
  const double *weights;
} lq_scaled;

typedef struct {
  lq_sparse pattern;         /* of the Cholesky factor of P, whose last rows are the coefficients */
  const int32_t *place;      /* the coordinate behind each row of the pattern */
  const int32_t *row_of;     /* its inverse */
  int32_t first_coefficient; /* the first row that has one */
  lq_scales scales;
  lq_scaled information;      /* H, on the pattern */
  lq_scaled score;            /* b */
  const double *prior_matrix; /* the coefficients' prior precision, on the pattern */
  const double *prior_score;
  /* Only for model/marginal.h: the coefficients' origin, and for each scale y'y about it. */
  const double *origin;
  const double *squares;
} lq_approximation;

/* A weighted least-squares problem in the linear predictors, whose Jacobian is J. */
typedef struct {
  const lq_predictors *predictors;
  int32_t dim;
  const double *weights; /* W: rows x predictors x predictors */
} lq_working;

/* Adds to `information` those entries of J'WJ on the pattern that need no dense product: all
 * between effects without loadings, and those within one column or one level for the rest. */
void lq_add_sparse_information(const lq_working *working, const lq_sparse *pattern,
                               const int32_t *row_of, double *information);

#endif
