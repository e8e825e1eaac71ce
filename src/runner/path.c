#include "runner/path.h"

lq_path_kind lq_widest_path(void) {
#if defined(LQ_HAS_AVX2)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    return LQ_PLAIN;
  }
#ifdef LQ_HAS_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    return LQ_AVX512;
  }
#endif
  return LQ_VECTOR;
#elif defined(LQ_HAS_NEON)
  return LQ_VECTOR;
#else
  return LQ_PLAIN;
#endif
}

const lq_path *lq_path_for(lq_path_kind kind) {
  const lq_path_kind widest = lq_widest_path();
  switch (kind < widest ? kind : widest) {
#ifdef LQ_HAS_AVX512
  case LQ_AVX512:
    return lq_avx512_path();
#endif
#if defined(LQ_HAS_AVX2) || defined(LQ_HAS_NEON)
  case LQ_VECTOR:
    return lq_vector_path();
#endif
  default:
    return lq_plain_path();
  }
}

const lq_path *lq_narrowest_identical_path(const lq_path *path) {
#ifdef LQ_HAS_AVX512
  if (path->lanes == 8) {
    return lq_avx512_half_path();
  }
#endif
  return path;
}
