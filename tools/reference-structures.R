# Writes tests/testthat/fixtures/structures-nuts.csv from long runs of Stan's NUTS, on brms's own
# programs. Only the default priors are the package's. brms has no ar1(), so that has a program
# here.
source("tools/reference-problem.R")
source("tools/reference-brms.R")

# A Gaussian series is integrated out by the Kalman filter. `gap` is 0 at the start of a series.
series_program <- "
data {
  int N; int P; int G; int family; vector[N] y; int count[N]; matrix[N, P] x; vector[N] gap;
  real least_rho;
  int group[N]; matrix[P, P] uncentre; vector[P] location; vector[P] scales; int K; vector[K] means;
}
parameters {
  vector[P] level; vector<lower=0>[K] sds; real<lower=least_rho, upper=1> rho; vector[G] u;
  vector[family == 1 ? 0 : N] noise;
}
transformed parameters {
  vector[P] centred = level;
  vector[N] kept;
  vector[N] effects = rep_vector(0, N);
  for (i in 1:N) {
    kept[i] = gap[i] > 0 ? pow(rho, gap[i]) : 0;
    if (family > 1) {
      effects[i] = kept[i] * effects[max(i - 1, 1)] + sds[K] * sqrt(1 - square(kept[i])) * noise[i];
    }
  }
  // The intercept of a lone series trades off against its effects, so their sum is sampled.
  if (max(group) == 1) centred[1] -= mean(effects);
}
model {
  vector[N] eta = x * (uncentre * centred) + effects;
  real effect = 0;
  real uncertain = 0;
  if (G > 0) eta += sds[K - 1] * u[group];
  if (family == 1) for (i in 1:N) {
    real before = square(kept[i]) * uncertain + square(sds[K]) * (1 - square(kept[i]));
    real total = before + square(sds[1]);
    effect *= kept[i];
    target += normal_lpdf(y[i] | eta[i] + effect, sqrt(total));
    effect += before / total * (y[i] - eta[i] - effect);
    uncertain = before * square(sds[1]) / total;
  }
  if (family == 2) count ~ poisson_log(eta);
  if (family == 3) count ~ bernoulli_logit(eta);
  target += normal_lpdf(centred | location, scales);
  sds ~ exponential(inv(means));
  u ~ std_normal();
  noise ~ std_normal();
}
generated quantities {
  vector[P + K + 1] reported = append_row(append_row(uncentre * centred, sds), rho);
}"

series_columns <- list(
  mares = c("mare", "day"), sleep_series = c("Subject", "Days"), seizures = c("subject", "period"),
  bacteria = c("ID", "week"), discoveries = c(NA, "year")
)

# Their rows are in order of series and time.
series_data <- function(name, fit) {
  data <- cases[[name]]$data
  columns <- series_columns[[name]]
  group <- if (is.na(columns[1])) rep(1, nrow(data)) else as.integer(factor(data[[columns[1]]]))
  x <- model.matrix(fit)
  y <- model.frame(fit)[[1]]
  if (is.factor(y)) y <- as.integer(y) - 1
  priors <- fit$model$priors
  uncentre <- diag(ncol(x))
  uncentre[1, -1] <- -colMeans(x)[-1]
  spreads <- which(fit$model$table$section %in% c("parameter", "sd"))
  # The correlation is that at the smallest gap, and is positive unless every gap is a multiple of
  # it.
  gap <- c(0, diff(data[[columns[2]]]) * (diff(group) == 0))
  gap <- gap / min(gap[gap > 0])
  list(
    N = nrow(x), P = ncol(x), G = if (name == "mares") max(group) else 0, K = length(spreads),
    family = match(cases[[name]]$family, c("gaussian", "poisson", "binomial")), y = y,
    count = as.integer(y), x = x, gap = gap, least_rho = if (all(gap %% 1 == 0)) -1 else 0,
    group = group, uncentre = uncentre, location = as.array(priors["location", seq_len(ncol(x))]),
    scales = as.array(priors["scale", seq_len(ncol(x))]), means = as.array(priors["scale", spreads])
  )
}

# The draws of a brms program under lqmc's names, as iteration x chain x variable.
renamed_draws <- function(name, model, stanfit, variables) {
  model$fit <- stanfit
  draws <- unclass(posterior::as_draws_array(brms::rename_pars(model)))
  names <- dimnames(draws)[[3]]
  names <- sub("^bsp_mo(.*):(.*)$", "b_\\2:mo(\\1)", names)
  names <- sub("^bsp_mo(.*)$", "b_mo(\\1)", names)
  names <- sub("^b_", "", sub("^(b_.*)Intercept$", "\\1(Intercept)", names))
  names <- sub("^sigma_([a-z]+)$", "\\1_sigma", sub("^rescor__", "rescor_", names))
  names <- sub("^r_(.*)__(.*)\\[(.*),", "r_\\1[\\3,\\2_", names)
  names[startsWith(names, "simo_")] <- grep("^share_", variables, value = TRUE)
  dimnames(draws)[[3]] <- names
  draws <- draws[, , variables, drop = FALSE]
  steps <- step_counts(sub("^share_.*", "", variables), cases[[name]]$data)
  draws * rep(steps, each = prod(dim(draws)[1:2]))
}

# Each chain's draws: fewer where they are costly.
draws <- c(liver = 2500, liver_signs = 5000, soybeans = 5000, sleep_scale = 10000)
series <- NULL
for (name in names(chosen_cases(cases, "structures"))) {
  fit <- do.call(lqmc, c(cases[[name]], seed = 1))
  variables <- fit$model$variables[seq_len(fit$model$global)]
  settings <- list(
    chains = 4, warmup = 1000, iter = 1000 + c(na.omit(draws[name]), 25000)[1],
    save_warmup = FALSE, control = list(adapt_delta = 0.9)
  )
  if (name %in% names(series_columns)) {
    boost <- if (dir.exists("/usr/include/boost")) "/usr/include"
    if (is.null(series)) series <- rstan::stan_model(boost_lib = boost, model_code = series_program)
    stanfit <- do.call(rstan::sampling, c(
      list(series, series_data(name, fit), seed = 1, refresh = 0, pars = "reported"), settings
    ))
    found <- as.array(stanfit, "reported")
  } else {
    # The first two effects stand for the rest.
    variables <- c(variables, head(grep("^r_", fit$model$variables, value = TRUE), 2))
    model <- compiled_brms(name, fit)
    stanfit <- do.call(sample_brms, c(list(name, model), settings))
    found <- renamed_draws(name, model, stanfit, variables)
  }
  save_nuts_reference(
    name, variables, stanfit, "tests/testthat/fixtures/structures-nuts.csv", found
  )
}
