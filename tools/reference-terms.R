# Writes tests/testthat/fixtures/terms-nuts.csv from long runs of Stan's NUTS, with Stan's own
# densities. Only the reading of the formula and the default priors are the package's. Needs rstan.
source("tools/reference-problem.R")
source("tests/testthat/helper-terms.R")

# The three columns of `eta` are the links of the mean, of sigma, shape or phi, and of zi or hu. One
# without a formula is the constant `a`. `w` has the coefficients and then the effects, which are
# independent: x holds any Cholesky factor.
#
# NUTS diverges on smooths and horseshoes, centred or not. So it moves w standardised by a normal
# approximation given the scales, whose `information` and `score` affect only its speed.
boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
program <- rstan::stan_model(boost_lib = boost, model_code = "
functions {
  real log_prior(real x, vector p) {
    if (p[1] == 2) return student_t_lpdf(x | p[4], p[2], p[3]);
    if (p[1] == 3) return exponential_lpdf(x | 1 / p[3]);
    if (p[1] == 4) return gamma_lpdf(x | p[4], 1 / p[3]);
    return lognormal_lpdf(x | p[2], p[3]);
  }
}
data {
  int N; int D; int H; int Q; int A; int V; int G; int R; int family; int K; int W;
  vector[N] y; int count[N]; vector[N] log_se; int S; int seen[S]; int unseen[N - S];
  vector[W] x_values; int x_columns[W]; int x_starts[N * K + 1]; int places[K];
  vector[D] location; vector[D] units; int shrunk[H]; int owner[Q]; vector[4] priors[A + V + G];
  real global_scale; matrix[D, D] information; vector[D] score; real scaling; matrix[R, D] shown;
}
parameters {
  vector[D] standard; vector<lower=0>[A] a; vector<lower=1>[V] nu; vector<lower=0>[G] sds;
  vector<lower=0>[H + (H > 0)] cauchy; vector<lower=0>[H > 0] slab_square;
}
transformed parameters {
  vector[D] scales = units;
  vector[D] w;
  real log_jacobian;
  if (Q > 0) scales[(D - Q + 1):D] = sds[owner];
  if (H > 0) {
    vector[H] spike = square(global_scale * cauchy[H + 1] * head(cauchy, H));
    scales[shrunk] = units[shrunk] .* sqrt(slab_square[1] * spike ./ (slab_square[1] + spike));
  }
  {
    real phi = A > 0 ? pow(a[1], scaling) : 1;
    matrix[D, D] root = cholesky_decompose(add_diag(phi * information, inv_square(scales)));
    vector[D] half = mdivide_left_tri_low(root, phi * score + location ./ square(scales));
    w = mdivide_right_tri_low((half + standard)', root)';
    log_jacobian = -sum(log(diagonal(root)));
  }
}
model {
  vector[N * K] stacked = csr_matrix_times_vector(N * K, D, x_values, x_columns, x_starts, w);
  vector[N] eta[3];
  vector[A + V + G] positive = append_row(append_row(a, nu), sds);
  for (j in 1:rows(positive)) target += log_prior(positive[j], priors[j]);
  target += normal_lpdf(w | location, scales) + log_jacobian;
  cauchy ~ student_t(1, 0, 1);
  slab_square ~ inv_gamma(2, 2 * 2.5^2);
  eta[2] = A > 0 ? rep_vector(log(a[1]), N) : log_se;
  for (k in 1:K) eta[places[k]] = segment(stacked, (k - 1) * N + 1, N);
  if (family == 1 && A > 0) y ~ normal(eta[1], a[1]);
  if (family == 1 && A == 0) y ~ normal(eta[1], exp(eta[2]));
  if (family == 2) y ~ student_t(nu[1], eta[1], exp(eta[2]));
  if (family == 3) y ~ gamma(a[1], a[1] * exp(-eta[1]));
  if (family == 4) y ~ beta(exp(eta[2]) .* inv_logit(eta[1]), exp(eta[2]) .* inv_logit(-eta[1]));
  if (family == 5) count ~ bernoulli_logit(eta[1]);
  if (family == 6) count ~ poisson_log(eta[1]);
  if (family == 7) count ~ neg_binomial_2_log(eta[1], exp(eta[2]));
  if (family >= 8) target += -sum(log1p_exp(eta[3, seen])) - sum(log1p_exp(-eta[3, unseen]));
  if (family == 8) {
    count[seen] ~ poisson_log(eta[1, seen]);
    target += sum(log1p_exp(-eta[3, unseen] - exp(eta[1, unseen])));
  }
  if (family == 10) {
    count[seen] ~ neg_binomial_2_log(eta[1, seen], a[1]);
    target += sum(log1p_exp(-eta[3, unseen] - a[1] * log1p_exp(eta[1, unseen] - log(a[1]))));
  }
  if (family == 9) {
    count[seen] ~ neg_binomial_2_log(eta[1, seen], a[1]);
    target += -sum(log1m_exp(-a[1] * log1p_exp(eta[1, seen] - log(a[1]))));
  }
}
generated quantities {
  vector[R + A + V + G + 4 * (H > 0)] reported;
  reported[1:(R + A + V + G)] = append_row(append_row(shown * w, a), append_row(nu, sds));
  if (H > 0) reported[(R + A + V + G + 1):] = log(
    [global_scale * cauchy[H + 1], sqrt(slab_square[1]), cauchy[1], cauchy[2]]'
  );
}")

families <- c(
  "gaussian", "student", "Gamma", "beta", "binomial", "poisson", "neg_binomial",
  "zero_inflated_poisson", "hurdle_neg_binomial", "zero_inflated_neg_binomial"
)

# A term's columns, and the matrix from its independent effects to its reported ones.
term_design <- function(term, fit) {
  root <- diag(term$levels)
  covariance <- fit$model$design$responses[[1]]$covariances[[term$group]]
  if (!is.null(covariance)) {
    levels <- fit$model$design$responses[[1]]$terms[[term$index]]$levels
    root <- t(chol(covariance[levels, levels]))
  }
  list(z = if (term$kind == "smooth") term$loadings else root[term$level, ], root = root)
}

# Columns go to the rows of their own linear predictor.
stacked <- function(x, owner, count) {
  do.call(rbind, lapply(seq_len(count), function(k) x * rep(owner == k, each = nrow(x))))
}

# The working problem of the package at a fit's posterior means.
approximation <- function(fit, x, parts) {
  package <- asNamespace("lqmc")
  family <- package$design_family(fit$model$design$responses[[1]])
  rows <- package$prepared_observations(fit$model$design)[[1]]
  eta <- rows$start$eta
  if (is.matrix(eta)) eta[, 1] <- predict(fit) else eta <- predict(fit)
  for (k in parts[-1]) eta[, k] <- predict(fit, dpar = family$varying[k - 1])
  means <- package$family_parameter_draws(fit, 1, rbind(summary(fit)$mean))
  values <- package$row_curvature(rows, family, eta, means)
  weight <- c(values$information[, (parts - 1) * (NCOL(eta) + 1) + 1])
  list(
    information = crossprod(sqrt(weight) * x), scaling = family$scaling,
    score = as.array(
      drop(crossprod(x, weight * c(values$linear[, parts]) + c(values$score[, parts])))
    )
  )
}

stan_problem <- function(fit) {
  rows <- asNamespace("lqmc")$prediction_rows(fit, 1, NULL)
  model <- fit$model
  variables <- model$variables
  columns <- seq_len(ncol(rows$x))
  shrunk <- which(variables %in% fit$model$design$shrunk)
  parts <- unique(rows$formula)
  # From the quantities that have the priors to the coefficients.
  uncentre <- solve(asNamespace("lqmc")$prior_combination_matrix(model))
  terms <- lapply(rows$terms, term_design, fit)
  levels <- vapply(rows$terms, `[[`, 0, "levels")
  x <- stacked(
    do.call(cbind, c(list(rows$x %*% uncentre), lapply(terms, `[[`, "z"))),
    c(rows$formula, rep(vapply(rows$terms, `[[`, 0, "predictor"), levels)), length(parts)
  )
  # The first two effects of every term stand for the rest.
  kept <- c(columns, length(columns) + outer(1:2, cumsum(levels) - levels, "+"))
  shown <- as.matrix(Matrix::bdiag(c(list(uncentre), lapply(terms, `[[`, "root"))))
  spreads <- which(model$table$section %in% c("parameter", "sd"))
  scales <- which(model$table$section == "log scale")
  others <- c(spreads, head(scales, 4))
  named <- c(variables[columns], variables[-seq_len(model$global)])
  entries <- which(t(x) != 0, arr.ind = TRUE)
  data <- list(
    N = nrow(rows$x), D = ncol(x), H = length(shrunk), Q = sum(levels), G = length(terms),
    A = sum(variables %in% c("sigma", "shape")), V = sum(variables == "nu"), R = length(kept),
    family = match(fit$model$design$responses[[1]]$family$name, families),
    K = length(parts), W = nrow(entries),
    y = rows$y, count = as.integer(rows$y),
    log_se = log(c(rows$se, rows$trials)[seq_along(rows$y)]),
    S = sum(rows$y != 0), seen = which(rows$y != 0), unseen = as.array(which(rows$y == 0)),
    x_values = t(x)[entries], x_columns = entries[, 1], x_starts = cumsum(c(1, rowSums(x != 0))),
    places = as.array(
      c(1, 2 + names(fit$model$design$responses[[1]]$predictors)[-1] %in% c("zi", "hu"))[parts]
    ),
    location = c(model$priors["location", columns], numeric(sum(levels))),
    units = c(model$priors["scale", columns], numeric(sum(levels))), shrunk = shrunk,
    owner = rep(seq_along(levels), levels), priors = t(model$priors[1:4, spreads, drop = FALSE]),
    global_scale = c(model$priors["scale", scales], 1)[1], shown = shown[kept, , drop = FALSE]
  )
  list(variables = c(named[kept], variables[others]), data = c(data, approximation(fit, x, parts)))
}

cases <- chosen_cases(term_cases(), "terms")
for (name in names(cases)) {
  pilot <- suppressWarnings(do.call(lqmc, c(cases[[name]], m = 8, seed = 1)))
  problem <- stan_problem(pilot)
  start <- function(pattern) as.array(summary(pilot)$mean[grep(pattern, pilot$model$variables)])
  fit <- rstan::sampling(
    program, problem$data, chains = 4, warmup = 1000, seed = 1, refresh = 0,
    iter = if (is_hard(cases[[name]])) 4000 else 26000,
    init = function() list(a = start("^(sigma|shape)$"), sds = start("^sds?_")), init_r = 1,
    pars = "reported", save_warmup = FALSE, control = list(adapt_delta = 0.9)
  )
  save_nuts_reference(
    name, problem$variables, fit, reference_file(cases[[name]], "terms-nuts.csv"),
    basis_sign = basis_signs(pilot, problem$variables)
  )
}
