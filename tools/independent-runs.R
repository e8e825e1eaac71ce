# Writes tests/testthat/fixtures/independent-runs.csv from long runs of Stan's NUTS. Needs rstan.
library(lqmc)
source("tests/testthat/helper-mixed.R")
source("tests/testthat/helper-reference.R")

# Debian's BH package leaves the headers to the system.
boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
program <- rstan::stan_model(boost_lib = boost, model_code = "
data {
  int N; int P; int J; int family;
  matrix[N, P] x; vector[N] y; int count[N]; int group[N];
  real coef_scale; real dispersion_scale; real sd_scale;
}
parameters {
  vector[P] beta; real<lower=0> dispersion;
  vector<lower=0>[2] sds; cholesky_factor_corr[2] root; matrix[2, J] standard;
}
transformed parameters {
  matrix[J, 2] effects = (diag_pre_multiply(sds, root) * standard)';
  real correlation = root[2, 1];
}
model {
  vector[N] eta = x * beta;
  beta ~ normal(0, coef_scale);
  dispersion ~ normal(0, dispersion_scale);
  sds ~ normal(0, sd_scale);
  root ~ lkj_corr_cholesky(1);
  to_vector(standard) ~ std_normal();
  if (family == 1) y ~ normal(eta + rows_dot_product(x, effects[group]), dispersion);
  if (family == 2) count ~ bernoulli(Phi(eta));
  if (family == 3) count ~ neg_binomial_2_log(eta, dispersion);
}")

cases <- independent_cases()
tables <- lapply(seq_along(cases), function(family) {
  case <- cases[[family]]
  frame <- model.frame(fixed_part(case$formula), case$data)
  x <- model.matrix(terms(frame), frame)
  group <- if (family == 1) case$data$Subject else gl(1, nrow(x))
  fit <- rstan::sampling(
    program, chains = 4, warmup = 2000, iter = 27000, seed = 1, refresh = 0, init_r = 0.01,
    cores = 2, control = list(adapt_delta = 0.98, metric = "dense_e"),
    data = list(
      N = nrow(x), P = ncol(x), J = nlevels(group), family = family, x = x,
      y = frame[[1]], count = as.integer(frame[[1]]), group = as.integer(group),
      coef_scale = case[["prior"]]$scale, dispersion_scale = case$prior_sigma$scale,
      sd_scale = case$prior_sd$scale
    )
  )
  message(names(cases)[family], ": ", round(sum(rstan::get_elapsed_time(fit))), " s")
  stopifnot(rstan::get_num_divergent(fit) == 0)
  names <- setNames(colnames(x), sprintf("beta[%d]", seq_len(ncol(x))))
  if (family == 3) names["dispersion"] <- "shape"
  if (family == 1) {
    names[c("dispersion", "sds[1]", "sds[2]", "correlation", "effects[1,1]", "effects[1,2]")] <- c(
      "sigma", "sd_Subject__Intercept", "sd_Subject__Days", "cor_Subject__Intercept__Days",
      "r_Subject[308,Intercept]", "r_Subject[308,Days]"
    )
  }
  figures <- rstan::summary(fit)$summary[names(names), c("mean", "sd", "2.5%", "97.5%", "se_mean")]
  colnames(figures) <- c("mean", "sd", "q2.5", "q97.5", "mean_se")
  data.frame(case = names(cases)[family], variable = names, signif(figures, 6))
})
write.csv(do.call(rbind, tables), "tests/testthat/fixtures/independent-runs.csv", row.names = FALSE)
