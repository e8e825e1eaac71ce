/* A "path" is the numerical core compiled for one instruction set: see runner/path-body.h. */
#ifndef LQMC_RUNNER_PATH_H
#define LQMC_RUNNER_PATH_H

#include "runner/run.h"
#include "validation/loo.h"

#if defined(__GNUC__) && !defined(LQMC_PLAIN_C)
#if defined(__aarch64__)
#define LQ_HAS_NEON 1
#elif defined(__x86_64__)
#define LQ_HAS_AVX2 1
/* AVX-512 is disabled on Windows, where the stack alignment workaround of path-avx2.c would have
 * to cover many more move instructions. */
#ifndef _WIN32
#define LQ_HAS_AVX512 1
#endif
#endif
#endif

/* LQ_VECTOR is AVX2 or NEON. */
typedef enum { LQ_PLAIN, LQ_VECTOR, LQ_AVX512, LQ_PATHS } lq_path_kind;

/* The inputs and outputs for evaluating a model at `count` points. Every array has one row per
 * point, and any output may be NULL. */
typedef struct {
  const lq_model *model;
  lq_metric metric;
  int32_t count;
  int32_t reported; /* number of variables to return, counted from the first */
  const double *state;
  const double *model_gradient; /* NULL, or precomputed gradients to use in place of the model's */
  double *gradient;
  double *potential;
  double *variables;
  double *variances; /* conditional variances of the variables, if some are integrated out */
  double *by_variables;
  double *controls;    /* the model's control variate for each variable */
  double *coordinates; /* the model's coordinates theta at each state */
} lq_points;

typedef struct lq_path lq_path;
struct lq_path {
  int32_t lanes;
  /* open() sets up `count` chains that advance together, in blocks of `lanes` chains. `wide` is the
   * widest build in use, whose by_rows() evaluates the likelihood of a chain that runs alone.
   * advance() and close() allocate no memory. */
  void *(*open)(const lq_run *run, int32_t first, int32_t count, const lq_path *wide);
  bool (*advance)(void *block, int64_t steps); /* returns false after a fault */
  void (*close)(void *block);
  void (*evaluate)(const lq_points *points, const lq_path *wide);
  void (*uniforms)(const lq_driver *driver, int32_t chain, int64_t rows, double *out);
  void (*leave_out)(const lq_loo_work *work, const double *log_density, double *out);
  lq_by_rows *by_rows;
  const lq_services *services;
};

const lq_path *lq_plain_path(void);
const lq_path *lq_vector_path(void);
const lq_path *lq_avx512_path(void);
const lq_path *lq_avx512_half_path(void);

lq_path_kind lq_widest_path(void);

/* Returns the build of the numerical core for the requested instruction set, or for the widest
 * that this processor supports if that is narrower. */
const lq_path *lq_path_for(lq_path_kind kind);

/* Returns the build of the numerical core that has the fewest SIMD lanes, among those whose
 * results are bit-identical to the results of the build `path`. */
const lq_path *lq_narrowest_identical_path(const lq_path *path);

#endif
