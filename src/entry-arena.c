#include "memory/arena.h"

#include "entry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

void *lq_alloc(int64_t count, size_t size) {
  /* Check the size in floating point, because on a 32-bit system the integer product could
   * overflow far below the package's limit. */
  if (count < 0 || (double)count * (double)size > fmin(0x1p40, (double)(SIZE_MAX / 2))) {
    lq_abort_malformed("a size");
  }
  const size_t bytes = (size_t)count * size;
#ifdef LQMC_EXACT_ALLOC
  /* Allocate the exact size for AddressSanitizer, which cannot detect overruns into R's memory
   * pools or the padding. This memory is never freed. */
  void *exact = NULL;
  if (posix_memalign(&exact, CACHE_LINE, bytes) == 0) {
    return memset(exact, 0, bytes);
  }
#endif
  /* Padding on both sides prevents false sharing of a cache line between threads. */
  char *const raw = R_alloc(bytes + (size_t)2 * CACHE_LINE, 1);
  char *const aligned = raw + (CACHE_LINE - (uintptr_t)raw % CACHE_LINE);
  return lq_zero_new_memory(aligned, bytes);
}
