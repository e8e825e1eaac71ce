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
  /* Draws the integrated-out variables, from one standard normal deviate each. If `moved` is not
   * NULL, the model may reuse a Cholesky factor instead of computing it again. Where `moved` is 1,
   * the chain is at the point last evaluated, so the factor from evaluate() applies. Where it is 0,
   * the chain has not moved, so the factor from its previous draw applies. */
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
                             .report = regression_report,
                             .by_variables = regression_variable_gradient},
    [LQ_MODEL_MARGINAL] = {.evaluate = marginal_evaluate,
                           .workspace = marginal_workspace,
                           .report = marginal_report,
                           .by_variables = marginal_variable_gradient,
                           .draw = marginal_draw},
    [LQ_MODEL_QUADRATURE] = {.evaluate = quadrature_evaluate,
                             .workspace = quadrature_workspace,
                             .report = quadrature_report,
                             .by_variables = regression_variable_gradient,
                             .draw = quadrature_draw},
    [LQ_MODEL_CROSSED] = {.evaluate = crossed_evaluate},
    [LQ_MODEL_DOUBLE_WELL] = {.evaluate = double_well_evaluate},
    [LQ_MODEL_CUSTOM] = {.evaluate = custom_evaluate,
                         .workspace = custom_workspace,
                         .report = custom_report,
                         .collect = custom_collect,
                         .settle = run_queued_r_requests},
};

static const lq_services model_services = {find_family,    has_categories,       configure_rows,
                                           find_term_kind, information_products, prediction_open,
                                           predict_row};

#endif
