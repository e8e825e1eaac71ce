/* The linear predictors of a regression: an offset, columns times coefficients, and effects. */
#ifndef LQMC_PREDICTOR_PREDICTOR_H
#define LQMC_PREDICTOR_PREDICTOR_H

#include "family/rows.h"
#include "prior/prior.h"

/* How one term's effects load on the rows. Effect k of level j is coordinate first + k * levels +
 * j. With `loadings`, the rows belong to cells, whose effects are those linear combinations of the
 * levels'. A smooth has a cell for each row. */
typedef struct {
  int32_t size;
  const int32_t *predictors; /* the linear predictor that each of the `size` adds to */
  int32_t levels;
  int32_t first;
  int32_t cells;
  const double *loadings; /* cells x levels, in panels; NULL if the cells are the levels */
  bool reports_cells;     /* whether the variables are the cells' effects */
  /* NULL, or the unit upper triangular matrix, by rows, that takes a level's effects to the
   * variables. The model has then centred the columns of z. */
  const double *uncentring;
  const int32_t *level; /* the cell of each row */
  const double *z;      /* rows x size */
} lq_effects;

/* Some rows of a matrix, in panels: see family/rows.h. */
typedef struct {
  int32_t rows;
  int32_t columns;
  const double *x;
} lq_panels;

/* Some adjacent columns, such as those of one linear predictor. */
typedef struct {
  int32_t from;
  int32_t to;
} lq_span;

/* What ties a set of cells to a monotonic effect: see predictor/monotonic.h. */
typedef struct {
  int32_t term;
  int32_t coefficient;
} lq_monotonic;

typedef struct {
  int32_t count;
  int64_t rows; /* without the padding at the end */
  int64_t padded_rows;
  int32_t columns;
  const lq_span *spans; /* one for each linear predictor */
  const double *x;
  const double *offset; /* padded_rows x count */
  int32_t effect_sets;  /* the leading sets, which are linear in the coordinates */
  int32_t all_sets;
  lq_effects *effects;
  lq_monotonic *monotonic; /* one for each of the later sets */
} lq_predictors;

typedef struct {
  int32_t count;
  const double *basis;       /* reported coefficients = basis * coordinates; or NULL */
  const double *lower_basis; /* its transpose, if it is large and upper triangular; or NULL */
  const int32_t *mixed_rows; /* those of its rows that may not be the identity's */
  int32_t mixed_count;
  /* The prior of coefficient centred[i] is on that coefficient plus centring[, i]' beta. */
  int32_t centred_count;
  const int32_t *centred;
  const double *centring; /* count x centred_count */
  /* The prior of coefficient j is on its product with exp(disc_means[, k]' beta), the typical disc
   * of an ordinal response, if k = scaled_by[j] - 1 is not negative. */
  int32_t disc_count;
  const int32_t *scaled_by;
  const double *disc_means; /* count x disc_count */
  const lq_prior *priors;
} lq_coefficients;

#endif
