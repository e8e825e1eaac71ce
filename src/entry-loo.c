#include "entry.h"
#include "memory/arena.h"
#include "runner/threads.h"

typedef struct {
  const lq_path *path;
  const double *log_density; /* draws x observations */
  int64_t observations;
  int32_t threads;
  lq_loo_work *work; /* one for each thread */
  double *results;
} loo_job;

static void leave_out_in_thread(void *context, int32_t member) {
  const loo_job *const job = context;
  const lq_loo_work *const work = &job->work[member];
  const int64_t end = job->observations * (member + 1) / job->threads;
  for (int64_t i = job->observations * member / job->threads; i < end; i++) {
    job->path->leave_out(work, job->log_density + i * work->draws,
                         job->results + i * LQ_LOO_OUTPUTS);
  }
}

/* Returns a matrix with the LQ_LOO_OUTPUTS results of each observation in a column. */
SEXP lqmc_leave_one_out(SEXP call) {
  /* A thread is worth starting for this many log densities, which take about 0.2 ms. */
  const int64_t values_per_thread = 50000;
  const int64_t draws = lq_field_integer(call, "draws", 2, INT32_MAX / 2);
  const int64_t chains = lq_field_integer(call, "chains", 1, draws);
  loo_job job = {.path = lq_unpack_simd_path(call),
                 .observations = lq_field_integer(call, "observations", 0, INT32_MAX)};
  job.log_density = lq_field_doubles(call, "log_density", draws * job.observations);
  const int64_t allowed = lq_field_integer(call, "threads", 1, LQ_MAX_CHAINS);
  const int64_t useful = 1 + draws * job.observations / values_per_thread;
  job.threads = (int32_t)(allowed < useful ? allowed : useful);
  job.work = lq_alloc(job.threads, sizeof(lq_loo_work));
  for (int32_t t = 0; t < job.threads; t++) {
    const int64_t room = draws + LQ_LOO_PADDING;
    job.work[t] = (lq_loo_work){draws, chains, lq_alloc(room, sizeof(double)),
                                lq_alloc(room, sizeof(double)), lq_alloc(room, sizeof(double))};
  }
  SEXP results = PROTECT(Rf_allocMatrix(REALSXP, LQ_LOO_OUTPUTS, (int)job.observations));
  job.results = REAL(results);
  lq_run_team(lq_new_team(job.threads, leave_out_in_thread, &job));
  UNPROTECT(1);
  return results;
}
