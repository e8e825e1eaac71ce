/* POSIX threads that live only as long as their work. None is left waiting, so a process may fork
 * at any time; OpenMP's pool hangs in the child, and Apple's compiler has no OpenMP. */
#ifndef LQMC_RUNNER_THREADS_H
#define LQMC_RUNNER_THREADS_H

#include <stdint.h>

typedef struct lq_team lq_team;

/* Member 0 is the calling thread. Only it may call R, and only in a team of one. */
lq_team *lq_new_team(int32_t members, void (*work)(void *context, int32_t member), void *context);

/* Returns when every member has done its work once. */
void lq_run_team(lq_team *team);

/* The processors that this process may run on. */
int32_t lq_processors(void);

#endif
