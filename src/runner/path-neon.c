#include "runner/path.h"

#ifdef LQ_HAS_NEON
/* Two registers to a vec keep more of the pipelines full, but GCC would pass such a vec through
 * memory. By llvm-mca, clang's code takes 1.2 to 1.6 times the cycles with one. */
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
