/* The inputs and outputs of leave-one-out cross-validation by importance sampling. */
#ifndef LQMC_VALIDATION_LOO_H
#define LQMC_VALIDATION_LOO_H

#include <stdint.h>

/* The results for one observation, with the meanings that they have in the loo package. LQ_LPD is
 * the log predictive density when the observation is not left out. */
enum { LQ_ELPD, LQ_ELPD_MCSE, LQ_LPD, LQ_PARETO_K, LQ_N_EFF, LQ_R_EFF, LQ_LOO_OUTPUTS };

/* One thread's workspace. Each array has room for `draws` values and LQ_LOO_PADDING more, and is
 * aligned for SIMD vectors. */
typedef struct {
  int64_t draws;
  int64_t chains;
  double *log_density;
  double *values;
  double *scratch;
} lq_loo_work;

enum { LQ_LOO_PADDING = 64 };

#endif
