# Writes tests/testthat/fixtures/further-families-nuts.csv from long runs of Stan's NUTS. Only the
# reading of the formula and the default priors are the package's. Needs rstan.
source("tools/reference-problem.R")
source("tests/testthat/helper-families.R")
source("tests/testthat/helper-further-families.R")

families <- c(
  "exgaussian", "skew_normal", "shifted_lognormal", "zero_inflated_beta", "zero_one_inflated_beta",
  "zero_inflated_binomial", "sratio", "acat", "cumulative", "multinomial"
)

boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
program <- rstan::stan_model(boost_lib = boost, model_code = "
data {
  int N; int P; int K; int T; int G; int L; int A; int U; int V; int family;
  int cloglog; int centred; vector[N] y; int count[N]; int trials[N]; int counts[N, K + 1];
  matrix[N, P] x[K]; matrix[P, P] uncentre; vector[P] means; int level[N];
  vector[4] priors[P + T + A + U + V + G]; real ceiling;
}
parameters {
  vector[P] theta; vector[family == 9 ? 0 : T] loose; ordered[family == 9 ? T : 0] rising;
  vector<lower=0>[A] a; vector<lower=0,
  upper=ceiling>[U] u; vector[V] alpha;
  vector<lower=0>[G] sds; matrix[L, G] z;
}
transformed parameters {
  vector[P] beta = uncentre * theta;
  vector[T] cuts = append_row(loose, rising) + dot_product(means, beta);
  matrix[L, G] effects = centred ? z : diag_post_multiply(z, sds);
}
model {
  vector[P + T + A + U + V + G] all = append_row(append_row(theta, append_row(loose, rising)),
                                                 append_row(
                                                   append_row(a, u), append_row(alpha, sds)
                                                 ));
  matrix[N, K] etas;
  vector[N] eta;
  for (k in 1:rows(all)) {
    vector[4] p = priors[k];
    if (p[1] == 1) all[k] ~ normal(p[2], p[3]);
    if (p[1] == 3) all[k] ~ exponential(1 / p[3]);
    if (p[1] == 5) all[k] ~ lognormal(p[2], p[3]);
  }
  for (k in 1:K) etas[, k] = x[k] * beta;
  for (k in 1:G) {
    col(z, k) ~ normal(0, centred ? sds[k] : 1);
    etas[, k] += effects[level, k];
  }
  eta = etas[, 1];
  // Stan's own density overflows as the exponential part vanishes, so a series takes over there.
  if (family == 1) for (i in 1:N) {
    real t = (y[i] - eta[i] + a[2]) / a[1];
    real far = a[1] / a[2] - t;
    if (far < 15) target += exp_mod_normal_lpdf(y[i] | eta[i] - a[2], a[1], 1 / a[2]);
    else target += std_normal_lpdf(t) - log(a[2] * far) + log1m(far^-2 - 3 * far^-4 + 15 * far^-6);
  }
  if (family == 2) {
    real m = sqrt(2 / pi()) * alpha[1] / sqrt(1 + square(alpha[1]));
    real omega = a[1] / sqrt(1 - square(m));
    y ~ skew_normal(eta - omega * m, omega, alpha[1]);
  }
  if (family == 3) target += lognormal_lpdf(y - u[1] | eta, a[1]);
  if (family > 3) for (i in 1:N) {
    int k = count[i];
    if (family == 4 || family == 5) {
      int at_end = y[i] == 0 || y[i] == 1;
      at_end ~ bernoulli(u[1]);
      if (!at_end) y[i] ~ beta_proportion(inv_logit(eta[i]), a[1]);
      else if (family == 5) k ~ bernoulli(u[2]);
    } else if (family == 6) {
      real base = binomial_logit_lpmf(k | trials[i], eta[i]);
      target += k == 0 ? log_mix(u[1], 0, base) : log1m(u[1]) + base;
    } else if (family == 7) {
      for (j in 1:min(k, T)) {
        real edge = cuts[j] - eta[i];
        if (cloglog) target += j == k ? log1m_exp(-exp(edge)) : -exp(edge);
        else target += bernoulli_logit_lpmf(j == k | edge);
      }
    } else if (family == 8) {
      k ~ categorical_logit(append_row(0, cumulative_sum(eta[i] - cuts)));
    } else if (family == 9) {
      k ~ ordered_logistic(exp(etas[i, 2]) * eta[i], exp(etas[i, 2]) * cuts);
    } else {
      counts[i] ~ multinomial(softmax(append_row(0, etas[i]')));
    }
  }
}
generated quantities {
  vector[P + T + A + U + V + 3 * G] reported = append_row(
    append_row(append_row(beta, cuts), append_row(append_row(a, u), alpha)),
    append_row(sds, to_vector(effects[1:2])));
}")

stan_problem <- function(fit, centred) {
  model <- fit$model
  design <- model$design$responses[[1]]
  name <- design$family$name
  rows <- asNamespace("lqmc")$prediction_rows(fit, 1, NULL)
  copies <- if (name == "multinomial") ncol(rows$counts) - 1 else 1
  x <- do.call(cbind, rep(list(rows$x), copies))
  owner <- rep(rows$formula, copies) + rep(seq_len(copies) - 1, each = ncol(rows$x))
  means <- apply(x, 2, weighted.mean, rows$trials) * (colnames(x) != "(Intercept)")
  uncentre <- diag(ncol(x))
  for (j in which(colnames(x) == "(Intercept)")) {
    uncentre[j, ] <- uncentre[j, ] - means * (owner == owner[j])
  }
  among <- function(...) sum(model$variables %in% c(...))
  levels <- if (length(rows$terms) > 0) rows$terms[[1]]$levels else 2
  shown <- model$global + outer(1:2, levels * (seq_along(rows$terms) - 1), "+")
  sections <- model$table$section[seq_len(model$global)]
  list(variables = model$variables[c(seq_len(model$global), shown)], data = list(
    N = nrow(x), P = ncol(x), K = max(owner), G = length(rows$terms), L = levels,
    T = sum(sections == "threshold"), # nolint: T_and_F_symbol_linter.
    A = among("sigma", "beta", "phi"), U = among("ndt", "zi", "zoi", "coi"), V = among("alpha"),
    family = match(name, families), cloglog = as.integer(design$family$link == "cloglog"),
    centred = as.integer(centred), y = rows$y,
    count = as.integer(rows$y),
    trials = as.integer(rows$trials),
    counts = if (name == "multinomial") rows$counts else matrix(0, nrow(x), max(owner) + 1),
    x = aperm(
      simplify2array(lapply(seq_len(max(owner)), function(k) t(t(x) * (owner == k)))), c(3, 1, 2)
    ),
    uncentre = uncentre, means = means * (owner == 1),
    priors = t(model$priors[1:4, seq_along(sections)]),
    level = if (length(rows$terms) > 0) rows$terms[[1]]$level else rep(1L, nrow(x)),
    ceiling = if (name == "shifted_lognormal") min(rows$y) else 1
  ))
}

cases <- chosen_cases(further_family_cases(), "families")
for (name in names(cases)) {
  # Their data fix every effect, and the non-centred form is then slow.
  problem <- stan_problem(outline_fit(cases[[name]]), grepl("^(exgaussian|shifted|multi)", name))
  data <- problem$data
  scales <- if (data$family <= 2) sd(data$y) else 1
  start <- list(theta = data$priors[seq_len(data$P), 2], a = as.array(rep(scales, data$A)))
  fit <- rstan::sampling(
    program, data, chains = 4, warmup = 1000, iter = 11000, seed = 1, refresh = 0,
    init = function() start, init_r = 0.3, pars = "reported", save_warmup = FALSE,
    control = list(adapt_delta = if (data$G == 0) 0.9 else if (data$L <= 5) 0.99 else 0.95)
  )
  save_nuts_reference(
    name, problem$variables, fit, "tests/testthat/fixtures/further-families-nuts.csv"
  )
}
