// glmmTMB's random intercepts, with its flat priors: negative binomial if D is 1, or else binary.
data {
  int N; int K; int G; int Q; int D; matrix[N, K] x; int y[N]; int effect[G, N]; int owner[Q];
}
parameters { vector[K] beta; real betad[D]; vector[G] theta; vector[Q] z; }
transformed parameters { vector[Q] b = exp(theta)[owner] .* z; }
model {
  vector[N] eta = x * beta;
  for (g in 1:G) eta += b[effect[g]];
  z ~ std_normal();
  if (D == 1) y ~ neg_binomial_2_log(eta, exp(betad[1]));
  else y ~ bernoulli_logit(eta);
}
