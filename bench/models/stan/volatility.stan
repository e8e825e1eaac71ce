// Daily returns whose log variance is an autoregression.
data { int N; vector[N] y; }
parameters { real level; real<lower=-1, upper=1> phi; real<lower=0> sigma; vector[N] z; }
model {
  vector[N] h = sigma * z;
  h[1] /= sqrt(1 - square(phi));
  for (t in 2:N) h[t] += phi * h[t - 1];
  level ~ normal(0, 2);
  target += beta_lpdf((phi + 1) / 2 | 10, 2);
  sigma ~ normal(0, 0.5);
  z ~ std_normal();
  y ~ normal(0, exp((level + h) / 2));
}
