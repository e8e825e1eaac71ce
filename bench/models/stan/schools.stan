data { int J; vector[J] y; vector[J] se; }
parameters { real mu; real<lower=0> tau; vector[J] z; }
transformed parameters { vector[J] theta = mu + tau * z; }
model {
  mu ~ normal(0, 10);
  tau ~ normal(0, 10);
  z ~ std_normal();
  y ~ normal(theta, se);
}
