#include "entry.h"
#include "memory/arena.h"

#include <math.h>
#include <string.h>

/* The functions stay reachable from the call's argument, so they need no protection here. */
typedef struct {
  SEXP gradient;
  SEXP potential;
  SEXP names;
  int32_t dim;
} callbacks;

static bool is_plain_numbers(SEXP value, int32_t length) {
  return TYPEOF(value) == REALSXP && Rf_xlength(value) == length;
}

/* R coerces any other value, or explains what is wrong with it. */
static SEXP coerce_in_r(SEXP value, const char *role, int32_t length) {
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("lqmc"))));
  SEXP quoted = PROTECT(Rf_lang2(Rf_install("quote"), value));
  SEXP call = PROTECT(Rf_lang4(Rf_install("as_custom_value"), quoted, PROTECT(Rf_mkString(role)),
                               PROTECT(Rf_ScalarInteger(length))));
  SEXP coerced = Rf_eval(call, package);
  UNPROTECT(6);
  return coerced;
}

static void call_into(SEXP function, const char *role, SEXP theta, int32_t length, double *out) {
  SEXP value = PROTECT(Rf_eval(PROTECT(Rf_lang2(function, theta)), R_GlobalEnv));
  if (!is_plain_numbers(value, length)) {
    value = coerce_in_r(value, role, length);
  }
  if (!is_plain_numbers(value, length)) {
    lq_malformed(role);
  }
  PROTECT(value);
  memcpy(out, REAL_RO(value), sizeof(double) * length);
  UNPROTECT(3);
}

static void call_user(void *context, const double *theta, double *gradient, double *potential) {
  const callbacks *const user = context;
  /* A fresh vector each time, as the function may keep the one that it is given. */
  SEXP argument = PROTECT(Rf_allocVector(REALSXP, user->dim));
  memcpy(REAL(argument), theta, sizeof(double) * user->dim);
  Rf_setAttrib(argument, R_NamesSymbol, user->names);
  if (potential != NULL) {
    if (!Rf_isFunction(user->potential)) {
      lq_malformed("potential");
    }
    call_into(user->potential, "potential", argument, 1, potential);
  }
  if (potential != NULL && *potential == INFINITY) {
    memset(gradient, 0, sizeof(double) * user->dim);
  } else {
    call_into(user->gradient, "gradient", argument, user->dim, gradient);
  }
  UNPROTECT(1);
}

void lq_unpack_custom(SEXP spec, lq_model *model) {
  callbacks *const user = lq_alloc(1, sizeof(callbacks));
  user->gradient = lq_field(spec, "gradient");
  user->potential = lq_field(spec, "potential");
  user->names = lq_field(spec, "theta_names");
  user->dim = model->dim;
  if (!Rf_isFunction(user->gradient)) {
    lq_malformed("gradient");
  }
  if (user->names != R_NilValue &&
      (TYPEOF(user->names) != STRSXP || Rf_xlength(user->names) != model->dim)) {
    lq_malformed("theta_names");
  }
  model->custom.call = call_user;
  model->custom.context = user;
}
