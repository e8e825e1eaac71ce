/* Compiles the numerical core for AVX-512 with four SIMD lanes instead of eight, for a thread that
 * has only four chains. Unlike the four-lane AVX2 build, it can use AVX-512's extra registers and
 * broadcast instructions. */
#include "runner/path.h"

#ifdef LQ_HAS_AVX512
#define LANES 4
#define BATCH 8
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define PATH_NAME lq_avx512_half_path
#include "runner/path-body.h"
#endif
