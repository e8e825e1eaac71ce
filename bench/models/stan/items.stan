// Item response with two parameters an item.
data { int N; int I; int J; int item[N]; int person[N]; int y[N]; }
parameters { vector[I] easiness; vector<lower=0>[I] slope; vector[J] ability; }
model {
  easiness ~ normal(0, 2);
  slope ~ lognormal(0, 0.5);
  ability ~ std_normal();
  y ~ bernoulli_logit(easiness[item] + slope[item] .* ability[person]);
}
