/* The functions of each kind of model. The sampler reaches a model only through these. */
#ifndef LQMC_MODEL_TABLE_H
#define LQMC_MODEL_TABLE_H

#include "approximation/products.h"
#include "model/crossed.h"
#include "model/custom.h"
#include "model/double-well.h"
#include "model/marginal.h"
#include "model/quadrature.h"
#include "model/regression.h"
#include "model/services.h"
#include "response/predict.h"

/* All but the first may be NULL. report() and by_variables() follow evaluate() at one point. */
typedef struct {
  void (*evaluate)(const lq_model *model, const request *ask);
  void *(*workspace)(const lq_model *model);
  /* Without it, the variables are the coordinates. */
  void (*report)(const lq_model *model, const request *ask, vec *variables);
  /* The gradient in coordinates of which the leading variables, made unbounded, are linear
   * functions. Without it, that is the gradient itself. */
  void (*by_variables)(const lq_model *model, const request *ask, vec *gradient);
  /* Draws the variables that are integrated out, from one normal each. If `moved` is not NULL, it
   * spares work: where it is 1 the point is the last one evaluated, and elsewhere the last drawn
   * at. */
  void (*draw)(const lq_model *model, const request *ask, const vec *moved, const vec *noise,
               vec *variables);
  /* The second halves of evaluate() and report(), for a model that serves several blocks at once.
   */
  void (*collect)(const lq_model *model, const request *ask);
  void (*settle)(const lq_model *model);
} model_methods;

static const model_methods model_table[LQ_MODEL_KINDS] = {
    [LQ_MODEL_REGRESSION] = {.evaluate = regression_evaluate,
                             .workspace = regression_workspace,
                             .report = regression_report,
                             .by_variables = regression_by_variables},
    [LQ_MODEL_MARGINAL] = {.evaluate = marginal_evaluate,
                           .workspace = marginal_workspace,
                           .report = marginal_report,
                           .by_variables = marginal_by_variables,
                           .draw = marginal_draw},
    [LQ_MODEL_QUADRATURE] = {.evaluate = quadrature_evaluate,
                             .workspace = quadrature_workspace,
                             .report = quadrature_report,
                             .by_variables = regression_by_variables,
                             .draw = quadrature_draw},
    [LQ_MODEL_CROSSED] = {.evaluate = crossed_evaluate},
    [LQ_MODEL_DOUBLE_WELL] = {.evaluate = double_well_evaluate},
    [LQ_MODEL_CUSTOM] = {.evaluate = custom_evaluate,
                         .workspace = custom_workspace,
                         .report = custom_report,
                         .collect = custom_collect,
                         .settle = await_answers},
};

static const lq_services model_services = {find_family, has_categories,       fit_rows,
                                           find_term,   information_products, prediction_open,
                                           predict_row};

#endif
