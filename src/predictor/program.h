/* A nonlinear formula, as R/predictor-program.R compiles it. Each node is an operation on earlier
 * nodes, and the last is the result. */
#ifndef LQMC_PREDICTOR_PROGRAM_H
#define LQMC_PREDICTOR_PROGRAM_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
  LQ_PARAMETER, /* `left` is which one */
  LQ_COLUMN,    /* likewise */
  LQ_CONSTANT,
  LQ_ADD, /* from here on there are two operands */
  LQ_SUBTRACT,
  LQ_MULTIPLY,
  LQ_DIVIDE,
  LQ_POWER,
  LQ_MAXIMUM,
  LQ_KEEP_IF, /* the left where the right is above 0, and 0 elsewhere */
  LQ_EXP,     /* from here on there is one */
  LQ_NATURAL_LOG,
  LQ_SQUARE_ROOT,
  LQ_LOGISTIC,
  LQ_NORMAL_CDF,
  LQ_LOG_GAMMA,
  LQ_LOG_ONE_PLUS, /* from here on the C library computes them, a lane at a time */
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
  const double *constants; /* one for each node */
  int32_t parameters;
  int32_t
      copies; /* how many of the family's linear predictors have it, each with its own parameters */
  int64_t rows;
  const double *columns; /* the data that it reads, `rows` in each column */
} lq_program;

/* How many linear predictors its parameters take. `program` may be NULL. */
static inline int32_t lq_program_predictors(const lq_program *program) {
  return program == NULL ? 0 : program->copies * program->parameters;
}

/* The values and the derivatives of one of the C library's operations. */
void lq_library_function(lq_operation operation, const double *x, int64_t count, double *values,
                         double *slopes);

#endif
