// The model of bench/population.cpp.
data { int N; int count[N]; }
parameters { real level; real logit_memory; real log_sd; vector[N] z; }
transformed parameters {
  vector[N] state = exp(log_sd) * z;
  state[1] /= sqrt(1 - square(inv_logit(logit_memory)));
  for (t in 2:N) state[t] += inv_logit(logit_memory) * state[t - 1];
  state += level;
}
model {
  level ~ normal(0, 5);
  logit_memory ~ normal(0, 1.5);
  log_sd ~ normal(-1, 0.7);
  z ~ std_normal();
  count ~ poisson_log(state);
}
