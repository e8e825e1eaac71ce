/* POSIX threads that exit as soon as their work is done. No idle thread remains, so the process
 * can fork safely. OpenMP is avoided because its thread pool hangs in a forked child, and
 * Apple's compiler does not support it. */
#ifndef LQMC_RUNNER_THREADS_H
#define LQMC_RUNNER_THREADS_H

#include <stdint.h>

typedef struct lq_team lq_team;

/* Creates a team of `members` threads that each run `work`. Member 0 is the calling thread.
 * `work` may call R only if the team has one member. */
lq_team *lq_new_team(int32_t members, void (*work)(void *context, int32_t member), void *context);

/* Runs `work` once for each member of the team, and waits for all of them to finish. */
void lq_run_team(lq_team *team);

/* Returns the number of processors that this process may run on. */
int32_t lq_processor_count(void);

#endif
