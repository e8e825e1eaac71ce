/* The links under which the mean is a power of the linear predictor: identity, square root and
 * inverse. The family receives the log of that mean, as it does under the log link. A `power` of
 * 0 denotes any other link. */
#ifndef LQMC_RESPONSE_POWER_LINK_H
#define LQMC_RESPONSE_POWER_LINK_H

#include "family/family.h"

/* A finite stand-in for an infinite log mean: exp(1000) overflows and exp(-1000) is effectively
 * 0. */
static const double infinite_log_mean = 1000;

/* Returns the log of the mean eta^power. Where eta is not positive, the mean is taken at its
 * limit, which is 0 or infinity. */
V_FUNCTION vec power_link_log_mean(double power, vec eta) {
  const vmask inside = v_less(v_zero(), eta);
  return v_select(inside, power * v_log(v_select(inside, eta, v_set(1))),
                  v_set(power > 0 ? -infinite_log_mean : infinite_log_mean));
}

/* Replaces each eta by the log of the mean eta^power, and sets `slopes` to the derivatives of
 * that log. Returns the number of observations whose mean is undefined because eta is not
 * positive. */
V_FUNCTION vec apply_power_link(double power, const lq_rows *rows, vec *eta, vec *slopes) {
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
