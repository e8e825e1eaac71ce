/* A nonlinear formula, compiled by R/predictor-program.R into a list of nodes. Each node is an
 * operation on earlier nodes, and the last node is the result. */
#ifndef LQMC_PREDICTOR_PROGRAM_H
#define LQMC_PREDICTOR_PROGRAM_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
  LQ_PARAMETER, /* a nonlinear parameter, whose index is in `left` */
  LQ_COLUMN,    /* a data column, whose index is in `left` */
  LQ_CONSTANT,
  LQ_ADD, /* the first of the binary operations */
  LQ_SUBTRACT,
  LQ_MULTIPLY,
  LQ_DIVIDE,
  LQ_POWER,
  LQ_MAXIMUM,
  LQ_KEEP_IF, /* the left operand if the right one is positive, and otherwise 0 */
  LQ_EXP,     /* the first of the unary operations */
  LQ_NATURAL_LOG,
  LQ_SQUARE_ROOT,
  LQ_LOGISTIC,
  LQ_NORMAL_CDF,
  LQ_LOG_GAMMA,
  LQ_LOG_ONE_PLUS, /* the first of the operations that call the C library, lane by lane */
  LQ_EXP_LESS_ONE,
  LQ_SINE,
  LQ_COSINE,
  LQ_ARC_SINE,
  LQ_ARC_TANGENT,
  LQ_TANH,
  LQ_ARC_SINH,
  LQ_OPERATIONS
} lq_operation;

typedef struct {
  int32_t nodes;
  const int32_t *operations;
  const int32_t *left;
  const int32_t *right;
  const double *constants; /* one for each node; used by the LQ_CONSTANT nodes */
  int32_t parameters;
  /* The number of times that the formula is evaluated for each observation, each time with a
   * separate set of parameters. It is 1 unless the family's mean has several predictors, as a
   * categorical response has one for each non-reference category. */
  int32_t copies;
  int64_t rows;
  const double *columns; /* the data columns that the formula reads, each of length `rows` */
} lq_program;

/* Returns the number of linear predictors that a nonlinear formula needs: one for each parameter in
 * each copy of the formula. Returns 0 if `program` is NULL. */
static inline int32_t lq_program_predictor_count(const lq_program *program) {
  return program == NULL ? 0 : program->copies * program->parameters;
}

/* Computes the values and derivatives of a unary operation, such as sin or log1p, at `count`
 * points by calling the C maths library. */
void lq_apply_libm_function(lq_operation operation, const double *x, int64_t count, double *values,
                            double *slopes);

#endif
