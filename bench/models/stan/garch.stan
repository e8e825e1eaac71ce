// Daily returns whose variance follows GARCH(1, 1).
data { int N; vector[N] y; }
parameters {
  real mu; real<lower=0> omega; real<lower=0, upper=1> persistence; real<lower=0, upper=1> share;
}
transformed parameters { real alpha = persistence * share; real beta = persistence - alpha; }
model {
  vector[N] variances;
  variances[1] = variance(y);
  for (t in 2:N) variances[t] = omega + alpha * square(y[t - 1] - mu) + beta * variances[t - 1];
  mu ~ std_normal();
  omega ~ std_normal();
  y ~ normal(mu, sqrt(variances));
}
