data { int N; int K; matrix[N, K] x; int y[N]; }
parameters { real alpha; vector[K] beta; }
model {
  alpha ~ normal(0, 20);
  beta ~ normal(0, 2);
  y ~ bernoulli_logit_glm(x, alpha, beta);
}
