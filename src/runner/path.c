#include "runner/path.h"

lq_path_kind lq_widest_path(void) {
#ifdef LQ_WIDE_PATHS
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512vl");
    return avx512 ? LQ_AVX512 : LQ_AVX2;
  }
#endif
  return LQ_PLAIN;
}

const lq_path *lq_path_for(lq_path_kind kind) {
  const lq_path_kind widest = lq_widest_path();
  switch (kind < widest ? kind : widest) {
#ifdef LQ_WIDE_PATHS
  case LQ_AVX512:
    return lq_avx512_path();
  case LQ_AVX2:
    return lq_avx2_path();
#endif
  default:
    return lq_plain_path();
  }
}

const lq_path *lq_narrowest_twin(const lq_path *path) {
#ifdef LQ_WIDE_PATHS
  if (path->lanes == 8) {
    return lq_avx512_half_path();
  }
#endif
  return path;
}
