#ifndef LQMC_MEMORY_ARENA_H
#define LQMC_MEMORY_ARENA_H

#include <stddef.h>
#include <stdint.h>

/* Allocates zeroed memory, aligned for any SIMD vector, that lasts until the call from R ends.
 * It is also released after an error or an interrupt, so it need not be freed by hand. Only the
 * main thread may call this. */
void *lq_alloc(int64_t count, size_t size);

/* lq_free_after() frees all that has been allocated since lq_arena_mark() gave `mark`. */
void *lq_arena_mark(void);
void lq_free_after(void *mark);

/* Advises the operating system to use huge pages for newly allocated memory that is about to be
 * written in full. */
void lq_advise_huge_pages(void *memory, size_t bytes);

/* Zeroes memory that has just been allocated, and returns it. */
void *lq_zero_new_memory(void *memory, size_t bytes);

#endif
