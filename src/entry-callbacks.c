/* Evaluates a custom model by calling the user's R functions at the queued points. */
#include "entry.h"
#include "memory/arena.h"

#include <math.h>

/* A custom model's R functions. They need no PROTECT, because they remain reachable from the
 * argument of .Call(). */
typedef struct {
  SEXP gradient;
  SEXP potential;
  /* An optional R function that does the work of both `gradient` and `potential`. It returns a
   * matrix with a row per point: the gradient, then the negative log density. */
  SEXP joint;
  SEXP report;
  SEXP names;
  const lq_model *model;
} callbacks;

/* Returns the parameter values that await evaluation, as an R vector or a matrix with one point
 * per row. A new object is allocated each time, because the user's function may keep its
 * argument. Rows beyond queue->count repeat the last point. */
static SEXP queued_points_to_r(const callbacks *user, const lq_queue *queue, int32_t rows) {
  const int32_t dim = user->model->dim;
  const bool vectorised = user->model->takes_all_chains;
  SEXP argument =
      PROTECT(vectorised ? Rf_allocMatrix(REALSXP, rows, dim) : Rf_allocVector(REALSXP, dim));
  double *const to = REAL(argument);
  for (int32_t i = 0; i < rows; i++) {
    const lq_question *const question = &queue->questions[i < queue->count ? i : queue->count - 1];
    for (int64_t j = 0; j < dim; j++) {
      to[i + j * rows] = question->x[j * question->stride];
    }
  }
  if (!vectorised) {
    Rf_setAttrib(argument, R_NamesSymbol, user->names);
  } else if (user->names != R_NilValue) {
    SEXP names = PROTECT(Rf_allocVector(VECSXP, 2));
    SET_VECTOR_ELT(names, 1, user->names);
    Rf_setAttrib(argument, R_DimNamesSymbol, names);
    UNPROTECT(1);
  }
  UNPROTECT(1);
  return argument;
}

static bool is_numeric_of_shape(SEXP value, int32_t rows, int32_t columns) {
  return TYPEOF(value) == REALSXP && Rf_xlength(value) == (R_xlen_t)rows * columns &&
         (rows == 1 || columns == 1 || (Rf_isMatrix(value) && Rf_nrows(value) == rows));
}

/* Calls as_custom_value() in R on a result of unexpected type or shape, to coerce it or raise an
 * informative error. */
static SEXP coerce_in_r(SEXP value, const char *role, int32_t rows, int32_t columns) {
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("lqmc"))));
  SEXP quoted = PROTECT(Rf_lang2(Rf_install("quote"), value));
  SEXP call =
      PROTECT(Rf_lang5(Rf_install("as_custom_value"), quoted, PROTECT(Rf_mkString(role)),
                       PROTECT(Rf_ScalarInteger(rows)), PROTECT(Rf_ScalarInteger(columns))));
  SEXP coerced = Rf_eval(call, package);
  UNPROTECT(7);
  return coerced;
}

/* Calls a user's function at the queued points, and returns the result without PROTECT. For a
 * vectorised function a single point is duplicated, because `theta[, -1]` would drop a one-row
 * matrix to a vector. */
static SEXP call_r_function_on_queue(const callbacks *user, SEXP function, const char *role,
                                     const lq_queue *queue, int32_t columns) {
  if (!Rf_isFunction(function)) {
    lq_abort_malformed(role);
  }
  const bool padded = user->model->takes_all_chains && user->joint == R_NilValue;
  const int32_t rows = padded && queue->count == 1 ? 2 : queue->count;
  SEXP call = PROTECT(Rf_lang2(function, PROTECT(queued_points_to_r(user, queue, rows))));
  SEXP value = PROTECT(Rf_eval(call, R_GlobalEnv));
  if (!is_numeric_of_shape(value, rows, columns)) {
    value = coerce_in_r(value, role, rows, columns);
  }
  if (!is_numeric_of_shape(value, rows, columns)) {
    lq_abort_malformed(role);
  }
  UNPROTECT(3);
  return value;
}

static void store_queued_results(const lq_queue *queue, const double *values, int64_t rows,
                                 int32_t columns) {
  for (int32_t i = 0; i < queue->count; i++) {
    const lq_question *const question = &queue->questions[i];
    for (int64_t j = 0; j < columns; j++) {
      question->values[j * question->stride] = values[i + j * rows];
    }
  }
}

static void call_and_store_values(const callbacks *user, SEXP function, const char *role,
                                  const lq_queue *queue, int32_t columns) {
  SEXP value = PROTECT(call_r_function_on_queue(user, function, role, queue, columns));
  store_queued_results(queue, REAL_RO(value), Rf_xlength(value) / columns, columns);
  UNPROTECT(1);
}

/* Stores the potential of each queued point, and removes the points of zero density from the
 * queue. */
static void store_potentials(lq_queue *queue, const double *potentials) {
  int32_t kept = 0;
  for (int32_t i = 0; i < queue->count; i++) {
    *queue->questions[i].potential = potentials[i];
    queue->questions[kept] = queue->questions[i];
    kept += potentials[i] != INFINITY;
  }
  queue->count = kept;
}

static void evaluate_queue(void *context, lq_queue *queue) {
  const callbacks *const user = context;
  const int32_t dim = user->model->dim;
  const bool with_potential = queue->questions->potential != NULL;
  if (queue->of_variables) {
    call_and_store_values(user, user->report, "report", queue, user->model->variables);
  } else if (user->joint != R_NilValue) {
    SEXP value = PROTECT(call_r_function_on_queue(user, user->joint, "joint", queue, dim + 1));
    store_queued_results(queue, REAL_RO(value), queue->count, dim);
    if (with_potential) {
      store_potentials(queue, REAL_RO(value) + (int64_t)queue->count * dim);
    }
    UNPROTECT(1);
  } else {
    if (with_potential) {
      SEXP value = PROTECT(call_r_function_on_queue(user, user->potential, "potential", queue, 1));
      store_potentials(queue, REAL_RO(value));
      UNPROTECT(1);
    }
    if (queue->count > 0) {
      call_and_store_values(user, user->gradient, "gradient", queue, dim);
    }
  }
  queue->count = 0;
}

void lq_unpack_callbacks(SEXP spec, const lq_model *model, lq_custom *custom) {
  callbacks *const user = lq_alloc(1, sizeof(callbacks));
  *user = (callbacks){lq_field(spec, "gradient"),    lq_field(spec, "potential"),
                      lq_field(spec, "joint"),       lq_field(spec, "report"),
                      lq_field(spec, "theta_names"), model};
  if (!Rf_isFunction(user->joint == R_NilValue ? user->gradient : user->joint)) {
    lq_abort_malformed("gradient");
  }
  if (model->variables == 0 ||
      (user->names != R_NilValue &&
       (TYPEOF(user->names) != STRSXP || Rf_xlength(user->names) != model->dim))) {
    lq_abort_malformed("theta_names");
  }
  custom->answer = evaluate_queue;
  custom->context = user;
}
