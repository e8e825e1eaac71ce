data { int N; int K; vector[N] y; }
parameters { simplex[K] weight; ordered[K] mu; vector<lower=0>[K] sigma; }
model {
  vector[K] log_weight = log(weight);
  weight ~ dirichlet(rep_vector(2, K));
  mu ~ normal(0, 2);
  sigma ~ lognormal(-1, 1);
  for (n in 1:N) {
    vector[K] parts = log_weight;
    for (k in 1:K) parts[k] += normal_lpdf(y[n] | mu[k], sigma[k]);
    target += log_sum_exp(parts);
  }
}
