#ifdef __linux__
#define _DEFAULT_SOURCE /* NOLINT: the C library's own switch for madvise() */
#include <sys/mman.h>
#endif

#include "memory/arena.h"

#include <stdint.h>
#include <string.h>

/* Huge pages are requested because the page faults for a large array, 4 kB at a time, can take
 * longer than the sampling that fills it. */
void lq_advise_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21;
  const size_t skipped = (page - (uintptr_t)memory % page) % page;
  if (bytes >= skipped + page) {
    (void)madvise((char *)memory + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
  }
#else
  (void)memory;
  (void)bytes;
#endif
}

void *lq_zero_new_memory(void *memory, size_t bytes) {
  lq_advise_huge_pages(memory, bytes);
  return memset(memory, 0, bytes);
}
