#include "memory/arena.h"

#include "entry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

void *lq_alloc(int64_t count, size_t size) {
  /* On a 32-bit system the product could wrap long before the package's own limit. */
  if (count < 0 || (double)count * (double)size > fmin(0x1p40, (double)(SIZE_MAX / 2))) {
    lq_malformed("a size");
  }
  const size_t bytes = (size_t)count * size;
#ifdef LQMC_EXACT_ALLOC
  /* For AddressSanitizer, which cannot see past R's pools or the padding. It is never freed. */
  void *exact = NULL;
  if (posix_memalign(&exact, CACHE_LINE, bytes) == 0) {
    return memset(exact, 0, bytes);
  }
#endif
  /* Padding on both sides keeps two threads off one cache line. */
  char *const raw = R_alloc(bytes + (size_t)2 * CACHE_LINE, 1);
  char *const aligned = raw + (CACHE_LINE - (uintptr_t)raw % CACHE_LINE);
  return lq_zeroed(aligned, bytes);
}
