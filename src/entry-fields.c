#include "entry.h"
#include "memory/arena.h"

#include <math.h>
#include <string.h>

void lq_abort_malformed(const char *what) {
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("lqmc"))));
  SEXP call = PROTECT(Rf_lang2(Rf_install("abort_malformed"), PROTECT(Rf_mkString(what))));
  Rf_eval(call, package);
  UNPROTECT(4);
  Rf_error("malformed %s", what);
}

void lq_require(bool holds, const char *what) {
  if (!holds) {
    lq_abort_malformed(what);
  }
}

/* Returns the 0-based index of the list's element with this name, or -1 if there is none. */
static R_xlen_t position(SEXP list, const char *name) {
  if (TYPEOF(list) != VECSXP) {
    lq_abort_malformed(name);
  }
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return i;
    }
  }
  return -1;
}

SEXP lq_field(SEXP list, const char *name) {
  const R_xlen_t at = position(list, name);
  return at < 0 ? R_NilValue : VECTOR_ELT(list, at);
}

bool lq_has_field(SEXP list, const char *name) { return lq_field(list, name) != R_NilValue; }

double lq_field_number(SEXP list, const char *name, double low, double high) {
  SEXP value = lq_field(list, name);
  const bool numeric = TYPEOF(value) == REALSXP || TYPEOF(value) == INTSXP || Rf_isLogical(value);
  const double number = numeric && Rf_xlength(value) == 1 ? Rf_asReal(value) : NAN;
  if (!(number >= low && number <= high)) {
    lq_abort_malformed(name);
  }
  return number;
}

/* Reads a field that holds one number from `low` to `high`, and truncates it to an integer. */
int64_t lq_field_integer(SEXP list, const char *name, int64_t low, int64_t high) {
  return (int64_t)lq_field_number(list, name, (double)low, (double)high);
}

bool lq_flag(SEXP list, const char *name) { return lq_field_integer(list, name, 0, 1) == 1; }

const char *lq_field_string(SEXP list, const char *name) {
  SEXP value = lq_field(list, name);
  if (TYPEOF(value) != STRSXP || Rf_xlength(value) != 1) {
    lq_abort_malformed(name);
  }
  return CHAR(STRING_ELT(value, 0));
}

/* Reads a field that holds one string, and returns the index of that string in `choices`. */
int32_t lq_field_choice(SEXP list, const char *name, const char *const *choices, int32_t count) {
  const char *const value = lq_field_string(list, name);
  for (int32_t i = 0; i < count; i++) {
    if (strcmp(value, choices[i]) == 0) {
      return i;
    }
  }
  lq_abort_malformed(name);
  return 0;
}

int64_t lq_field_length(SEXP list, const char *name, int64_t most) {
  const int64_t length = Rf_xlength(lq_field(list, name));
  if (length > most) {
    lq_abort_malformed(name);
  }
  return length;
}

int32_t lq_field_list_length(SEXP list, const char *name) {
  lq_require(TYPEOF(lq_field(list, name)) == VECSXP, name);
  return (int32_t)lq_field_length(list, name, LQ_MAX_DIM);
}

const double *lq_field_doubles(SEXP list, const char *name, int64_t length) {
  SEXP value = lq_field(list, name);
  if (TYPEOF(value) != REALSXP || Rf_xlength(value) != length) {
    lq_abort_malformed(name);
  }
  return REAL_RO(value);
}

const double *lq_field_probabilities(SEXP list, const char *name, int64_t length) {
  const double *const values = lq_field_doubles(list, name, length);
  for (int64_t i = 0; i < length; i++) {
    if (!(values[i] >= 0 && values[i] <= 1)) {
      lq_abort_malformed(name);
    }
  }
  return values;
}

const int32_t *lq_field_indices(SEXP list, const char *name, int64_t length, int32_t bound) {
  SEXP value = lq_field(list, name);
  if (TYPEOF(value) != INTSXP || Rf_xlength(value) != length) {
    lq_abort_malformed(name);
  }
  const int32_t *const indices = INTEGER_RO(value);
  for (int64_t i = 0; i < length; i++) {
    if (indices[i] < 0 || indices[i] >= bound) {
      lq_abort_malformed(name);
    }
  }
  return indices;
}

double *lq_new_array_field(SEXP list, const char *name, int32_t rank, const int64_t *extents) {
  SEXP shape = PROTECT(Rf_allocVector(INTSXP, rank));
  double length = 1;
  for (int32_t i = 0; i < rank; i++) {
    length *= (double)extents[i];
    if (extents[i] > INT32_MAX || length > 0x1p34) {
      lq_abort_malformed(name);
    }
    INTEGER(shape)[i] = (int32_t)extents[i];
  }
  SEXP array = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)length));
  if (rank > 1) {
    Rf_setAttrib(array, R_DimSymbol, shape);
  }
  SET_VECTOR_ELT(list, position(list, name), array);
  if (length > 0) {
    lq_zero_new_memory(REAL(array), sizeof(double) * (size_t)length);
  }
  UNPROTECT(2);
  return REAL(array);
}
