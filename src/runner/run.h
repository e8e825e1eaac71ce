/* The inputs and outputs of one sampling run. */
#ifndef LQMC_RUNNER_RUN_H
#define LQMC_RUNNER_RUN_H

#include "driver/driver.h"
#include "kernel/monotone.h"
#include "model/model.h"
#include "runner/grid.h"

/* The parameters of the normalising flow, which maps each input coordinate z to a coordinate theta
 * of the model. The hyperparameters are the `count` coordinates starting at `first`. They are
 * transformed one at a time, in the sequence `order`:
 *
 *   u = location + exp(log_scale) z,   theta = monotone map of u.
 *
 * The first `parents` hyperparameters in that sequence are called parents, because later
 * coordinates depend on them. A hyperparameter's location and log_scale are linear functions of u
 * and sqrt(1 + u^2) for each earlier parent.
 *
 * If `other_location` is not NULL, every other coordinate has theta = location + exp(log_scale) z.
 * Its location and log_scale are linear functions of u for each parent. All of these linear
 * functions have an intercept. */
typedef struct {
  int32_t first;
  int32_t count;
  int32_t parents;
  const int32_t *order;
  const lq_monotone *maps;
  const double *location; /* (1 + 2 parents) x count, as is log_scale */
  const double *log_scale;
  const double *other_location; /* NULL, or (1 + parents) x dim, as is other_log_scale */
  const double *other_log_scale;
} lq_flow;

/* The preconditioner, which maps the sampler's state z to the model's coordinates theta:
 *
 *   theta = flow(centre + A (I + U diag(gains) U') z).
 *
 * A is lower triangular (`root`) on the first `dense` coordinates, and diagonal (`scale`) on the
 * rest. U has `rank` orthonormal columns (`directions`), and `rank` may be 0. The flow is
 * optional. */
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

/* The knots at which runner/quantiles.h estimates each variable's distribution function. The
 * other fields serve the estimator based on Stein's identity, which is used for the
 * `stein_count` variables starting at `first_stein`. */
typedef struct {
  const double *knots; /* LQ_GRID_KNOTS x variables */
  int32_t first_stein;
  int32_t stein_count;
  const int32_t *bounds; /* each is an lq_bounds */
  const lq_monotone *maps;
  /* The Stein estimator uses only the first `gradients` elements of the gradient with respect to
   * the model's variables. */
  int32_t gradients;
  /* A stein_count x gradients matrix. Row j times the gradient is the derivative of the negative
   * log density with respect to variable first_stein + j, on its unconstrained scale. It is passed
   * to add_stein_cdf_estimate() as `score`. */
  const double *directions;
  /* each knot's value u after its variable is transformed to be nearly standard normal;
   * LQ_GRID_KNOTS x stein_count, as are the next two fields */
  const double *scores;
  const double *probabilities; /* Phi(u) at each knot */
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

/* The mixture of t distributions from which kernel/mixture.h draws proposals. */
typedef struct {
  int32_t components;
  const double *shares;
  const double *log_heights; /* log(mixture weight / det(root)) for each component */
  const double *centres;     /* dim x components */
  const double *roots;       /* Cholesky factors, dim x dim x components, lower triangular */
} lq_mixture;

typedef struct {
  lq_kernel_kind kind;
  double step; /* initial step size; step k has h_k = step (1 + decay (k - 1))^(-1/3) */
  double decay;
  /* The number of steps that the chain took before it began its current matrix of uniforms. They
   * are counted in the k of h_k, so that the step size goes on decaying when a run is extended. */
  int64_t steps_before;
  bool weighted;         /* whether averages are weighted by the step size h_k */
  bool exact_for_normal; /* whether MALA's noise has sd sqrt(h (2 - h)), rather than sqrt(2 h) */
  double drift_limit;    /* bound on each element of the gradient in MALA's drift */
  bool gradient_only;    /* whether MALA approximates changes in potential by the trapezoid rule */
  int32_t batch_size;    /* minibatch size, or 0 to use all observations */
  int32_t leapfrogs;     /* gradient evaluations per step */
  int32_t retries;       /* maximum retries of a failed trajectory with smaller leapfrog steps */
  double persistence;    /* the proportion of the momentum that a step keeps */
  const double *stretch; /* how much the independence sampler widens each coordinate's tails */
  lq_mixture mixture;
} lq_kernel;

static inline bool lq_is_metropolis_adjusted(const lq_kernel *kernel) {
  return kernel->kind != LQ_ULA && kernel->kind != LQ_LEIMKUHLER;
}

static inline bool lq_uses_importance_weights(const lq_kernel *kernel) {
  return kernel->kind == LQ_INDEPENDENT || kernel->kind == LQ_MIXTURE;
}

/* The number of largest importance weights that each chain reports. */
enum { LQ_TOP_WEIGHT_COUNT = 16 };

/* Returns the number of uniforms that the transition kernel uses per step. Among a step's
 * uniforms, these come before any that are used to draw integrated-out variables. */
static inline int32_t lq_uniforms_per_step(const lq_kernel *kernel, const lq_model *model) {
  return model->dim + (lq_is_metropolis_adjusted(kernel) ? 1 : kernel->batch_size) +
         (kernel->kind == LQ_MIXTURE ? 3 : 0);
}

/* An energy error above this threshold counts as a divergence. At a tuned step size the typical
 * error is about 0.3, so a divergence indicates a region of far higher curvature. */
enum { LQ_DIVERGENCE_THRESHOLD = 15 };

typedef enum { LQ_HEALTHY, LQ_NOT_FINITE, LQ_UNSTABLE } lq_fault;

/* The quantities that can be stored at a step: see `point` in kernel/target.h. */
typedef enum {
  LQ_STATES,
  LQ_VARIABLES,
  LQ_VARIANCES,
  LQ_BY_VARIABLES,
  LQ_COORDINATE_GRADIENT,
  LQ_STORES
} lq_stored;

/* The output arrays of a run, each with one column per chain. Optional arrays are NULL when they
 * are not wanted. */
typedef struct {
  double *state;
  double *noise; /* the final momentum, or the last normals, which Leimkuhler-Matthews reuses */
  double *mean;  /* NULL in warm-up, as are all the fields from here to `shares` */
  double *variance;
  double *mean_gradient;
  double *positive;            /* optional: the probability that each variable is positive */
  double *adjacent_covariance; /* optional: the covariance of each variable with the next */
  double *mean_control; /* optional: the mean of the model's control variate for each variable */
  /* optional: the mean of z g', for the first `products` elements of the state z and of its
   * gradient g */
  double *state_by_gradient;
  int32_t products;
  double *shares;            /* optional: the distribution function at each knot of the grid */
  double *stored[LQ_STORES]; /* optional: kept x chains x `widths` */
  int64_t widths[LQ_STORES];
  double *acceptance; /* per chain: mean acceptance probability */
  double *outside;    /* per chain: number of proposals outside the support */
  double *divergent;  /* per chain: `outside` plus proposals with energy error over
                         LQ_DIVERGENCE_THRESHOLD */
  double *retried;    /* per chain: number of trajectories that were retried */
  double *heaviest;   /* optional: the largest importance weights, divided by the mean weight */
  double *weight;     /* a single value: the sum of the step weights */
  double *fault;      /* per chain: an lq_fault code */
  double *fault_step; /* per chain: the step at which the fault occurred */
} lq_results;

typedef struct {
  const lq_model *model;
  lq_metric metric;
  lq_kernel kernel;
  lq_driver driver;
  int32_t chains;
  int32_t first_chain; /* index, among all chains of the fit, of this process's first chain */
  int64_t first_row;
  int64_t steps;
  const double *start;
  const double *start_noise; /* or NULL */
  const double *keep;        /* the step numbers to store, increasing and counted from 1 */
  int64_t kept;
  /* Whether averages are Rao-Blackwellised: they use the conditional moments of variables that
   * are integrated out, rather than draws of them. */
  bool conditional;
  const lq_grid *grid; /* or NULL */
  /* steps at which integrated-out random effects contribute to the estimates of their
   * distribution functions */
  const double *effect_steps;
  int64_t effect_count;
  lq_results results;
} lq_run;

#endif
