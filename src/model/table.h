#ifndef LQMC_MODEL_TABLE_H
#define LQMC_MODEL_TABLE_H

#include "model/crossed.h"
#include "model/custom.h"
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
  /* The second half of evaluate(), for a model that serves several blocks at once. */
  void (*collect)(const lq_model *model, const request *ask);
} model_methods;

static const model_methods model_table[LQ_MODEL_KINDS] = {
    [LQ_MODEL_GLM] = {glm_evaluate, glm_workspace, glm_report, NULL, NULL, NULL},
    [LQ_MODEL_MIXED] = {mixed_evaluate, mixed_workspace, mixed_report, mixed_pull, NULL, NULL},
    [LQ_MODEL_MARGINAL] = {marginal_evaluate, marginal_workspace, marginal_report, marginal_pull,
                           marginal_draw, NULL},
    [LQ_MODEL_CROSSED] = {.evaluate = crossed_evaluate},
    [LQ_MODEL_DOUBLE_WELL] = {.evaluate = double_well_evaluate},
    [LQ_MODEL_CUSTOM] = {custom_evaluate, custom_workspace, custom_report, custom_pull, NULL,
                         custom_collect},
};

#endif
