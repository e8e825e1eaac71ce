#ifndef LQMC_MEMORY_ARENA_H
#define LQMC_MEMORY_ARENA_H

#include <stddef.h>
#include <stdint.h>

/* Zeroed memory, aligned for any vector, that lasts until the call from R ends. It is released
 * after an error or an interrupt too, so nothing is ever freed by hand. Main thread only. */
void *lq_alloc(int64_t count, size_t size);

/* Says that all of some memory which has just been allocated is about to be written. */
void lq_will_fill(void *memory, size_t bytes);

/* Zeroes memory that has just been allocated, and returns it. */
void *lq_zeroed(void *memory, size_t bytes);

#endif
