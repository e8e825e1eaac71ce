#include "entry.h"
#include "memory/arena.h"
#include "runner/runner.h"
#include "runner/threads.h"

#include <R_ext/Utils.h>
#include <float.h>
#include <math.h>

static lq_mixture unpack_mixture(SEXP spec, int64_t dim) {
  const int64_t components = lq_field_length(spec, "shares", LQ_MAX_DIM);
  if (components == 0) {
    lq_abort_malformed("shares");
  }
  return (lq_mixture){(int32_t)components, lq_field_probabilities(spec, "shares", components),
                      lq_field_doubles(spec, "log_heights", components),
                      lq_field_doubles(spec, "centres", dim * components),
                      lq_field_doubles(spec, "roots", dim * dim * components)};
}

static lq_kernel unpack_kernel(SEXP spec, const lq_model *model) {
  static const char *const kinds[LQ_KERNELS] = {"ula",         "mala",        "leimkuhler",
                                                "underdamped", "independent", "mixture"};
  lq_kernel kernel = {.leapfrogs = 1};
  kernel.kind = (lq_kernel_kind)lq_field_choice(spec, "kind", kinds, LQ_KERNELS);
  kernel.exact_for_normal = lq_flag(spec, "exact_for_normal");
  kernel.step = lq_field_number(spec, "step", DBL_MIN, kernel.exact_for_normal ? 1 : DBL_MAX);
  kernel.decay = lq_field_number(spec, "decay", 0, DBL_MAX);
  kernel.steps_before = lq_field_integer(spec, "steps_before", 0, INT64_C(1) << 52);
  kernel.drift_limit = lq_field_number(spec, "drift_limit", 0, INFINITY);
  kernel.weighted = lq_flag(spec, "weighted");
  kernel.gradient_only = lq_flag(spec, "gradient_only");
  const int64_t rows = kernel.kind == LQ_ULA ? model->batch_rows : 0;
  kernel.batch_size =
      (int32_t)lq_field_integer(spec, "batch_size", 0, rows < LQ_MAX_DIM ? rows : LQ_MAX_DIM);
  if (kernel.kind == LQ_UNDERDAMPED) {
    kernel.leapfrogs = (int32_t)lq_field_integer(spec, "leapfrogs", 1, LQ_MAX_LEAPFROGS);
    kernel.persistence = lq_field_number(spec, "persistence", 0, 1);
    kernel.retries = kernel.exact_for_normal ? (int32_t)lq_field_integer(spec, "retries", 0, 4) : 0;
  }
  if (kernel.kind == LQ_INDEPENDENT) {
    kernel.stretch = lq_field_doubles(spec, "stretch", model->dim);
  }
  if (kernel.kind == LQ_MIXTURE) {
    kernel.mixture = unpack_mixture(lq_field(spec, "mixture"), model->dim);
  }
  return kernel;
}

static const lq_grid *unpack_grid(SEXP spec, const lq_model *model) {
  lq_grid *const grid = lq_alloc(1, sizeof(lq_grid));
  grid->knots = lq_field_doubles(spec, "knots", (int64_t)LQ_GRID_KNOTS * model->variables);
  if (!lq_has_field(spec, "stein")) {
    return grid;
  }
  SEXP stein = lq_field(spec, "stein");
  const int64_t count = lq_field_length(stein, "bounds", model->first_effect);
  grid->stein_count = (int32_t)count;
  grid->first_stein = (int32_t)lq_field_integer(stein, "first", 0, model->first_effect - count);
  grid->bounds = lq_field_indices(stein, "bounds", count, LQ_BOUNDS);
  grid->maps = lq_unpack_monotone_maps(stein, grid->stein_count);
  grid->gradients = (int32_t)lq_field_integer(stein, "gradients", 0, model->differentiated);
  grid->directions = lq_field_doubles(stein, "directions", count * grid->gradients);
  grid->scores = lq_field_doubles(stein, "scores", LQ_GRID_KNOTS * count);
  grid->probabilities = lq_field_doubles(stein, "probabilities", LQ_GRID_KNOTS * count);
  grid->trust = lq_field_doubles(stein, "trust", LQ_GRID_KNOTS * count);
  return grid;
}

static lq_run unpack_run(SEXP call) {
  lq_run run = {.model = lq_unpack_model(call)};
  const int32_t dim = run.model->dim;
  run.metric = lq_unpack_metric(call, dim);
  run.kernel = unpack_kernel(lq_field(call, "kernel"), run.model);
  const int32_t width = lq_uniforms_per_step(&run.kernel, run.model) + run.model->integrated;
  run.driver = lq_unpack_driver(lq_field(call, "driver"), width);
  run.chains = (int32_t)lq_field_integer(call, "chains", 1, LQ_MAX_CHAINS);
  run.first_chain = (int32_t)lq_field_integer(call, "first_chain", 1, LQ_MAX_CHAINS) - 1;
  run.first_row = lq_field_integer(call, "first_row", 0, run.driver.rows - 1);
  run.steps = lq_field_integer(call, "steps", 1, run.driver.rows - run.first_row);
  run.start = lq_field_doubles(call, "state", (int64_t)dim * run.chains);
  if (lq_has_field(call, "noise")) {
    run.start_noise = lq_field_doubles(call, "noise", (int64_t)dim * run.chains);
  }
  run.kept = lq_field_length(call, "keep", run.steps);
  run.keep = lq_field_doubles(call, "keep", run.kept);
  /* Rao-Blackwellisation uses only a variable's conditional mean and variance. If P(variable > 0)
   * is wanted too (`positive`), these are enough only if the conditional distribution is normal.
   * They are never enough for a `cross` moment. */
  run.conditional = lq_flag(call, "conditional") && !lq_flag(call, "cross") &&
                    (run.model->normal_given || !lq_flag(call, "positive"));
  if (lq_has_field(call, "grid") && !lq_flag(call, "states_only")) {
    run.grid = unpack_grid(lq_field(call, "grid"), run.model);
    run.effect_count = lq_field_length(call, "effect_steps", run.steps);
    run.effect_steps = lq_field_doubles(call, "effect_steps", run.effect_count);
  }
  return run;
}

static void allocate_averages(SEXP call, lq_run *run, SEXP list) {
  lq_results *const results = &run->results;
  const int64_t dim = run->model->dim;
  const int64_t by_variable[] = {run->model->variables, run->chains};
  results->products = (int32_t)lq_field_integer(call, "products", 0, dim);
  results->weight = lq_new_array_field(list, "weight", 1, (int64_t[]){1});
  results->mean = lq_new_array_field(list, "mean", 2, by_variable);
  results->variance = lq_new_array_field(list, "variance", 2, by_variable);
  results->mean_gradient =
      lq_new_array_field(list, "mean_gradient", 2, (int64_t[]){dim, run->chains});
  if (lq_flag(call, "controls") && run->model->has_controls) {
    results->mean_control = lq_new_array_field(list, "mean_control", 2, by_variable);
  }
  if (lq_flag(call, "positive")) {
    results->positive = lq_new_array_field(list, "positive", 2, by_variable);
  }
  if (lq_flag(call, "cross")) {
    results->adjacent_covariance = lq_new_array_field(list, "adjacent_covariance", 2,
                                                      (int64_t[]){by_variable[0] - 1, run->chains});
  }
  if (results->products > 0) {
    results->state_by_gradient =
        lq_new_array_field(list, "state_by_gradient", 3,
                           (int64_t[]){results->products, results->products, run->chains});
  }
  if (run->grid != NULL) {
    results->shares = lq_new_array_field(list, "shares", 2,
                                         (int64_t[]){LQ_GRID_KNOTS * by_variable[0], run->chains});
  }
}

/* Allocates the arrays for the stored iterations. A sampling run stores the reported variables. A
 * warm-up run (`states_only`) stores the sampler's states, and the first n reported variables,
 * where n is the field `traces` of `call`. If n > 0, it also stores the model's gradients and, if
 * the model integrates anything out, the conditional variances of those n variables. */
static void allocate_stored_draws(SEXP call, lq_run *run, SEXP list) {
  static const char *const names[LQ_STORES] = {"states", "draws", "variances", "by_variables",
                                               "model_gradient"};
  const lq_model *const model = run->model;
  int64_t *const widths = run->results.widths;
  widths[LQ_VARIABLES] = model->variables;
  if (lq_flag(call, "states_only")) {
    const int64_t traced = lq_field_integer(call, "traces", 0, model->variables);
    widths[LQ_STATES] = model->dim;
    widths[LQ_VARIABLES] = traced;
    widths[LQ_VARIANCES] = model->integrated > 0 ? traced : 0;
    widths[LQ_BY_VARIABLES] = traced > 0 ? model->differentiated : 0;
    widths[LQ_COORDINATE_GRADIENT] = traced > 0 ? model->dim : 0;
  }
  for (int32_t i = 0; i < LQ_STORES; i++) {
    if (widths[i] > 0) {
      run->results.stored[i] =
          lq_new_array_field(list, names[i], 3, (int64_t[]){run->kept, run->chains, widths[i]});
    }
  }
}

static SEXP allocate_results(SEXP call, lq_run *run) {
  const char *names[] = {"fault",
                         "fault_step",
                         "state",
                         "noise",
                         "mean",
                         "variance",
                         "positive",
                         "mean_gradient",
                         "mean_control",
                         "state_by_gradient",
                         "shares",
                         "draws",
                         "acceptance",
                         "outside",
                         "weight",
                         "divergent",
                         "heaviest",
                         "retried",
                         "states",
                         "variances",
                         "by_variables",
                         "model_gradient",
                         "adjacent_covariance",
                         ""};
  SEXP list = PROTECT(Rf_mkNamed(VECSXP, names));
  lq_results *const results = &run->results;
  const bool states_only = lq_flag(call, "states_only");
  const int64_t by_coordinate[] = {run->model->dim, run->chains};
  const int64_t *const by_chain = by_coordinate + 1;
  results->fault = lq_new_array_field(list, "fault", 1, by_chain);
  results->fault_step = lq_new_array_field(list, "fault_step", 1, by_chain);
  results->acceptance = lq_new_array_field(list, "acceptance", 1, by_chain);
  results->outside = lq_new_array_field(list, "outside", 1, by_chain);
  results->divergent = lq_new_array_field(list, "divergent", 1, by_chain);
  results->retried = lq_new_array_field(list, "retried", 1, by_chain);
  results->state = lq_new_array_field(list, "state", 2, by_coordinate);
  results->noise = lq_new_array_field(list, "noise", 2, by_coordinate);
  allocate_stored_draws(call, run, list);
  if (lq_uses_importance_weights(&run->kernel)) {
    results->heaviest =
        lq_new_array_field(list, "heaviest", 2, (int64_t[]){LQ_TOP_WEIGHT_COUNT, run->chains});
  }
  if (!states_only) {
    allocate_averages(call, run, list);
  }
  UNPROTECT(1);
  return list;
}

static void check_interrupt_and_show_progress(void *context, int64_t steps_done) {
  SEXP progress = context;
  R_CheckUserInterrupt();
  if (Rf_isFunction(progress)) {
    Rf_eval(PROTECT(Rf_lang2(progress, PROTECT(Rf_ScalarReal((double)steps_done)))), R_GlobalEnv);
    UNPROTECT(2);
  }
}

SEXP lqmc_run(SEXP call) {
  lq_run run = unpack_run(call);
  const lq_schedule schedule = {(lq_path_kind)lq_field_integer(call, "path", 0, LQ_PATHS - 1),
                                lq_flag(call, "lone_chains"),
                                (int32_t)lq_field_integer(call, "threads", 1, LQ_MAX_CHAINS),
                                check_interrupt_and_show_progress, lq_field(call, "progress")};
  SEXP results = PROTECT(allocate_results(call, &run));
  lq_run_chains(&run, &schedule);
  UNPROTECT(1);
  return results;
}

SEXP lqmc_capabilities(void) {
  const char *names[] = {"path", "neon", "processors", ""};
  SEXP capabilities = PROTECT(Rf_mkNamed(INTSXP, names));
  INTEGER(capabilities)[0] = (int32_t)lq_widest_path();
#ifdef LQ_HAS_NEON
  INTEGER(capabilities)[1] = 1;
#else
  INTEGER(capabilities)[1] = 0;
#endif
  INTEGER(capabilities)[2] = lq_processor_count();
  UNPROTECT(1);
  return capabilities;
}
