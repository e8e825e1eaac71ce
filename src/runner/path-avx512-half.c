/* Compiles the numerical core with four SIMD lanes but AVX-512's extra registers and broadcasts,
 * for a thread that has only four chains. */
#include "runner/path.h"

#ifdef LQ_HAS_AVX512
#define LANES 4
#define BATCH 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define PATH_NAME lq_avx512_half_path
#include "runner/path-body.h"
#endif
