#include "runner/path.h"

#ifdef LQ_HAS_NEON
/* A `vec` of two NEON registers keeps the pipelines fuller: by llvm-mca, clang's code takes 1.2
 * to 1.6 times as many cycles with one register. GCC gets only one, because it would pass a
 * two-register `vec` through memory. */
#ifdef __clang__
#define LANES 4
#define BATCH 4
#else
#define LANES 2
#define BATCH 8
#endif
#define TARGET
#define PATH_NAME lq_vector_path
#include "runner/path-body.h"
#endif
