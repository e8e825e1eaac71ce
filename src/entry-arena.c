#include "memory/arena.h"

#include "entry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

/* Workspace is kept off R's heap, where it would set off garbage collections and outlive its call.
 * Each block starts with a pointer to the block before it. Calls can nest, as when a model written
 * in R uses the package, so a call frees only the blocks that are newer than itself. */
static void *newest_block; /* NOLINT: R's own allocator for a call has the same state */

void *lq_arena_mark(void) { return newest_block; }

void lq_free_after(void *mark) {
  while (newest_block != mark) {
    void *const block = newest_block;
    newest_block = *(void **)block;
    free(block);
  }
}

SEXP lq_with_arena(SEXP (*routine)(void *call), SEXP call) {
  return R_ExecWithCleanup(routine, call, lq_free_after, newest_block);
}

void *lq_alloc(int64_t count, size_t size) {
  /* Check the size in floating point, because on a 32-bit system the integer product could
   * overflow far below the package's limit. */
  if (count < 0 || (double)count * (double)size > fmin(0x1p40, (double)(SIZE_MAX / 2))) {
    lq_abort_malformed("a size");
  }
  const size_t bytes = (size_t)count * size;
#ifdef LQMC_EXACT_ALLOC
  /* Allocate the exact size for AddressSanitizer, which cannot detect overruns into the padding.
   * This memory is never freed. */
  void *exact = NULL;
  if (posix_memalign(&exact, CACHE_LINE, bytes) == 0) {
    return memset(exact, 0, bytes);
  }
#endif
  /* Padding on both sides prevents false sharing of a cache line between threads. */
  char *const block = calloc(bytes + (size_t)3 * CACHE_LINE, 1);
  if (block == NULL) {
    Rf_error("cannot allocate %.0f MB of workspace", (double)bytes / 0x1p20);
  }
  *(void **)block = newest_block;
  newest_block = block;
  char *const aligned = block + ((size_t)2 * CACHE_LINE - (uintptr_t)block % CACHE_LINE);
  lq_advise_huge_pages(aligned, bytes);
  return aligned;
}
