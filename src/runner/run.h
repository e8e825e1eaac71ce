/* One stretch of sampling: what goes in and where the results go. */
#ifndef LQMC_RUNNER_RUN_H
#define LQMC_RUNNER_RUN_H

#include "driver/driver.h"
#include "kernel/monotone.h"
#include "model/model.h"
#include "runner/grid.h"

/* The `count` hyperparameters, which are the coordinates from `first` on, are taken in `order`.
 * Each is a monotone map of u = location + exp(log_scale) z. Both of those are linear in 1, and in
 * u and sqrt(1 + u^2) of the parents before it. The parents are the first few in that order. Any
 * other coordinate may be location + exp(log_scale) z, with both linear in 1 and the parents' u. */
typedef struct {
  int32_t first;
  int32_t count;
  int32_t parents;
  const int32_t *order;
  const lq_monotone *maps;
  const double *location; /* (1 + 2 parents) x count, as is log_scale */
  const double *log_scale;
  const double *other_location; /* NULL, or (1 + parents) x dim, as is the next */
  const double *other_log_scale;
} lq_flow;

/* The preconditioner theta = centre + A z. A is lower triangular on the first `dense` coordinates
 * and diagonal on the rest. Before it, z may gain U diag(gains) U' z, where U has `rank`
 * orthonormal `directions`. A flow may come after it. */
typedef struct {
  const double *centre; /* NULL for theta = z */
  int32_t dense;
  const double *root;
  const double *scale;
  const lq_flow *flow; /* or NULL */
  int32_t rank;
  const double *directions;
  const double *gains;
} lq_metric;

/* Where runner/quantiles.h takes each distribution function, and what Stein's estimate needs for
 * the `stein_count` variables from `first_stein` on. */
typedef struct {
  const double *knots; /* LQ_GRID x variables */
  int32_t first_stein;
  int32_t stein_count;
  const int32_t *bounds; /* each is an lq_bounds */
  const lq_monotone *maps;
  int32_t gradients;        /* how much of the gradient in the variables is used */
  const double *directions; /* stein_count x gradients: this times that gradient is their scores */
  const double *scores;     /* LQ_GRID x stein_count, as are the next two: u at each knot */
  const double *probabilities; /* Phi of that */
  const double *trust;
} lq_grid;

typedef enum {
  LQ_ULA,
  LQ_MALA,
  LQ_LEIMKUHLER,
  LQ_UNDERDAMPED,
  LQ_INDEPENDENT,
  LQ_MIXTURE,
  LQ_KERNELS
} lq_kernel_kind;

/* The proposal of kernel/mixture.h. */
typedef struct {
  int32_t components;
  const double *shares;
  const double *log_heights; /* the log of each proportion over its root's determinant */
  const double *centres;     /* dim x components */
  const double *roots;       /* dim x dim x components, each lower triangular */
} lq_mixture;

typedef struct {
  lq_kernel_kind kind;
  double step; /* h_k = step (1 + decay (k - 1))^(-1/3) */
  double decay;
  int64_t steps_before;  /* of the schedule, before this period */
  bool weighted;         /* averages are weighted by h_k */
  bool exact_for_normal; /* MALA's noise is sqrt(h (2 - h)) */
  double drift_limit; /* MALA's drift uses the gradient clipped to this, coordinate by coordinate */
  bool gradient_only; /* MALA takes differences of U from the trapezoid rule */
  int32_t batch_size; /* 0 for the whole data */
  int32_t leapfrogs;  /* gradients in a step */
  int32_t retries;    /* how often a failed trajectory is tried again with shorter leapfrogs */
  double persistence; /* the proportion of the momentum that a step keeps */
  const double *stretch; /* of each coordinate's proposals */
  lq_mixture mixture;
} lq_kernel;

static inline bool lq_is_adjusted(const lq_kernel *kernel) {
  return kernel->kind != LQ_ULA && kernel->kind != LQ_LEIMKUHLER;
}

static inline bool lq_weighs_proposals(const lq_kernel *kernel) {
  return kernel->kind == LQ_INDEPENDENT || kernel->kind == LQ_MIXTURE;
}

/* How many of its largest importance weights a chain reports. */
enum { LQ_HEAVIEST = 16 };

/* The uniforms of a row that the kernel takes. Those of integrated variables come after them. */
static inline int32_t lq_kernel_width(const lq_kernel *kernel, const lq_model *model) {
  return model->dim + (lq_is_adjusted(kernel) ? 1 : kernel->batch_size) +
         (kernel->kind == LQ_MIXTURE ? 3 : 0);
}

/* At a tuned step the energy errs by about 0.3. An error past this means a far sharper region. */
enum { LQ_DIVERGENCE = 15 };

typedef enum { LQ_HEALTHY, LQ_NOT_FINITE, LQ_UNSTABLE } lq_fault;

/* What can be stored of a step: see `point` in kernel/target.h. */
typedef enum {
  LQ_STATES,
  LQ_VARIABLES,
  LQ_VARIANCES,
  LQ_BY_VARIABLES,
  LQ_COORDINATE_GRADIENT,
  LQ_STORES
} lq_stored;

/* Each array has a column for each chain. An optional one is NULL when it is not wanted. */
typedef struct {
  double *state;
  double *noise; /* the last normals, which Leimkuhler-Matthews uses again; or the momentum */
  double *mean;  /* NULL in warm-up, and then so are the averages down to `shares` */
  double *variance;
  double *mean_gradient;
  double *positive;          /* optional */
  double *state_by_gradient; /* optional: the mean of z g', dim x dim x chains */
  double *shares;            /* optional: below each knot of the grid */
  double *stored[LQ_STORES]; /* optional: kept x chains x `widths` */
  int64_t widths[LQ_STORES];
  double *acceptance; /* chains */
  double *outside;    /* chains: the proposals of density zero */
  double *divergent;  /* chains: those, and the proposals that erred by LQ_DIVERGENCE */
  double *retried;    /* chains: the trajectories that were tried again */
  double *heaviest;   /* optional: the largest importance weights, over their mean */
  double *weight;     /* one: the sum of the weights */
  double *fault;      /* chains: an lq_fault */
  double *fault_step; /* chains */
} lq_results;

typedef struct {
  const lq_model *model;
  lq_metric metric;
  lq_kernel kernel;
  lq_driver driver;
  int32_t chains;
  int32_t first_chain; /* the number of this process's first chain in the whole fit */
  int64_t first_row;
  int64_t steps;
  const double *start;
  const double *start_noise; /* or NULL */
  const double *keep;        /* the steps to store, rising from 1 */
  int64_t kept;
  bool conditional;           /* averages take an integrated variable's moments, not its draws */
  const lq_grid *grid;        /* or NULL */
  const double *effect_steps; /* those at which integrated effects count towards the grid */
  int64_t effect_count;
  lq_results results;
} lq_run;

#endif
