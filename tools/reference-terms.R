# Writes tests/testthat/fixtures/terms-nuts.csv from long runs of Stan's NUTS, with Stan's own
# densities. Only the reading of the formula and the default priors are the package's. Needs rstan.
source("tools/reference-problem.R")
source("tests/testthat/helper-terms.R")

# The three columns of `eta` are the links of the mean, of sigma, shape or phi, and of zi or hu. One
# without a formula is a constant among `positive`. All effects are independent, and `z` holds any
# Cholesky factor.
boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
program <- rstan::stan_model(boost_lib = boost, model_code = "
functions {
  real log_prior(real x, vector p) {
    if (p[1] == 1) return normal_lpdf(x | p[2], p[3]);
    if (p[1] == 2) return student_t_lpdf(x | p[4], p[2], p[3]);
    if (p[1] == 3) return exponential_lpdf(x | 1 / p[3]);
    if (p[1] == 4) return gamma_lpdf(x | p[4], 1 / p[3]);
    return lognormal_lpdf(x | p[2], p[3]);
  }
}
data {
  int N; int P; int H; int Q; int A; int V; int G; int R; int family; int K; int W;
  vector[N] y; int count[N]; vector[N] log_se; int S; int seen[S]; int unseen[N - S];
  matrix[N * K, P] x; matrix[P, P] basis; vector[P] start; matrix[N, H] shrunk;
  vector[W] z_values; int z_columns[W]; int z_starts[N * K + 1]; int owner[Q]; int places[K];
  vector[4] priors[P + A + V + G]; vector[G] sd_scales; real global_scale;
  matrix[R, P + H + Q] shown; vector[G] centred;
}
parameters {
  vector[P] theta; vector<lower=0>[A] a; vector<lower=1>[V] nu; vector<lower=0>[G] sd_ratios;
  vector[Q] standard; vector[H] b; vector<lower=0>[H + (H > 0)] normals;
  vector<lower=0>[H + (H > 0)] variances; vector<lower=0>[H > 0] slab_square;
}
transformed parameters {
  vector[P] beta = start + basis * theta;
  vector[G] sds = sd_ratios .* sd_scales;
  vector[G] stretches = centred .* sd_scales + (1 - centred) .* sds;
  vector[Q] u = standard .* stretches[owner];
  vector[H + (H > 0)] cauchy = normals .* sqrt(variances);
  vector[H] slopes;
  if (H > 0) {
    vector[H] spike = square(global_scale * cauchy[H + 1] * head(cauchy, H));
    slopes = b .* sqrt(slab_square[1] * spike ./ (slab_square[1] + spike));
  }
}
model {
  vector[N * K] stacked = x * beta;
  vector[N] eta[3];
  vector[P + A + V + G] all = append_row(append_row(beta, a), append_row(nu, sds));
  for (j in 1:rows(all)) target += log_prior(all[j], priors[j]);
  standard ~ normal(0, (sds ./ stretches)[owner]);
  b ~ std_normal();
  normals ~ std_normal();
  variances ~ inv_gamma(0.5, 0.5);
  slab_square ~ inv_gamma(2, 2 * 2.5^2);
  if (Q > 0) stacked += csr_matrix_times_vector(N * K, Q, z_values, z_columns, z_starts, u);
  eta[2] = A > 0 ? rep_vector(log(a[1]), N) : log_se;
  for (k in 1:K) eta[places[k]] = segment(stacked, (k - 1) * N + 1, N);
  if (H > 0) eta[1] += shrunk * slopes;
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
  if (family == 9) {
    count[seen] ~ neg_binomial_2_log(eta[1, seen], a[1]);
    target += -sum(log1m_exp(-a[1] * log1p_exp(eta[1, seen] - log(a[1]))));
  }
}
generated quantities {
  vector[R + A + V + G + 4 * (H > 0)] reported;
  reported[1:(R + A + V + G)] = append_row(
    append_row(shown * append_row(append_row(beta, slopes), u), a), append_row(nu, sds)
  );
  if (H > 0) reported[(R + A + V + G + 1):] = log(
    [global_scale * cauchy[H + 1], sqrt(slab_square[1]), cauchy[1], cauchy[2]]'
  );
}")

families <- c(
  "gaussian", "student", "Gamma", "beta", "binomial", "poisson", "neg_binomial",
  "zero_inflated_poisson", "hurdle_neg_binomial"
)

# A term's columns, and the matrix from its independent effects to its reported ones.
term_design <- function(term, fit) {
  root <- diag(term$levels)
  covariance <- fit$design$covariances[[term$group]]
  if (!is.null(covariance)) {
    levels <- fit$design$terms[[term$index]]$levels
    root <- t(chol(covariance[levels, levels]))
  }
  list(z = if (is.null(term$smooth)) root[term$level, ] else term$loadings, root = root)
}

# Columns go to the rows of their own linear predictor.
stacked <- function(x, owner, count) {
  do.call(rbind, lapply(seq_len(count), function(k) x * rep(owner == k, each = nrow(x))))
}

stan_problem <- function(fit, centred) {
  rows <- asNamespace("lqmc")$prediction_rows(fit, NULL)
  model <- fit$model
  variables <- model$variables
  columns <- seq_len(ncol(rows$x))
  shrunk <- variables[columns] %in% fit$design$shrunk
  parts <- unique(rows$part)
  # From the quantities that have the priors to the coefficients.
  uncentre <- solve(asNamespace("lqmc")$prior_combinations(model))
  uncentre <- sweep(uncentre, 2, ifelse(shrunk, model$priors["scale", columns], 1), "*")
  x <- stacked(rows$x, rows$part, length(parts)) %*% uncentre
  terms <- lapply(rows$terms, term_design, fit)
  levels <- vapply(rows$terms, `[[`, 0, "levels")
  owners <- vapply(rows$terms, `[[`, 0, "predictor")
  z <- do.call(cbind, c(list(rows$x[, 0]), lapply(terms, `[[`, "z")))
  z <- stacked(z, rep(owners, levels), length(parts))
  # The first two effects of every term stand for the rest.
  effects <- as.vector(outer(1:2, cumsum(levels) - levels, "+"))
  kept <- c(which(!shrunk | cumsum(shrunk) <= 60), length(columns) + effects)
  shown <- as.matrix(Matrix::bdiag(c(
    list(uncentre[, order(shrunk), drop = FALSE]), lapply(terms, `[[`, "root")
  )))[kept, , drop = FALSE]
  priors <- model$priors[, model$priors["kind", ] != 7, drop = FALSE]
  others <- setdiff(seq_len(min(model$global, ncol(model$priors) + 4 * any(shrunk))), columns)
  named <- c(variables[columns], variables[-seq_len(model$global)])
  entries <- which(t(z) != 0, arr.ind = TRUE)
  free <- x[, !shrunk, drop = FALSE]
  list(variables = c(named[kept], variables[others]), data = list(
    N = nrow(rows$x), P = sum(!shrunk), H = sum(shrunk), Q = ncol(z), G = length(terms),
    A = sum(variables %in% c("sigma", "shape")), V = sum(variables == "nu"), R = nrow(shown),
    family = match(fit$design$family$name, families), K = length(parts), W = nrow(entries),
    y = rows$y, count = as.integer(rows$y), log_se = log(c(rows$se, rows$trials)[seq_along(rows$y)]),
    S = sum(rows$y != 0), seen = which(rows$y != 0), unseen = as.array(which(rows$y == 0)),
    x = free, basis = solve(qr.R(qr(free))) * sqrt(nrow(rows$x)),
    start = as.array(priors["location", seq_len(ncol(free))]),
    shrunk = x[seq_along(rows$y), shrunk, drop = FALSE], z_values = t(z)[entries],
    z_columns = entries[, 1], z_starts = cumsum(c(1, rowSums(z != 0))),
    owner = rep(seq_along(levels), levels), centred = as.array(centred * (owners == 1)),
    places = as.array(c(1, 2 + names(fit$design$auxiliary) %in% c("zi", "hu"))[parts]),
    priors = t(priors), sd_scales = as.array(tail(priors["scale", ], length(terms))),
    global_scale = c(model$horseshoe$priors["scale", 1], 1)[1], shown = shown
  ))
}

cases <- term_cases()
for (name in if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE) else names(cases)) {
  # Their data fix the mean's effects, and the non-centred form is then very slow.
  centred <- grepl("^(crash|sleep|ticks_inflated)", name)
  problem <- stan_problem(outline_fit(cases[[name]]), centred)
  shrinks <- problem$data$H > 0
  fit <- rstan::sampling(
    program, problem$data, chains = 4, warmup = 1500, iter = 26500, seed = 1, refresh = 0,
    init = function() list(a = as.array(rep(sd(problem$data$y), problem$data$A))), init_r = 0.3,
    pars = "reported", save_warmup = FALSE, control = list(
      adapt_delta = if (shrinks) 0.99 else 0.95,
      metric = if (shrinks || problem$data$Q > 60) "diag_e" else "dense_e"
    )
  )
  save_nuts_reference(name, problem$variables, fit, "tests/testthat/fixtures/terms-nuts.csv")
}
