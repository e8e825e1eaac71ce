/* Evaluates a nonlinear formula, such as a * exp(b * x), and differentiates it in reverse mode.
 * Each nonlinear parameter (here a and b) has its own linear predictor. The formula's value is
 * added to eta, the predictor of the response's mean. */
#ifndef LQMC_PREDICTOR_EXPRESSION_H
#define LQMC_PREDICTOR_EXPRESSION_H

#include "memory/arena.h"
#include "predictor/operations.h"

typedef struct {
  vec undefined; /* positive in each SIMD lane in which the formula has evaluated to NaN */
  const lq_program *program;
  expression_node *nodes;
} expression;

/* The inputs and outputs of a nonlinear formula. `parameters` holds the linear predictors of its
 * parameters, and `mean` the predictor to which its value is added. Each predictor consists of
 * `count` SIMD vectors. */
typedef struct {
  vec *mean;
  vec *parameters;
  int64_t stride; /* the distance in memory between consecutive linear predictors */
  int64_t count;
  int64_t first_row;
  int64_t row_step; /* 1 if each vector is a new observation; 0 if all are draws for one */
} expression_input;

V_FUNCTION void expression_alloc(expression *self, const lq_program *program) {
  self->program = program;
  self->nodes = lq_alloc(program->nodes, sizeof(expression_node));
  for (int32_t n = 0; n < program->nodes; n++) {
    for (int32_t i = 0; i < NODE_WIDTH; i++) {
      self->nodes[n].value[i] = v_set(program->constants[n]);
    }
  }
}

V_FUNCTION void evaluate_nodes(expression *self, const expression_input *in, int64_t first,
                               int32_t count) {
  const lq_program *const program = self->program;
  for (int32_t n = 0; n < program->nodes; n++) {
    const lq_operation operation = (lq_operation)program->operations[n];
    const int64_t left = program->left[n];
    expression_node *const out = &self->nodes[n];
    v_clear(out->adjoint, count);
    if (operation == LQ_PARAMETER) {
      v_copy(out->value, in->parameters + left * in->stride + first, count);
    } else if (operation == LQ_COLUMN) {
      const double *const column = program->columns + left * program->rows + in->first_row;
      for (int32_t i = 0; i < count; i++) {
        out->value[i] = v_set(column[(first + i) * in->row_step]);
      }
    } else if (operation >= LQ_EXP) {
      apply_unary(operation, self->nodes[left].value, count, out);
    } else if (operation != LQ_CONSTANT) {
      apply_binary(operation, self->nodes[left].value, self->nodes[program->right[n]].value, count,
                   out);
    }
  }
}

/* Adds adjoint * slopes to `operand`, which is one step of the chain rule. A node's adjoint is the
 * derivative of the formula with respect to that node. The product 0 * Inf is taken as 0. For
 * example, at a dose of 0, 1 / (1 + (half / dose)^hill) has an infinite intermediate value, but its
 * true derivatives are 0. */
V_FUNCTION void propagate_adjoint(const vec *adjoint, const vec *slopes, int32_t count,
                                  vec *operand) {
  for (int32_t i = 0; i < count; i++) {
    const vec product = adjoint[i] * slopes[i];
    operand[i] += v_select(v_less(v_zero(), v_abs(product)), product, v_zero());
  }
}

/* Differentiates a nonlinear formula in reverse mode, replacing each parameter by the formula's
 * derivative with respect to it. A parameter has at most one node in the expression graph, so
 * its derivative is copied rather than summed. */
V_FUNCTION void differentiate_nodes(expression *self, const expression_input *in, int64_t first,
                                    int32_t count) {
  const lq_program *const program = self->program;
  for (int32_t i = 0; i < count; i++) {
    self->nodes[program->nodes - 1].adjoint[i] = v_set(1);
  }
  for (int32_t n = program->nodes - 1; n >= 0; n--) {
    const int32_t operation = program->operations[n];
    const expression_node *const own = &self->nodes[n];
    if (operation == LQ_PARAMETER) {
      v_copy(in->parameters + program->left[n] * in->stride + first, own->adjoint, count);
    }
    if (operation >= LQ_ADD && program->operations[program->left[n]] != LQ_CONSTANT) {
      propagate_adjoint(own->adjoint, own->by_left, count, self->nodes[program->left[n]].adjoint);
    }
    if (operation >= LQ_ADD && operation < LQ_KEEP_IF) {
      propagate_adjoint(own->adjoint, own->by_right, count, self->nodes[program->right[n]].adjoint);
    }
  }
}

V_FUNCTION void evaluate_formula_for_predictor(expression *self, const expression_input *in,
                                               bool slopes) {
  const vec *const result = self->nodes[self->program->nodes - 1].value;
  for (int64_t first = 0; first < in->count; first += NODE_WIDTH) {
    const int32_t count =
        in->count - first < NODE_WIDTH ? (int32_t)(in->count - first) : NODE_WIDTH;
    evaluate_nodes(self, in, first, count);
    for (int32_t i = 0; i < count; i++) {
      in->mean[first + i] += result[i];
      self->undefined += 1 - v_indicator(v_less(v_set(-1), v_abs(result[i])));
    }
    if (slopes) {
      differentiate_nodes(self, in, first, count);
    }
  }
}

/* Adds the formula's value to the mean's linear predictor. If `slopes` is true, each parameter
 * is overwritten by the formula's derivative with respect to it. */
V_FUNCTION void expression_forward(expression *self, const expression_input *in, bool slopes) {
  expression_input copy = *in;
  for (int32_t k = 0; k < self->program->copies; k++) {
    evaluate_formula_for_predictor(self, &copy, slopes);
    copy.mean += in->stride;
    copy.parameters += self->program->parameters * in->stride;
  }
}

/* Completes the chain rule through a nonlinear formula. in->parameters must hold the formula's
 * derivatives, from expression_forward(). They are multiplied by in->mean, which must hold the
 * derivative of the negative log density with respect to the formula's value. */
V_FUNCTION void expression_backprop(const expression *self, const expression_input *in) {
  for (int64_t k = 0; k < lq_program_predictor_count(self->program); k++) {
    const vec *const by_mean = in->mean + k / self->program->parameters * in->stride;
    for (int64_t i = 0; i < in->count; i++) {
      in->parameters[k * in->stride + i] *= by_mean[i];
    }
  }
}

#endif
