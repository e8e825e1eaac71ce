/* Code shared by the independence samplers. The Metropolis test produces the draws, but
 * posterior averages use importance sampling over all proposals. Each weighted proposal is a
 * smooth function of one step's uniforms, so quasi-Monte Carlo averages it far more accurately
 * than it does a Markov chain's states. */
#ifndef LQMC_KERNEL_WEIGHTED_H
#define LQMC_KERNEL_WEIGHTED_H

#include "kernel/mala.h"

/* Adds an importance weight to the total, and keeps the largest weights in decreasing order so
 * that R can check for a heavy tail. */
V_INLINE void record_weight(walker *self, vec weight) {
  self->total_importance += weight;
  if (!v_any(v_less(self->heaviest[LQ_TOP_WEIGHT_COUNT - 1], weight))) {
    return;
  }
  for (int32_t k = 0; k < LQ_TOP_WEIGHT_COUNT; k++) {
    const vec lighter = v_at_most(weight, self->heaviest[k]);
    self->heaviest[k] = v_at_least(weight, self->heaviest[k]);
    weight = lighter;
  }
}

/* Records the importance weight of `next` and applies the Metropolis test. `log_weight` is
 * log(target / proposal). Its value at the chain's initial point is subtracted, to keep the
 * exponential from overflowing or underflowing. */
V_FUNCTION void weight_and_test_proposal(walker *self, vec log_weight) {
  point *const next = &self->next;
  vec proposed = log_weight - self->first_log_weight + nan_unless_finite(next->gradient, self->dim);
  if (!self->density.model->regular && self->density.reported > 0) {
    /* The model's variables may be infinite or NaN far out in the tails. Such a proposal is dropped
     * if its weight is below exp(-20) times that of the initial point. */
    const vec flaw = nan_unless_finite(next->variables, self->density.model->variables);
    proposed += v_select(v_less(proposed, v_set(-20)), flaw, v_zero());
  }
  /* Any proposal whose weight is below exp(-100) times that of the initial point is dropped. Its
   * variables may be finite, but so large that their squares would overflow in the running sums. */
  const vmask valid = v_less(v_set(-100), proposed + proposed * 0);
  self->importance = v_select(valid, v_exp_unchecked(v_at_most(proposed, v_set(300))), v_zero());
  record_weight(self, self->importance);
  if (v_any(v_less(v_indicator(valid), v_set(1)))) {
    select_point(valid, next, &self->current, next, &self->density);
  }
  const vec log_odds = v_select(valid, proposed - self->held_log_weight, v_set(NAN));
  const vmask accepted = metropolis_test(self, log_odds, v_set(1));
  self->held_log_weight = v_select(accepted, proposed, self->held_log_weight);
}

#endif
