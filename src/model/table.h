/* The table of methods for each kind of model. The sampler calls a model only through this
 * table. */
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

/* The methods of one kind of model. All but evaluate() may be NULL. report() and by_variables()
 * must be called after evaluate() at the same point. */
typedef struct {
  void (*evaluate)(const lq_model *model, const request *ask);
  void *(*workspace)(const lq_model *model);
  /* Computes the variables that the user reads. If it is NULL, they equal the coordinates. */
  void (*report)(const lq_model *model, const request *ask, vec *variables);
  /* Computes the gradient of the potential that is needed to estimate quantiles by Stein's identity
   * (see "Quantiles" in vignettes/design.Rmd). That estimator covers the variables that come before
   * the random effects. It needs a parameterisation in which each of them, on its unconstrained
   * scale (such as log sigma), is a linear function of the parameters. The whitened coordinates may
   * not be one, so this method gives the gradient in one that is. If it is NULL, the gradient from
   * evaluate() is used. */
  void (*by_variables)(const lq_model *model, const request *ask, vec *gradient);
  /* Computes a control variate for each variable: a function of the point whose expectation is 0.
   * It is needed if the model `has_controls`, and is 0 for some variables. It is called last, so it
   * may overwrite the workspace. */
  void (*controls)(const lq_model *model, const request *ask, vec *controls);
  /* Draws the integrated-out variables, from one standard normal deviate each. `moved` is 1 for
   * each chain that accepted its last proposal, which can reuse the Cholesky factor from
   * evaluate(). It is 0 for a chain that rejected it, which can reuse the factor from its previous
   * draw. With a NULL `moved`, every factor is computed again. */
  void (*draw)(const lq_model *model, const request *ask, const vec *moved, const vec *noise,
               vec *variables);
  /* A model written in R only queues its work in evaluate() and report(), so that one call to R
   * can serve several blocks of chains. collect() then completes evaluate(), and settle()
   * completes report(). */
  void (*collect)(const lq_model *model, const request *ask);
  void (*settle)(const lq_model *model);
} model_methods;

static const model_methods model_table[LQ_MODEL_KINDS] = {
    [LQ_MODEL_REGRESSION] = {.evaluate = regression_evaluate,
                             .workspace = regression_workspace,
                             .report = regression_write_variables,
                             .by_variables = regression_variable_gradient,
                             .controls = regression_write_controls},
    [LQ_MODEL_MARGINAL] = {.evaluate = marginal_evaluate,
                           .workspace = marginal_workspace,
                           .report = marginal_write_variables,
                           .by_variables = marginal_variable_gradient,
                           .draw = marginal_draw_effects},
    [LQ_MODEL_QUADRATURE] = {.evaluate = quadrature_evaluate,
                             .workspace = quadrature_workspace,
                             .report = quadrature_write_variables,
                             .by_variables = regression_variable_gradient,
                             .controls = regression_write_controls,
                             .draw = quadrature_draw_effects},
    [LQ_MODEL_CROSSED] = {.evaluate = crossed_evaluate},
    [LQ_MODEL_DOUBLE_WELL] = {.evaluate = double_well_evaluate},
    [LQ_MODEL_CUSTOM] = {.evaluate = custom_evaluate,
                         .workspace = custom_workspace,
                         .report = custom_write_variables,
                         .collect = custom_collect_gradient,
                         .settle = run_queued_r_requests},
};

static const lq_services model_services = {find_family,    has_categories,       configure_rows,
                                           find_term_kind, information_products, prediction_alloc,
                                           predict_row};

#endif
