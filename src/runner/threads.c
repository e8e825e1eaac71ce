#define _GNU_SOURCE /* NOLINT: the C library's own switch for sched_getaffinity() and signals */

#include "runner/threads.h"

#include "memory/arena.h"

#include <fenv.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <unistd.h>

/* The stack size of each thread. The default is only 512 kB on macOS and 128 kB with musl. */
enum { STACK_BYTES = 1 << 22 };

typedef struct {
  const lq_team *team;
  int32_t member;
  bool started;
  pthread_t thread;
} helper;

struct lq_team {
  void (*work)(void *context, int32_t member);
  void *context;
  int32_t helper_count;
  helper *helpers;
  fenv_t arithmetic;
};

lq_team *lq_new_team(int32_t members, void (*work)(void *context, int32_t member), void *context) {
  lq_team *const team = lq_alloc(1, sizeof(lq_team));
  team->work = work;
  team->context = context;
  team->helper_count = members - 1;
  team->helpers = lq_alloc(members, sizeof(helper));
  fegetenv(&team->arithmetic);
  return team;
}

static void *run_helper_thread(void *argument) {
  const helper *const self = argument;
  /* Copies the main thread's floating-point environment. On Windows, a new thread would
   * otherwise round the C library's exp() and log() differently. */
  fesetenv(&self->team->arithmetic);
  self->team->work(self->team->context, self->member);
  return NULL;
}

static void start_helpers(lq_team *team) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
#ifndef _WIN32
  /* New threads inherit the signal mask, so blocking all signals here ensures that R's signal
   * handlers run only on R's thread. */
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
#endif
  for (int32_t i = 0; i < team->helper_count; i++) {
    helper *const one = &team->helpers[i];
    one->team = team;
    one->member = i + 1;
    one->started = pthread_create(&one->thread, &attributes, run_helper_thread, one) == 0;
  }
#ifndef _WIN32
  pthread_sigmask(SIG_SETMASK, &before, NULL);
#endif
  pthread_attr_destroy(&attributes);
}

void lq_run_team(lq_team *team) {
  if (team->helper_count > 0) {
    start_helpers(team);
  }
  team->work(team->context, 0);
  for (int32_t i = 0; i < team->helper_count; i++) {
    if (team->helpers[i].started) {
      pthread_join(team->helpers[i].thread, NULL);
    } else {
      team->work(team->context, i + 1);
    }
  }
}

int32_t lq_processor_count(void) {
#ifdef _WIN32
  return pthread_num_processors_np();
#else
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return CPU_COUNT(&allowed);
  }
#endif
  return (int32_t)sysconf(_SC_NPROCESSORS_ONLN);
#endif
}
