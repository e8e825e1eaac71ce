#include "memory/arena.h"

#include "entry.h"

#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

void *lq_alloc(size_t count, size_t size) {
  if ((double)count * (double)size > 0x1p40) {
    lq_malformed("a size");
  }
#ifdef LQMC_EXACT_ALLOC
  /* For AddressSanitizer, which cannot see past R's pools or the padding. It is never freed. */
  void *exact = NULL;
  if (posix_memalign(&exact, CACHE_LINE, count * size) == 0) {
    return memset(exact, 0, count * size);
  }
#endif
  /* Padding on both sides keeps two threads off one cache line. */
  const size_t bytes = count * size;
  char *const raw = R_alloc(bytes + (size_t)2 * CACHE_LINE, 1);
  char *const aligned = raw + (CACHE_LINE - (uintptr_t)raw % CACHE_LINE);
  return lq_zeroed(aligned, bytes);
}
