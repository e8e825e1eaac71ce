#include "runner/path.h"

#ifdef LQ_HAS_NEON
/* With clang, a SIMD vector (`vec`) spans two NEON registers, which keeps the processor's
 * pipelines fuller. The llvm-mca simulator estimates 1.2 to 1.6 times as many cycles with one
 * register. GCC uses only one, because it would pass a two-register vector through memory. */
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
