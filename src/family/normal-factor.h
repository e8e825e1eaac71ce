/* The normal distribution function Phi(u) and its inverse Mills ratio, in numerically stable
 * forms. Phi(u) is the factor that skews a normal density. */
#ifndef LQMC_FAMILY_NORMAL_FACTOR_H
#define LQMC_FAMILY_NORMAL_FACTOR_H

#include "family/incomplete.h"

typedef struct {
  vec scaled; /* Phi(u), divided by exp(-u^2 / 2) if u is negative */
  vec ratio;  /* the inverse Mills ratio, phi(u) / Phi(u) */
  vec excess; /* ratio + u, which is minus the derivative of log(ratio) */
} normal_factor;

V_FUNCTION normal_factor normal_cdf_and_inverse_mills(vec u) {
  const vmask negative = v_less(u, v_zero());
  const vec above = v_at_least(u, v_zero());
  const vec density = v_exp_unchecked(v_fma(-0.5 * above, above, v_set(-LOG_ROOT_TWO_PI)));
  const vec tail = density * v_mills_ratio(v_abs(u));
  const vec scaled = v_select(negative, tail, 1 - tail);
  const vec ratio = density / scaled;
  /* `excess` is u plus the inverse Mills ratio. For very negative u that sum suffers from
   * cancellation, so the asymptotic series -1 / u + 2 / u^3 is used instead. */
  const vec inverse = -1 / v_at_most(u, v_set(-1));
  const vec far = inverse * v_fma(-2 * inverse, inverse, v_set(1));
  const normal_factor factor = {scaled, ratio, v_select(v_less(u, v_set(-1e3)), far, ratio + u)};
  return factor;
}

/* Returns log Phi(u) + min(u, 0)^2 / 2. The second term cancels the quadratic fall of log Phi(u) in
 * the left tail. */
V_FUNCTION dual d_log_scaled_normal_cdf(dual u) {
  const normal_factor factor = normal_cdf_and_inverse_mills(u.value);
  return d_chain_rule(v_log(factor.scaled), u,
                      v_select(v_less(u.value, v_zero()), factor.excess, factor.ratio));
}

/* Returns log Phi(u), the log of the standard normal distribution function. */
V_FUNCTION dual d_log_normal_cdf(dual u) {
  const vec below = v_at_most(u.value, v_zero());
  return d_subtract(d_log_scaled_normal_cdf(u), d_chain_rule(0.5 * below * below, u, below));
}

#endif
