/* The crossed random-effects model Y_ij ~ N(mu + a_i + b_j, 1), with standard normal priors on
 * mu, log sigma_a^2 and log sigma_b^2. Every cell of the table is observed, so the gradient
 * needs only its row and column sums. */
#ifndef LQMC_MODEL_CROSSED_H
#define LQMC_MODEL_CROSSED_H

#include "model/kinds.h"
#include "model/request.h"

typedef struct {
  int32_t count;
  int32_t cells; /* the number of observations at each level of the factor */
  const double *margin;
  const vec *effect;
  vec *gradient;
} crossed_factor;

V_INLINE vec sum_factor_effects(const crossed_factor *factor) {
  vec total = v_zero();
  for (int32_t i = 0; i < factor->count; i++) {
    total += factor->effect[i];
  }
  return total;
}

/* Sets the gradient for one factor's random effects and log variance, and returns that factor's
 * part of the potential. For the row factor, that part is the negative log prior of a and
 * log sigma_a^2, plus the sum over all cells of a_i ((mu + a_i + b_j) / 2 - Y_ij). `others` is then
 * the sum over j of mu + b_j. The column factor is treated likewise. */
V_INLINE vec crossed_factor_potential(const crossed_factor *factor, vec others, vec log_variance,
                                      vec *by_log_variance) {
  const vec precision = v_exp(-log_variance);
  vec squares = v_zero();
  vec potential = v_zero();
  for (int32_t i = 0; i < factor->count; i++) {
    const vec effect = factor->effect[i];
    const vec fitted = v_fma(v_set(factor->cells), effect, others);
    factor->gradient[i] = v_fma(precision, effect, fitted - factor->margin[i]);
    potential = v_fma(effect, 0.5 * fitted - factor->margin[i], potential);
    squares = v_fma(effect, effect, squares);
  }
  *by_log_variance = log_variance + 0.5 * ((double)factor->count - precision * squares);
  return potential +
         0.5 * (precision * squares + log_variance * (log_variance + (double)factor->count));
}

V_FUNCTION void crossed_evaluate(const lq_model *model, const request *ask) {
  const lq_crossed *const table = model->data;
  const int32_t first_b = 1 + table->rows;
  const int32_t variances = first_b + table->columns;
  const crossed_factor a = {table->rows, table->columns, table->row_sums, ask->theta + 1,
                            ask->gradient + 1};
  const crossed_factor b = {table->columns, table->rows, table->column_sums, ask->theta + first_b,
                            ask->gradient + first_b};
  const vec mu = ask->theta[0];
  const vec per_row = v_fma(v_set(table->columns), mu, sum_factor_effects(&b));
  const vec per_column = v_fma(v_set(table->rows), mu, sum_factor_effects(&a));
  const vec fitted =
      (double)table->rows * per_row + (double)table->columns * sum_factor_effects(&a);
  double observed = 0;
  for (int32_t i = 0; i < table->rows; i++) {
    observed += table->row_sums[i];
  }
  ask->gradient[0] = mu + fitted - observed;
  const vec potential =
      0.5 * table->sum_of_squares + mu * (0.5 * (mu + fitted) - observed) +
      crossed_factor_potential(&a, per_row, ask->theta[variances], &ask->gradient[variances]) +
      crossed_factor_potential(&b, per_column, ask->theta[variances + 1],
                               &ask->gradient[variances + 1]);
  if (ask->potential != NULL) {
    *ask->potential = potential;
  }
}

#endif
