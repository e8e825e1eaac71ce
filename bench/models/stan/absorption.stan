// A drug passes from the gut to the blood, and leaves at a rate that can saturate.
functions {
  real[] flows(real t, real[] amount, real[] rate, real[] unused, int[] unused_too) {
    real absorbed = rate[1] * amount[1];
    return {-absorbed, absorbed - rate[2] * amount[2] / (1 + amount[2] / rate[3])};
  }
}
data { int N; real hours[N]; vector[N] y; real dose; }
parameters {
  real<lower=0> uptake; real<lower=0> removal; real<lower=0> saturation; real<lower=0> volume;
  real<lower=0> sigma;
}
model {
  real amounts[N, 2] = integrate_ode_rk45(
    flows, {dose, 0.0}, 0, hours, {uptake, removal, saturation}, rep_array(0.0, 0), rep_array(0, 0),
    1e-7, 1e-7, 2000
  );
  uptake ~ lognormal(0.5, 0.5);
  removal ~ lognormal(-2, 0.5);
  saturation ~ lognormal(2, 1);
  volume ~ lognormal(-0.7, 0.5);
  sigma ~ std_normal();
  y ~ normal(to_vector(amounts[, 2]) / volume, sigma);
}
