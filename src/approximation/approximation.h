/* A normal approximation to the posterior of a regression's coefficients and random effects w,
 * given its hyperparameters.
 *
 * The log-likelihood is approximated by the quadratic phi (b'w - w'Hw / 2). The "scale factor" phi
 * is a power of the family's first parameter, such as 1 / sigma^2. H = J'WJ is the information,
 * where J is the Jacobian of the linear predictors and W holds the working weights, and b is the
 * score at w = 0. The posterior is then approximately N(P^-1 r, P^-1), with
 *
 *   P = phi H + Q + (the coefficients' prior precision),
 *   r = phi b + (the score of the coefficients' prior),
 *
 * where Q is the prior precision of the random effects. With several responses, phi H and phi b are
 * sums over several scale factors: see approximation/scales.h. */
#ifndef LQMC_APPROXIMATION_APPROXIMATION_H
#define LQMC_APPROXIMATION_APPROXIMATION_H

#include "approximation/sparse.h"
#include "predictor/predictor.h"

/* A single response, or a group of responses with correlated residuals. The group has one scale
 * factor phi for each entry in the lower triangle of its residual precision matrix. So a single
 * Gaussian response has just 1 / sigma^2, and a correlated pair has three. */
typedef struct {
  int32_t size;
  /* the index of each response; one past the last index means that phi is the constant 1 */
  const int32_t *responses;
  double weight; /* total weight of the observations that have exactly these responses */
} lq_scale_block;

typedef struct {
  int32_t count;
  int32_t block_count;
  lq_scale_block *blocks;
} lq_scales;

/* The sparse vectors v_k in a sum phi_0 v_0 + phi_1 v_1 + ..., where the phi_k are the scale
 * factors. The vectors are stored end to end: for starts[k] <= e < starts[k + 1], element places[e]
 * of v_k is weights[e]. */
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
   * (model/marginal.h). The approximation is then for the coefficients minus `origin`. `squares`
   * has one element for each scale factor: the residual sum of squares or products at `origin` that
   * this factor multiplies in the log-likelihood. */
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

/* Adds to `information` those entries of J'WJ that can be computed without a dense matrix product:
 * - the diagonal entry of each coefficient;
 * - the entry for each pair of random effects, if it is in the sparsity pattern.
 * A term with a dense basis matrix (`loadings`), such as a smooth, gets only some of its entries:
 * those for which both effects multiply the same column of that matrix. */
void lq_add_sparse_information(const lq_least_squares *working, const lq_sparse *pattern,
                               const int32_t *row_of, double *information);

#endif
