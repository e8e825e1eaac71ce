/* The links under which the mean is a power of the linear predictor: the identity, the square root
 * and the inverse. A family reads the log of that mean, as it does under the log link. A power of 0
 * stands for any other link. */
#ifndef LQMC_RESPONSE_POWER_LINK_H
#define LQMC_RESPONSE_POWER_LINK_H

#include "family/family.h"

/* The exponential of this is infinite, and that of its negative is all but 0. */
static const double log_of_no_mean = 1000;

/* Where eta is not positive, the mean is at its limit. */
V_FUNCTION vec log_mean_at(double power, vec eta) {
  const vmask inside = v_less(v_zero(), eta);
  return v_select(inside, power * v_log(v_select(inside, eta, v_set(1))),
                  v_set(power > 0 ? -log_of_no_mean : log_of_no_mean));
}

/* Replaces eta by the log of the mean, and gives the `slopes` of that. Returns how many rows have
 * no mean. */
V_FUNCTION vec enter_power_link(double power, const lq_rows *rows, vec *eta, vec *slopes) {
  vec outside = v_zero();
  for (int32_t i = 0; i < rows->count; i++) {
    const vmask inside = v_less(v_zero(), eta[i]);
    outside += v_select(inside, v_zero(), v_set(rows->weight[i] != 0));
    eta[i] = v_select(inside, eta[i], v_set(1));
    slopes[i] = power / eta[i];
  }
  log_all(eta, rows->count);
  for (int32_t i = 0; i < rows->count; i++) {
    eta[i] *= power;
  }
  return outside;
}

#endif
