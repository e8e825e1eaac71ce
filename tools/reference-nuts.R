# Writes tests/testthat/fixtures/mixed-nuts.csv from long runs of Stan's NUTS. Needs rstan.
source("tools/reference-problem.R")

# Debian's BH package leaves the headers to the system.
boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
# The first C terms have M correlated columns each. The coefficients are sampled in the basis of a
# QR.
program <- rstan::stan_model(boost_lib = boost, model_code = "
data {
  int N; int P; int K; int Q; int S; int A; int C; int M; int cutpoints; int family; int centred;
  vector[N] y; int count[N]; matrix[N, P] x; matrix[P, P] basis; vector[N] offsets;
  vector[N] z[K]; int effect[K, N]; int counts[K]; int owner[Q]; int shown[S]; int intercept[K];
  matrix[P, P] centring; vector[P] location; vector[P] scales; vector[A + K] means;
  vector[P] centres; vector[cutpoints] cut_priors[2];
}
transformed data { int pairs = choose(M, 2); }
parameters {
  vector[P] theta; ordered[cutpoints] cuts; vector<lower=0>[A + K] positive;
  cholesky_factor_corr[M] root[C]; vector[Q] standard;
}
transformed parameters {
  vector[Q] u = standard;
  for (c in 1:C) {
    int first = 1 + sum(head(counts, (c - 1) * M));
    int last = sum(head(counts, c * M));
    u[first:last] = to_vector(to_matrix(standard[first:last], counts[c * M], M) * root[c]');
  }
  if (!centred) u = u .* tail(positive, K)[owner];
}
model {
  vector[N] rest = offsets;
  for (k in 1:K) rest += intercept[k] ? u[effect[k]] : z[k] .* u[effect[k]];
  target += normal_lpdf(centring * (basis * theta) | location, scales);
  target += normal_lpdf(cuts + dot_product(centres, basis * theta) | cut_priors[1], cut_priors[2]);
  target += -sum(positive ./ means);
  for (c in 1:C) root[c] ~ lkj_corr_cholesky(1);
  if (centred) standard ~ normal(0, tail(positive, K)[owner]);
  else standard ~ std_normal();
  if (family == 1) count ~ bernoulli_logit_glm(x, rest, theta);
  if (family == 2) count ~ poisson_log(x * theta + rest);
  if (family == 3) count ~ neg_binomial_2_log(x * theta + rest, positive[1]);
  if (family == 4) y ~ normal_id_glm(x, rest, theta, positive[1]);
  if (family == 5) count ~ ordered_logistic(x * theta + rest, cuts);
}
generated quantities {
  vector[P + cutpoints + A + K + C * pairs + S] reported;
  {
    vector[C * pairs] rho;
    int at = 1;
    for (c in 1:C) for (j in 2:M) for (i in 1:(j - 1)) {
      rho[at] = dot_product(root[c, i], root[c, j]);
      at += 1;
    }
    reported = append_row(append_row(basis * theta, cuts),
                          append_row(positive, append_row(rho, u[shown])));
  }
}")

families <- c("binomial", "poisson", "neg_binomial", "gaussian", "cumulative")
cases <- chosen_cases(textbook_cases(gaussian = FALSE), "mixed")
for (name in names(cases)) {
  # Its data fix every effect, and the non-centred form is then very slow.
  centred <- name == "melanoma"
  case <- cases[[name]]
  problem <- reference_problem(case)
  rows <- nrow(problem$x)
  basis <- solve(qr.R(qr(problem$x, tol = 0))) * sqrt(rows)
  draws <- if (is_hard(case)) 5000 else if (rows > 5000) 10000 else 25000
  fit <- rstan::sampling(
    program, chains = 4, warmup = 1000, iter = 1000 + draws, seed = 1,
    refresh = 0, init_r = 0.3, pars = "reported", save_warmup = FALSE,
    control = list(adapt_delta = 0.9, metric = if (centred) "dense_e" else "diag_e"),
    data = with(problem, list(
      N = rows, P = ncol(x), K = ncol(z), Q = sum(counts), S = length(shown),
      A = length(means) - ncol(z), C = sum(sizes > 1), M = max(sizes, 2),
      cutpoints = ncol(cut_priors), family = match(case$family, families),
      y = y, count = as.integer(y), x = x %*% basis, basis = basis,
      centred = as.integer(centred), offsets = offset, z = t(z), effect = t(effect),
      counts = as.array(counts), owner = rep(seq_along(counts), counts), shown = shown,
      intercept = as.array(as.integer(colSums(z != 1) == 0)), centring = centring,
      location = as.array(location), scales = as.array(scale), means = as.array(means),
      centres = as.array(centres), cut_priors = cut_priors
    ))
  )
  save_nuts_reference(name, problem$variables, fit, reference_file(case, "mixed-nuts.csv"))
}
