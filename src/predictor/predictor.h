/* The linear predictors of a regression, each of the form offset + X beta + random effects. */
#ifndef LQMC_PREDICTOR_PREDICTOR_H
#define LQMC_PREDICTOR_PREDICTOR_H

#include "family/rows.h"
#include "prior/prior.h"

/* The design of one random-effect term. Each level has `size` effects, such as an intercept and a
 * slope. Effect k of level j is the sampled coordinate with index first + k * levels + j.
 *
 * Each observation takes its effects from a "cell". Usually the cells are just the levels. If the
 * term has a `loadings` matrix, then
 *
 *   cell effects = loadings * level effects.
 *
 * For a smooth, the levels are the basis functions, and each observation is a cell. */
typedef struct {
  int32_t size;
  const int32_t *predictors; /* the linear predictor for each of a level's `size` effects */
  int32_t levels;
  int32_t first;
  int32_t cells;
  const double *loadings; /* cells x levels, stored in panels; NULL if the cells are the levels */
  bool reports_cells;     /* whether the user sees cell effects instead of level effects */
  /* If the term's model-matrix columns have been centred, this matrix converts a level's random
   * effects to those of the original columns. It is unit upper triangular and stored by rows. It
   * is NULL if the columns are not centred. */
  const double *uncentring;
  /* The number of groups to which each observation belongs. It exceeds 1 in a multiple-membership
   * model, and is always 1 if the term has `loadings`. Effect k adds to the linear predictor of
   * observation i the sum over m of z[i, k, m] times effect k of group level[i, m]. */
  int32_t memberships;
  const int32_t *level; /* each observation's groups: observations x memberships */
  const double *z;      /* the effects' multipliers: observations x size x memberships */
} lq_effects;

/* Consecutive rows of a matrix, stored as column-major blocks ("panels") of LQ_PANEL rows. */
typedef struct {
  int32_t rows;
  int32_t columns;
  const double *x;
} lq_panels;

/* A range of indices, from `from` to `to` - 1, such as the columns of one linear predictor. */
typedef struct {
  int32_t from;
  int32_t to;
} lq_span;

/* Locates the parameters of one monotonic effect (see predictor/monotonic.h). `coefficient` is
 * the index of its regression coefficient. `term` is the index of the prior term that holds the
 * proportion of the total change at each step between levels. */
typedef struct {
  int32_t term;
  int32_t coefficient;
} lq_monotonic;

typedef struct {
  int32_t count;
  int64_t rows; /* the number of observations, excluding the padding at the end */
  int64_t padded_rows;
  int32_t columns;
  const lq_span *spans; /* the range of columns of x for each linear predictor */
  const double *x;
  const double *offset; /* a padded_rows x count matrix */
  int32_t effect_sets;  /* the number of random-effect terms, which come first in `effects` */
  int32_t all_sets;
  lq_effects *effects;
  lq_monotonic *monotonic; /* one for each monotonic effect; these come last in `effects` */
} lq_predictors;

typedef struct {
  int32_t count;
  /* reported coefficients = basis * coordinates; NULL for the identity */
  const double *basis;
  const double *lower_basis; /* basis transposed, if it is large and upper triangular; else NULL */
  const int32_t *mixed_rows; /* the rows of the basis that may differ from the identity matrix */
  int32_t mixed_count;
  /* Some priors apply to a coefficient as it would be if the covariates were centred. An example is
   * the prior of the intercept at the covariate means. For j = centred[i], the prior is placed on
   * beta[j] + centring[, i]' beta rather than on beta[j]. */
  int32_t centred_count;
  const int32_t *centred;
  const double *centring; /* a count x centred_count matrix */
  /* In an ordinal model with a discrimination parameter (disc), a prior may apply to beta[j] * disc
   * rather than to beta[j]. Here disc is evaluated at the covariate means, as
   * exp(disc_means[, k]' beta) with k = scaled_by[j] - 1. If scaled_by[j] is 0, the prior applies
   * to beta[j] itself. */
  int32_t disc_count;
  const int32_t *scaled_by;
  const double *disc_means; /* a count x disc_count matrix */
  const lq_prior *priors;
} lq_coefficients;

#endif
