# Writes tests/testthat/fixtures/mixed-nuts.csv from long runs of Stan's NUTS. Needs rstan.
source("tools/reference-problem.R")

# Debian's BH package leaves the headers to the system.
boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
# `correlated` is for one term of two columns. The coefficients are sampled in the basis of a QR.
program <- rstan::stan_model(boost_lib = boost, model_code = "
data {
  int N; int P; int K; int Q; int S; int family; int correlated; int centred;
  int y[N]; matrix[N, P] x; matrix[P, P] basis; vector[N] offsets;
  vector[N] z[K]; int effect[K, N]; int counts[K]; int owner[Q]; int shown[S]; int intercept[K];
  matrix[P, P] centring; vector[P] location; vector[P] scales; vector[K + (family == 3)] means;
}
parameters {
  vector[P] theta; vector<lower=0>[K + (family == 3)] positive;
  vector<lower=-1, upper=1>[correlated] rho; vector[Q] standard;
}
transformed parameters {
  vector[Q] u = standard;
  if (correlated) {
    u[(counts[1] + 1):Q] = rho[1] * standard[1:counts[1]] +
      sqrt(1 - square(rho[1])) * standard[(counts[1] + 1):Q];
  }
  if (!centred) u = u .* tail(positive, K)[owner];
}
model {
  vector[N] rest = offsets;
  for (k in 1:K) rest += intercept[k] ? u[effect[k]] : z[k] .* u[effect[k]];
  target += normal_lpdf(centring * (basis * theta) | location, scales);
  target += -sum(positive ./ means);
  if (centred) standard ~ normal(0, tail(positive, K)[owner]);
  else standard ~ std_normal();
  if (family == 1) y ~ bernoulli_logit_glm(x, rest, theta);
  if (family == 2) y ~ poisson_log(x * theta + rest);
  if (family == 3) y ~ neg_binomial_2_log(x * theta + rest, positive[1]);
}
generated quantities {
  vector[P + K + (family == 3) + correlated + S] reported =
    append_row(append_row(basis * theta, positive), append_row(rho, u[shown]));
}")

for (name in chosen_cases(gaussian = FALSE)) {
  # Its data fix every effect, and the non-centred form is then very slow.
  centred <- name == "melanoma"
  case <- mixed_case(textbook_models[[name]])
  problem <- reference_problem(case)
  rows <- nrow(problem$x)
  basis <- solve(qr.R(qr(problem$x, tol = 0))) * sqrt(rows)
  fit <- rstan::sampling(
    program, chains = 4, warmup = 1000, iter = 1000 + if (rows > 5000) 10000 else 25000, seed = 1,
    refresh = 0, init_r = 0.3, pars = "reported", save_warmup = FALSE,
    control = list(adapt_delta = 0.9, metric = if (centred) "dense_e" else "diag_e"),
    data = with(problem, list(
      N = rows, P = ncol(x), K = ncol(z), Q = sum(counts), S = length(shown),
      family = match(case$family, c("binomial", "poisson", "neg_binomial")),
      correlated = as.integer(any(sizes > 1)), y = as.integer(y), x = x %*% basis, basis = basis,
      centred = as.integer(centred), offsets = offset, z = t(z), effect = t(effect),
      counts = as.array(counts),
      owner = rep(seq_along(counts), counts), shown = shown,
      intercept = as.array(as.integer(colSums(z != 1) == 0)), centring = centring,
      location = location, scales = scale, means = as.array(means)
    ))
  )
  save_nuts_reference(name, problem$variables, fit, "tests/testthat/fixtures/mixed-nuts.csv")
}
