// Gompertz growth of a population that is counted with Poisson error.
#include <TMB.hpp>

template <class Type> Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  PARAMETER(level);
  PARAMETER(logit_memory);
  PARAMETER(log_sd);
  PARAMETER_VECTOR(state);
  const Type memory = invlogit(logit_memory);
  const Type sd = exp(log_sd);
  Type density = dnorm(level, Type(0), Type(5), true) + dnorm(logit_memory, Type(0), Type(1.5), true) +
                 dnorm(log_sd, Type(-1), Type(0.7), true) + sum(dpois(count, exp(state), true));
  density += dnorm(state(0), level, sd / sqrt(1 - memory * memory), true);
  for (int t = 1; t < state.size(); t++) {
    density += dnorm(state(t), level + memory * (state(t - 1) - level), sd, true);
  }
  return -density;
}
