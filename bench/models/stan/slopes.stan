// Correlated intercepts and slopes, written as brms would write them.
data { int N; int J; int group[N]; vector[N] x; vector[N] y; }
parameters {
  vector[2] beta; real<lower=0> sigma; vector<lower=0>[2] sds; cholesky_factor_corr[2] root;
  matrix[2, J] z;
}
transformed parameters { matrix[2, J] effect = diag_pre_multiply(sds, root) * z; }
model {
  beta ~ normal([250, 0]', [100, 30]');
  sigma ~ normal(0, 50);
  sds ~ normal(0, 50);
  root ~ lkj_corr_cholesky(2);
  to_vector(z) ~ std_normal();
  y ~ normal(beta[1] + effect[1, group]' + (beta[2] + effect[2, group]') .* x, sigma);
}
generated quantities { real y_new = normal_rng(beta[1], sigma); }
