// Capture and recapture in a closed population whose members differ in how easily they are caught.
// The list of those caught is padded with members who may not exist.
data { int M; int occasions; int caught[M]; }
parameters { real<lower=0, upper=1> exists; real centre; real<lower=0> spread; vector[M] standard; }
model {
  centre ~ normal(0, 1.5);
  spread ~ normal(0, 1);
  standard ~ std_normal();
  for (i in 1:M) {
    real own = log(exists) + binomial_logit_lpmf(caught[i] | occasions, centre + spread * standard[i]);
    target += caught[i] > 0 ? own : log_sum_exp(own, log1m(exists));
  }
}
generated quantities { real expected_size = M * exists; }
