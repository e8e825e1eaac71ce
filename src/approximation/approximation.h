/* A normal approximation to the posterior of a regression's coefficients and random effects w,
 * given its hyperparameters.
 *
 * The approximation is N(P^-1 r, P^-1), with precision P = phi H + Q + the coefficients' prior
 * precision, and r = phi b + the score of the coefficients' prior. Q is the prior precision of
 * the random effects. The information H = J'WJ and the score b come from a quadratic
 * approximation to the log-likelihood. The scale factor phi is a power of the family's first
 * parameter, such as 1 / sigma^2. With several responses, phi H and phi b are sums: see
 * approximation/scales.h. */
#ifndef LQMC_APPROXIMATION_APPROXIMATION_H
#define LQMC_APPROXIMATION_APPROXIMATION_H

#include "approximation/sparse.h"
#include "predictor/predictor.h"

/* A single response, or a group of responses with correlated residuals. The likelihood's
 * information is a sum of fixed matrices, each multiplied by a scale factor such as 1 / sigma^2.
 * The group supplies one factor for each entry in the lower triangle of its residual precision
 * matrix. A response index past the last response denotes a factor that is always 1. */
typedef struct {
  int32_t size;
  const int32_t *responses;
  double weight; /* total weight of the observations that have exactly these responses */
} lq_scale_block;

typedef struct {
  int32_t count;
  int32_t block_count;
  lq_scale_block *blocks;
} lq_scales;

/* One sparse vector for each factor phi (such as 1 / sigma^2) that scales the likelihood's
 * information, stored end to end. The entries of vector k run from starts[k] up to starts[k +
 * 1]. */
typedef struct {
  const int32_t *starts;
  const int32_t *places;
  const double *weights;
} lq_scaled_vectors;

typedef struct {
  /* sparsity pattern of P's Cholesky factor, with the coefficients last */
  lq_sparse pattern;
  const int32_t *place;      /* the model coordinate for each row of the Cholesky factor */
  const int32_t *row_of;     /* the row of the Cholesky factor for each model coordinate */
  int32_t first_coefficient; /* the first row of the Cholesky factor that is a coefficient */
  lq_scales scales;
  lq_scaled_vectors information; /* the information H, stored on the sparsity pattern */
  lq_scaled_vectors score;       /* the score b */
  const double *prior_matrix;    /* the coefficients' prior precision, on the sparsity pattern */
  const double *prior_score;
  /* These two fields are used only when the coefficients and random effects are integrated out
   * (model/marginal.h). The coefficients are then measured from the point `origin`. `squares`
   * holds the residual sums of squares at that point, one for each factor (such as 1 / sigma^2)
   * that multiplies such a sum in the log-likelihood. */
  const double *origin;
  const double *squares;
} lq_approximation;

/* A weighted least-squares problem, as in iteratively reweighted least squares. J is the
 * Jacobian of the linear predictors with respect to the `dim` coordinates. */
typedef struct {
  const lq_predictors *predictors;
  int32_t dim;
  const double *weights; /* the weights W: observations x predictors x predictors */
} lq_least_squares;

/* Adds to `information` the entries of the information matrix J'WJ that lie in the sparsity
 * pattern and need no dense matrix product. These are the coefficients' diagonal entries and the
 * entries between random effects. For a term with a dense basis matrix (`loadings`), such as a
 * smooth, only the entries between effects that multiply the same basis column are added. */
void lq_add_sparse_information(const lq_least_squares *working, const lq_sparse *pattern,
                               const int32_t *row_of, double *information);

#endif
