#include "runner/path.h"

#ifdef LQ_HAS_AVX512
#define LANES 8
#define BATCH 4
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define PATH_NAME lq_avx512_path
#include "runner/path-body.h"
#endif
