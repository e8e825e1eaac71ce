/* Runs the package's entry points without R, on calls that record.R wrote down. It supplies the
 * little of R's API that they use. Usage: replay CALLS RESULTS
 *
 * A value in either file is its type and length as 32-bit integers, its elements, and then, unless
 * it is NULL or a string, its names as a value. */
#include "entry.h"
#include "runner/path.h"

#include <R_ext/Random.h>
#include <Rmath.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct SEXPREC {
  int32_t type;
  int32_t length;
  void *data;
  SEXP names;
};

static struct SEXPREC nil;
static struct SEXPREC names_symbol;
SEXP R_NilValue = &nil;
SEXP R_NamesSymbol = &names_symbol;
SEXP R_DimSymbol = &nil;
SEXP R_GlobalEnv = &nil;

static _Noreturn void give_up(const char *why) {
  (void)fprintf(stderr, "replay: %s\n", why);
  exit(1);
}

static size_t element_size(int32_t type) {
  if (type == CHARSXP) {
    return 1;
  }
  return type == LGLSXP || type == INTSXP ? sizeof(int32_t) : sizeof(double);
}

/* Nothing is freed: the calls are short. */
char *R_alloc(size_t count, int size) {
  char *const memory = calloc(count + 1, size);
  if (memory == NULL) {
    give_up("out of memory");
  }
  return memory;
}

SEXP Rf_allocVector(SEXPTYPE type, R_xlen_t length) {
  SEXP value = (SEXP)R_alloc(1, sizeof(struct SEXPREC));
  *value = (struct SEXPREC){(int32_t)type, (int32_t)length,
                            R_alloc(length, (int)element_size((int32_t)type)), &nil};
  for (R_xlen_t i = 0; type == VECSXP && i < length; i++) {
    SET_VECTOR_ELT(value, i, &nil);
  }
  return value;
}

SEXP Rf_mkNamed(SEXPTYPE type, const char **names) {
  int32_t count = 0;
  while (names[count][0] != 0) {
    count++;
  }
  SEXP value = Rf_allocVector(type, count);
  value->names = Rf_allocVector(STRSXP, count);
  for (int32_t i = 0; i < count; i++) {
    SEXP name = Rf_allocVector(CHARSXP, (R_xlen_t)strlen(names[i]));
    memcpy(name->data, names[i], name->length);
    SET_VECTOR_ELT(value->names, i, name);
  }
  return value;
}

int TYPEOF(SEXP x) { return x->type; }
R_xlen_t XLENGTH(SEXP x) { return x->length; }
R_xlen_t Rf_xlength(SEXP x) { return x->length; }
double *REAL(SEXP x) { return x->data; }
const double *REAL_RO(SEXP x) { return x->data; }
int *INTEGER(SEXP x) { return x->data; }
const int *INTEGER_RO(SEXP x) { return x->data; }
const char *R_CHAR(SEXP x) { return x->data; }
SEXP VECTOR_ELT(SEXP x, R_xlen_t i) { return ((SEXP *)x->data)[i]; }
SEXP STRING_ELT(SEXP x, R_xlen_t i) { return VECTOR_ELT(x, i); }
SEXP SET_VECTOR_ELT(SEXP x, R_xlen_t i, SEXP v) { return ((SEXP *)x->data)[i] = v; }
SEXP Rf_getAttrib(SEXP x, SEXP name) {
  return name == R_NamesSymbol && x != &nil ? x->names : &nil;
}
double Rf_asReal(SEXP x) { return x->type == REALSXP ? REAL(x)[0] : INTEGER(x)[0]; }
Rboolean Rf_isLogical(SEXP x) { return x->type == LGLSXP; }
Rboolean Rf_isFunction(SEXP x) { return x->type == CLOSXP; }
SEXP Rf_protect(SEXP x) { return x; }
void Rf_unprotect(int count) { (void)count; }
void R_CheckUserInterrupt(void) {}

/* Dimensions are dropped. */
SEXP Rf_setAttrib(SEXP x, SEXP name, SEXP value) {
  (void)name;
  (void)value;
  return x;
}

/* A damaged call ends here, as lq_abort_malformed() sets out to report it. */
SEXP Rf_mkString(const char *text) { give_up(text); }

static void transfer(size_t done, size_t wanted) {
  if (done != wanted) {
    give_up("a file was cut short");
  }
}

static SEXP read_value(FILE *from) { /* NOLINT(misc-no-recursion): lists hold lists */
  int32_t head[2];
  transfer(fread(head, sizeof(int32_t), 2, from), 2);
  if (head[0] == NILSXP) {
    return &nil;
  }
  SEXP value = Rf_allocVector(head[0], head[1]);
  if (head[0] == VECSXP || head[0] == STRSXP) {
    for (int32_t i = 0; i < head[1]; i++) {
      SET_VECTOR_ELT(value, i, read_value(from));
    }
  } else {
    transfer(fread(value->data, element_size(head[0]), head[1], from), head[1]);
  }
  value->names = head[0] == CHARSXP ? &nil : read_value(from);
  return value;
}

/* The numbers alone, in the order of unlist(). */
static void write_numbers(SEXP value, FILE *to) { /* NOLINT(misc-no-recursion) */
  if (value->type == REALSXP) {
    transfer(fwrite(value->data, sizeof(double), value->length, to), value->length);
  }
  for (int32_t i = 0; value->type == VECSXP && i < value->length; i++) {
    write_numbers(VECTOR_ELT(value, i), to);
  }
}

int main(int count, char **arguments) {
  FILE *const from = count == 3 ? fopen(arguments[1], "rb") : NULL;
  FILE *const to = count == 3 ? fopen(arguments[2], "wb") : NULL;
  if (from == NULL || to == NULL) {
    give_up("give a file of calls, and one for the results");
  }
  if (lq_widest_path() == LQ_PLAIN) {
    give_up("this build has no vector path here");
  }
  static const char *const names[] = {"run", "evaluate", "predict"};
  static SEXP (*const entries[])(SEXP) = {lqmc_run, lqmc_evaluate, lqmc_predict};
  static SEXP calls;
  calls = read_value(from);
  for (int32_t i = 0; i < calls->length; i++) {
    SEXP call = VECTOR_ELT(calls, i);
    write_numbers(entries[lq_field_choice(call, "entry", names, 3)](call), to);
  }
  return fclose(to);
}
