#include "runner/runner.h"

#include "memory/arena.h"
#include "runner/threads.h"

#include <math.h>

/* Two amounts of work, in the units of cost_of_step(): roughly, SIMD arithmetic operations. The
 * first takes about 30 ms, and is done between checks for a user interrupt. The second takes about
 * 0.2 ms, and is the least for which starting a thread is worthwhile. */
static const double work_between_pauses = 1e8;
static const double min_work_for_threads = 6e5;

typedef struct {
  const lq_path *path;
  void *block;   /* NULL unless the job is open */
  int32_t first; /* the job's chains */
  int32_t count;
  int32_t owner;
  int32_t wave; /* the jobs of one wave run together */
  bool healthy;
} job;

typedef struct {
  job *jobs;
  int32_t count;
  int32_t threads;
  int32_t waves;
  int64_t steps; /* steps to take before the next pause */
} plan;

/* A model with this many variables runs one narrow block of chains at a time on each thread, and
 * frees its workspace before the next. That workspace takes about 50 numbers for each variable and
 * chain. */
static const int32_t variables_for_waves = 1 << 14;

static int32_t at_most(int32_t a, int32_t b) { return a < b ? a : b; }

/* Assigns consecutive chains to each thread, and splits them into the widest SIMD blocks that
 * they can fill. */
static plan assign_chains_to_threads(const lq_run *run, const lq_schedule *schedule,
                                     int32_t threads) {
  const lq_path *const wide = lq_path_for(schedule->path);
  const bool lone = schedule->lone_chains || lq_calls_r_per_point(run->model);
  const lq_path *const widest = lone ? lq_plain_path() : wide;
  const lq_path *const narrowest = lq_narrowest_identical_path(widest);
  const int32_t units = (run->chains + narrowest->lanes - 1) / narrowest->lanes;
  plan made = {lq_alloc(units, sizeof(job)), 0, at_most(threads, units), 1, 0};
  const bool in_waves = run->model->variables >= variables_for_waves && !run->model->calls_r;
  int32_t first = 0;
  for (int32_t owner = 0; owner < made.threads; owner++) {
    const int32_t end = at_most(units * (owner + 1) / made.threads * narrowest->lanes, run->chains);
    for (int32_t wave = 0; first < end; wave += in_waves) {
      const lq_path *const path = end - first > narrowest->lanes && !in_waves ? widest : narrowest;
      const int32_t count =
          run->model->takes_all_chains ? end - first : at_most(path->lanes, end - first);
      made.jobs[made.count++] = (job){path, NULL, first, count, owner, wave, true};
      made.waves = wave < made.waves ? made.waves : wave + 1;
      first += count;
    }
  }
  return made;
}

static void advance_thread_jobs(void *context, int32_t owner) {
  const plan *const made = context;
  for (int32_t i = 0; i < made->count; i++) {
    job *const task = &made->jobs[i];
    if (task->owner == owner && task->block != NULL) {
      task->healthy = task->path->advance(task->block, made->steps);
    }
  }
}

static bool all_jobs_fault_free(const plan *made) {
  for (int32_t i = 0; i < made->count; i++) {
    if (!made->jobs[i].healthy) {
      return false;
    }
  }
  return true;
}

static double cost_of_step(const lq_run *run) {
  const double dim = run->model->dim;
  const double dense = run->metric.dense;
  const double batch = run->kernel.batch_size;
  const double gradient = batch > 0 ? batch * (10 * dim + 200) : run->model->cost;
  return run->kernel.leapfrogs * (gradient + 2 * dense * dense) + 80 * dim;
}

/* Runs the jobs of one wave to their end, and returns false after a fault. */
static bool run_wave(const lq_run *run, const lq_schedule *schedule, plan *made, int32_t wave) {
  double blocks = 0;
  for (int32_t i = 0; i < made->count; i++) {
    job *const task = &made->jobs[i];
    if (task->wave == wave) {
      task->block = task->path->open(run, task->first, task->count, lq_path_for(schedule->path));
      blocks += run->model->takes_all_chains ? task->count : 1;
    }
  }
  lq_team *const team = lq_new_team(made->threads, advance_thread_jobs, made);
  const int64_t stretch =
      (int64_t)ceil(work_between_pauses * made->threads / (cost_of_step(run) * blocks));
  for (int64_t done = 0; done < run->steps;) {
    made->steps = run->steps - done < stretch ? run->steps - done : stretch;
    lq_run_team(team);
    if (!all_jobs_fault_free(made)) {
      return false;
    }
    done += made->steps;
    schedule->pause(schedule->context, (wave * run->steps + done) / made->waves);
  }
  for (int32_t i = 0; i < made->count; i++) {
    job *const task = &made->jobs[i];
    if (task->block != NULL) {
      task->path->close(task->block);
      task->block = NULL;
    }
  }
  return true;
}

void lq_run_chains(const lq_run *run, const lq_schedule *schedule) {
  const bool threaded =
      !run->model->calls_r && cost_of_step(run) * (double)run->steps > min_work_for_threads;
  plan made = assign_chains_to_threads(run, schedule, threaded ? schedule->threads : 1);
  void *const mark = lq_arena_mark();
  for (int32_t wave = 0; wave < made.waves && run_wave(run, schedule, &made, wave); wave++) {
    lq_free_after(mark);
  }
}
