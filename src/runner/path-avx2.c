#include "runner/path.h"

#ifdef LQ_WIDE_PATHS
#define LANES 4
#define BATCH 4
#define TARGET __attribute__((target("avx2,fma")))
#define PATH_NAME lq_avx2_path
#include "runner/path-body.h"
#endif
