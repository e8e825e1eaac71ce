/* The runner alone knows of threads and interrupts. */
#ifndef LQMC_RUNNER_RUNNER_H
#define LQMC_RUNNER_RUNNER_H

#include "runner/path.h"

typedef struct {
  lq_path_kind path;
  bool lone_chains; /* vectorise over rows, each chain by itself */
  int32_t threads;
  /* Called on the main thread, while no other runs; it may not return. */
  void (*pause)(void *context, int64_t steps_done);
  void *context;
} lq_schedule;

void lq_run_chains(const lq_run *run, const lq_schedule *schedule);

#endif
