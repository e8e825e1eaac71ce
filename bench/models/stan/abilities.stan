// Item response in which the items' two parameters each come from a population.
data { int N; int I; int J; int item[N]; int person[N]; int y[N]; }
parameters {
  real mean_easiness; real<lower=0> sd_easiness; real<lower=0> sd_slope;
  vector[I] easiness; vector[I] standard_slope; vector[J] ability;
}
transformed parameters { vector[I] slope = exp(sd_slope * standard_slope); }
model {
  mean_easiness ~ normal(0, 2);
  sd_easiness ~ normal(0, 2);
  sd_slope ~ normal(0, 0.5);
  easiness ~ normal(mean_easiness, sd_easiness);
  standard_slope ~ std_normal();
  ability ~ std_normal();
  y ~ bernoulli_logit(easiness[item] + slope[item] .* ability[person]);
}
