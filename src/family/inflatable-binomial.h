/* The binomial family with a logit link, for use with zero inflation (family/zeros.h). `y` holds
 * the successes, `extra` the trials, and `weight` the frequency weight. In contrast,
 * family/binomial.h keeps only weight * successes and weight * trials, which do not determine the
 * probability of a zero. */
#ifndef LQMC_FAMILY_INFLATABLE_BINOMIAL_H
#define LQMC_FAMILY_INFLATABLE_BINOMIAL_H

#include "family/binomial.h"

V_FUNCTION void inflatable_binomial_likelihood(const family_input *in, vec *restrict eta,
                                               family_sums *restrict sums) {
  const int32_t count = in->by_rows ? in->count * LANES : in->count;
  double successes[LQ_CHUNK];
  double trials[LQ_CHUNK];
  for (int32_t i = 0; i < count; i++) {
    successes[i] = in->rows->weight[i] * in->rows->y[i];
    trials[i] = in->rows->weight[i] * in->rows->extra[i];
  }
  const lq_rows totals = {.y = successes, .weight = trials};
  family_input plain = *in;
  plain.rows = &totals;
  logit_likelihood(&plain, eta, sums);
}

V_FUNCTION void binomial_neg_log_prob_zero(const family_input *in, vec *eta, vec *by_eta,
                                           vec *by_parameter) {
  for (int32_t i = 0; i < in->count; i++) {
    const vec softplus =
        v_at_least(eta[i], v_zero()) + log_one_plus(v_exp_unchecked(-v_abs(eta[i])));
    by_eta[i] = v_logistic(eta[i]) / softplus;
    by_parameter[i] = v_zero();
    eta[i] = extra_of(in, i) * softplus;
  }
}

#endif
