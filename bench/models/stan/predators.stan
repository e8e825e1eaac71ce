// Prey and predators that cycle. Their numbers in each year are transformed parameters.
functions {
  real[] growth(real t, real[] number, real[] rate, real[] unused, int[] unused_too) {
    return {number[1] * (rate[1] - rate[2] * number[2]), number[2] * (rate[4] * number[1] - rate[3])};
  }
}
data { int N; real years[N]; vector[2] first; vector[2] seen[N]; }
parameters { real<lower=0> rate[4]; real<lower=0> start[2]; vector<lower=0>[2] sigma; }
transformed parameters {
  real number[N, 2] = integrate_ode_rk45(
    growth, start, 0, years, rate, rep_array(0.0, 0), rep_array(0, 0), 1e-6, 1e-6, 1000
  );
}
model {
  rate ~ lognormal(log([0.7, 0.03, 0.7, 0.03]), 0.5);
  start ~ lognormal(log(10), 1);
  sigma ~ lognormal(-1, 0.7);
  first ~ lognormal(log(start), sigma);
  for (n in 1:N) seen[n] ~ lognormal(log(number[n]), sigma);
}
