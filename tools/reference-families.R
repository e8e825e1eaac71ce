# Writes tests/testthat/fixtures/families-nuts.csv from long runs of Stan's NUTS, with Stan's own
# densities. Only the reading of the formula and the default priors are the package's. Needs rstan.
source("tools/reference-problem.R")
source("tests/testthat/helper-families.R")

bases <- c(
  "gaussian", "student", "lognormal", "Gamma", "weibull", "beta", "binomial", "beta_binomial",
  "poisson", "neg_binomial", "cumulative", "categorical"
)

boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
program <- rstan::stan_model(boost_lib = boost, model_code = "
functions {
  real log_prior(real x, vector p) {
    if (p[1] == 1) return normal_lpdf(x | p[2], p[3]);
    if (p[1] == 3) return exponential_lpdf(x | 1 / p[3]);
    if (p[1] == 4) return gamma_lpdf(x | p[4], 1 / p[3]);
    if (p[1] == 5) return lognormal_lpdf(x | p[2], p[3]);
    return beta_lpdf(x | p[4], p[3]);
  }
  vector log_none(vector eta, vector a) {
    if (rows(a) == 0) return -exp(eta);
    return -a[1] * log1p_exp(eta - log(a[1]));
  }
  real log_above(int family, real y, real eta, real a) {
    if (family == 1) return normal_lcdf(-y | -eta, a);
    if (family == 3) return normal_lcdf(-log(y) | -eta, a);
    return weibull_lccdf(y | a, exp(eta));
  }
}
data {
  int N; int P; int K; int T; int G; int L; int A; int V; int Z; int family; int probit; int hurdle;
  int centred; vector[N] y; int count[N]; int trials[N]; vector[N] w; vector[N] low; vector[N] high;
  int S; int seen[S]; int unseen[N - S];
  matrix[N, P] x; vector[P] means; matrix[P, P] basis; int level[N];
  vector[4] priors[P * K + (T > 0 ? T : K) + A + V + Z + G]; real start;
}
parameters {
  matrix[P, K] theta; vector[T > 0 ? 0 : K] middle; ordered[T] cuts; vector<lower=0>[A] a;
  vector<lower=1>[V] nu; vector<lower=0, upper=1>[Z] zero; vector<lower=0>[G] sds; matrix[L, G] u;
}
transformed parameters {
  matrix[P, K] slopes = basis * theta;
  matrix[L, G] effects = centred ? u : diag_post_multiply(u, sds);
  vector[K] centre = T > 0 ? rep_vector(0, K) : start + middle;
  if (T == 0) for (k in 1:G) centre[k] -= mean(col(effects, k));
}
model {
  matrix[N, K] etas = x * theta + rep_matrix(centre', N);
  vector[A + V + Z + G] rest = append_row(append_row(a, nu), append_row(zero, sds));
  int at = 0;
  for (k in 1:K) {
    if (T == 0) { at += 1; target += log_prior(centre[k], priors[at]); }
    for (j in 1:P) { at += 1; target += log_prior(slopes[j, k], priors[at]); }
  }
  for (k in 1:T) { at += 1; target += log_prior(cuts[k], priors[at]); }
  for (k in 1:rows(rest)) target += log_prior(rest[k], priors[at + k]);
  for (k in 1:G) col(u, k) ~ normal(0, centred ? sds[k] : 1);
  if (G > 0) etas += effects[level];
  if (family <= 5 || Z == 1) {
    vector[S] eta = etas[seen, 1];
    if (family == 1) y[seen] ~ normal(eta, a[1]);
    if (family == 2) y[seen] ~ student_t(nu[1], eta, a[1]);
    if (family == 3) y[seen] ~ lognormal(eta, a[1]);
    if (family == 4) y[seen] ~ gamma(a[1], a[1] * exp(-eta));
    if (family == 5) y[seen] ~ weibull(a[1], exp(eta));
    if (family == 9) count[seen] ~ poisson_log(eta);
    if (family == 10) count[seen] ~ neg_binomial_2_log(eta, a[1]);
    if (Z == 1) target += S * log1m(zero[1]);
    if (hurdle) target += (N - S) * log(zero[1]);
    if (hurdle && family >= 9) target += -sum(log1m_exp(log_none(eta, a)));
    if (Z == 1 && !hurdle) {
      target += sum(log(zero[1] + (1 - zero[1]) * exp(log_none(etas[unseen, 1], a))));
    }
    if (Z == 0) for (i in unseen) {
      real e = etas[i, 1];
      if (is_inf(high[i])) target += log_above(family, low[i], e, a[1]);
      else if (is_inf(low[i])) target += log1m_exp(log_above(family, high[i], e, a[1]));
      else target += log_diff_exp(log_above(family, low[i], e, a[1]),
                                  log_above(family, high[i], e, a[1]));
    }
  } else for (i in 1:N) {
    real eta = etas[i, 1];
    int k = count[i];
    real lp;
    if (family == 6) lp = beta_lpdf(y[i] | a[1] * inv_logit(eta), a[1] * inv_logit(-eta));
    if (family == 7) lp = binomial_lpmf(k | trials[i], inv_cloglog(eta));
    if (family == 8) {
      lp = beta_binomial_lpmf(k | trials[i], a[1] * inv_logit(eta), a[1] * inv_logit(-eta));
    }
    if (family == 11 && probit) {
      lp = log((k > T ? 1 : Phi(cuts[k] - eta)) - (k == 1 ? 0 : Phi(cuts[k - 1] - eta)));
    }
    if (family == 11 && !probit) lp = ordered_logistic_lpmf(k | eta, cuts);
    if (family == 12) lp = categorical_logit_lpmf(k | append_row(0, etas[i]'));
    target += w[i] * lp;
  }
}
generated quantities {
  vector[P * K + (T > 0 ? T : K) + A + V + Z + G + 2 * G] reported;
  {
    row_vector[K] shift = means' * slopes;
    vector[P * K + (T > 0 ? T : K)] first;
    if (T > 0) first = append_row(col(slopes, 1), cuts + shift[1]);
    else first = to_vector(append_row(centre' - shift, slopes));
    reported = append_row(append_row(append_row(first, a), append_row(nu, zero)),
                          append_row(sds, to_vector(effects[1:2])));
  }
}")

stan_problem <- function(fit, centred) {
  rows <- asNamespace("lqmc")$prediction_rows(fit, 1, NULL)
  variables <- fit$model$variables
  name <- fit$model$design$responses[[1]]$family$name
  x <- rows$x[, colnames(rows$x) != "(Intercept)", drop = FALSE]
  means <- colSums(rows$frequency * rows$trials * x) / sum(rows$frequency * rows$trials)
  x <- sweep(x, 2, means)
  basis <- solve(qr.R(qr(x))) * sqrt(nrow(x))
  priors <- fit$model$priors[1:4, ]
  levels <- if (length(rows$terms) > 0) rows$terms[[1]]$levels else 2
  shown <- fit$model$global + outer(1:2, levels * (seq_along(rows$terms) - 1), "+")
  seen <- asNamespace("lqmc")$is_uncensored(rows) &
    (rows$y != 0 | !any(variables %in% c("zi", "hu")))
  list(variables = variables[c(seq_len(fit$model$global), shown)], data = list(
    N = nrow(x), P = ncol(x), G = length(rows$terms),
    K = if (name == "categorical") length(fit$model$design$responses[[1]]$labels) - 1 else 1,
    T = sum(startsWith(variables, "threshold")), L = levels, # nolint: T_and_F_symbol_linter.
    A = sum(variables %in% c("sigma", "shape", "phi")), V = sum(variables == "nu"),
    Z = sum(variables %in% c("zi", "hu")), hurdle = as.integer(startsWith(name, "hurdle")),
    family = match(tolower(sub("^(hurdle|zero_inflated)_", "", name)), tolower(bases)),
    probit = as.integer(fit$model$design$responses[[1]]$family$link == "probit"),
    centred = as.integer(centred),
    y = rows$y, count = as.integer(rows$y), trials = as.integer(rows$trials), w = rows$frequency,
    low = c(rows$lower, rows$y)[seq_len(nrow(x))], high = c(rows$upper, rows$y)[seq_len(nrow(x))],
    S = sum(seen), seen = which(seen), unseen = which(!seen),
    x = x %*% basis, means = as.array(unname(means)), basis = basis, priors = t(priors),
    level = if (length(rows$terms) > 0) rows$terms[[1]]$level else rep(1L, nrow(x)),
    start = priors["location", 1]
  ))
}

cases <- with_reference_priors(family_cases(), "families", fixtures)
for (name in if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)) {
  # Their data fix every effect, and the non-centred form is then very slow.
  centred <- grepl("^(categorical|lognormal|beta|student|.*poisson)_groups", name)
  problem <- stan_problem(outline_fit(cases[[name]]), centred)
  few <- problem$data$L <= 5
  first_scale <- if (problem$data$family == 1) sd(problem$data$y) else 1
  fit <- rstan::sampling(
    program, problem$data, chains = 4, warmup = 1000, iter = 26000, seed = 1, refresh = 0,
    init = function() list(a = as.array(rep(first_scale, problem$data$A))), init_r = 0.3,
    pars = "reported", save_warmup = FALSE,
    control = list(adapt_delta = if (problem$data$G == 0) 0.8 else if (few) 0.995 else 0.9)
  )
  save_nuts_reference(name, problem$variables, fit, "tests/testthat/fixtures/families-nuts.csv")
}
