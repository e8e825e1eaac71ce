/* Runs the chains. Only this layer deals with threads and user interrupts. */
#ifndef LQMC_RUNNER_RUNNER_H
#define LQMC_RUNNER_RUNNER_H

#include "runner/path.h"

typedef struct {
  lq_path_kind path;
  bool lone_chains; /* whether to run each chain separately and vectorise over observations */
  int32_t threads;
  /* Called periodically on the main thread, while no other thread is running. It might never
   * return, for example after a user interrupt. */
  void (*pause)(void *context, int64_t steps_done);
  void *context;
} lq_schedule;

void lq_run_chains(const lq_run *run, const lq_schedule *schedule);

#endif
