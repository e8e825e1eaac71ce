#ifndef LQMC_MODEL_TABLE_H
#define LQMC_MODEL_TABLE_H

#include "model/crossed.h"
#include "model/double-well.h"
#include "model/glm.h"
#include "model/marginal.h"
#include "model/mixed.h"

/* All but the first may be NULL. report() and pull() follow evaluate() at the same point. */
typedef struct {
  void (*evaluate)(const lq_model *model, const request *ask);
  void *(*workspace)(const lq_model *model);
  /* Without it, the variables are the coordinates. */
  void (*report)(const lq_model *model, const request *ask, vec *variables);
  /* The gradient in coordinates of which the leading variables, made unbounded, are linear
   * functions. For a group effect, anything else of mean zero that follows it closely. Without it,
   * the gradient itself. */
  void (*pull)(const lq_model *model, const request *ask, vec *pulls);
  /* Draws the variables that are integrated out, from one normal each. */
  void (*draw)(const lq_model *model, const request *ask, const vec *noise, vec *variables);
} model_methods;

#if LANES == 1
static void custom_evaluate(const lq_model *model, const request *ask) {
  model->custom.call(model->custom.context, ask->theta, ask->gradient, ask->potential);
}
#endif

static const model_methods model_table[LQ_MODEL_KINDS] = {
    [LQ_MODEL_GLM] = {glm_evaluate, glm_workspace, glm_report, NULL, NULL},
    [LQ_MODEL_MIXED] = {mixed_evaluate, mixed_workspace, mixed_report, mixed_pull, NULL},
    [LQ_MODEL_MARGINAL] = {marginal_evaluate, marginal_workspace, marginal_report, marginal_pull,
                           marginal_draw},
    [LQ_MODEL_CROSSED] = {.evaluate = crossed_evaluate},
    [LQ_MODEL_DOUBLE_WELL] = {.evaluate = double_well_evaluate},
#if LANES == 1
    [LQ_MODEL_CUSTOM] = {.evaluate = custom_evaluate},
#endif
};

#endif
