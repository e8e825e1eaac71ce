# Writes tests/testthat/fixtures/format-<n>-wide.rds for a new format. An old file is never
# rewritten.
library(lqmc)
options(keep.source = FALSE)
source("tests/testthat/helper-mixed.R")
source("tests/testthat/helper-saved.R")

looms <- saved_data()
small <- function(..., m = 8) {
  suppressWarnings(lqmc(..., m = m, chains = 4, seed = 1, max_draws = 8))
}
centre <- 2
pull <- function(x) x - centre
logistic <- model_logistic(cbind(1, looms$speed), looms$high)
sparse <- withr::with_seed(1, {
  transform(looms[sample(54, 700, TRUE), ], loom = sample(80, 700, TRUE), shed = 1:700 %% 79)
})
tuned <- list(
  gaussian = small(breaks ~ tension + day + pull(speed), looms, weights = hours,
                   weight_type = "frequency"),
  gaussian_slopes = small(breaks ~ speed + (speed + hours | tension), looms),
  gaussian_nested = small(breaks ~ poly(speed, 2) + (1 | tension / wool), looms),
  gaussian_crossed = small(breaks ~ 1 + (1 | loom) + (1 | shed), sparse),
  logit = small(wool ~ speed, looms, binomial, prior = prior_student_t(4, 0, 2)),
  logit_groups = small(cbind(breaks, 70 - breaks) ~ wool + (speed || loom), looms, binomial),
  probit = small(
    high ~ tension, looms, binomial("probit"), contrasts = list(tension = "contr.sum")
  ),
  probit_groups = small(high ~ speed + (1 | shed), looms, binomial("probit")),
  poisson = small(breaks ~ wool, looms, poisson, offset = log(hours), subset = breaks < 60),
  poisson_slopes = small(breaks ~ wool + (wool | loom), looms, poisson, prior_cor = prior_lkj(2)),
  neg_binomial = small(breaks ~ wool, looms, neg_binomial()),
  neg_binomial_groups = small(breaks ~ wool + (1 | loom), looms, neg_binomial()),
  fixed_shape = small(breaks ~ wool, looms, neg_binomial(shape = 5)),
  tuned_ula = small(high ~ speed, looms, binomial, kernel = kernel_ula()),
  tuned_underdamped = small(
    high ~ speed + (1 | loom), looms, binomial, kernel = kernel_underdamped(leapfrogs = 3)
  ),
  given_underdamped = small(logistic, kernel = kernel_underdamped(0.01, leapfrogs = 2)),
  tuned_batches = small(logistic, kernel = kernel_ula(batch_size = 10)),
  tuned_leimkuhler = small(breaks ~ (1 | loom), looms, kernel = kernel_leimkuhler()),
  custom = small(model_custom(pull, function(x) sum(pull(x)^2) / 2, 2, c("a", "b"))),
  gradient_only = small(model_custom(function(x) pull(x) + tanh(x), dim = 1)),
  bounded = small(model_custom(
    pull, function(x) rowSums(pull(x)^2) / 2, 2, lower = 0:1, upper = c(Inf, 5), vectorised = TRUE
  )),
  low_rank = small(model_custom(
    function(x) x + rowSums(x), function(x) (rowSums(x^2) + rowSums(x)^2) / 2, 601,
    vectorised = TRUE
  )),
  extended = suppressWarnings(extend(small(breaks ~ (1 | loom), looms), 9)),
  unthinned = suppressWarnings(lqmc(model_double_well(), m = 8, chains = 3, seed = 1)),
  to_tolerance = small(breaks ~ (1 | tension), looms, m = NULL, tolerance = 0.05)
)
looms <- transform(looms, grade = cut(breaks, c(0, 18, 26, 40, 70), ordered_result = TRUE))
responses <- list(
  student = quote(breaks), lognormal = quote(breaks), Gamma = quote(breaks),
  weibull = quote(survival::Surv(breaks, hours > 1)), beta = quote(breaks / 80),
  beta_binomial = quote(cbind(breaks, 70 - breaks)), cumulative = quote(grade),
  categorical = quote(tension), zero_inflated_neg_binomial = quote(breaks * high),
  hurdle_poisson = quote(breaks * high), hurdle_gamma = quote(breaks * high)
)
families <- Map(function(family, response) {
  small(reformulate("wool + (1 | loom)", response), looms, family)
}, names(responses), responses)
families$cloglog <- small(high ~ speed, looms, binomial("cloglog"))
further <- list(
  exgaussian = quote(breaks), skew_normal = quote(breaks), shifted_lognormal = quote(breaks),
  zero_inflated_beta = quote(high * breaks / 80),
  zero_one_inflated_beta = quote(pmin(breaks / 50, 1)),
  zero_inflated_binomial = quote(cbind(breaks * high, 20)), sratio = quote(grade),
  acat = quote(grade),
  multinomial = quote(cbind(breaks, hours, high)),
  tweedie = quote(breaks * high), ordbeta = quote(high * pmin(breaks / 50, 1)),
  nbinom1 = quote(breaks), zero_inflated_nbinom1 = quote(breaks * high),
  loglogistic = quote(survival::Surv(breaks, hours > 1)), exponential = quote(breaks)
)
families <- c(families, Map(function(family, response) {
  small(reformulate("wool + (1 | loom)", response), looms, family)
}, names(further), further), list(
  log_gaussian = small(breaks ~ wool, looms, gaussian("log"), prior = prior_cauchy(0, 1)),
  truncated = small(breaks ~ wool, looms, "Gamma", truncated = list(lower = hours, upper = 99)),
  late_entry = small(survival::Surv(hours, breaks, high) ~ wool, looms, "weibull"),
  disc = small(grade ~ speed, looms, "cumulative", auxiliary = list(disc = ~wool)),
  cox = small(survival::Surv(hours, breaks, high) ~ speed + strata(wool) + (1 | loom), looms, "cox")
))
near <- 0.5^abs(outer(1:7, 1:7, "-"))
dimnames(near) <- rep(list(c(1:6, "new")), 2)
terms <- list(
  se = small(breaks ~ wool + (1 | loom), looms, se = 3 * hours),
  smooths = small(breaks ~ wool + s(speed, by = wool, k = 4), looms),
  tensor = small(breaks ~ t2(speed, hours, k = 3), looms, poisson),
  covariance = small(breaks ~ wool + (1 | loom), looms, covariances = list(loom = near)),
  shared_covariance = small(breaks ~ (speed | loom), looms, covariances = list(loom = near)),
  spread = small(breaks ~ wool, looms, auxiliary = list(sigma = ~ s(speed, k = 4) + (1 | loom))),
  inflated = small(
    breaks * high ~ wool, looms, "zero_inflated_poisson", auxiliary = list(zi = ~speed)
  ),
  horseshoe = small(breaks ~ tension + speed, looms, prior = prior_horseshoe()),
  prior_only = small(breaks ~ wool + (1 | loom), looms, poisson, prior_only = TRUE)
)
conflict <- function(...) {
  small(
    breaks ~ 1, looms[1:9, ], prior_intercept = prior_student_t(3, 0, 0.5),
    prior_sigma = prior_student_t(3, 0, 50), ...
  )
}
modes <- list(mixture = conflict(), left_out = conflict(kernel = kernel_mala()))
stopifnot(modes$mixture$kernel$kind == "mixture", !is.null(modes$left_out$estimates$left_out))
lengths <- list(
  quadrature = small(high ~ speed + (1 | loom), sparse, binomial),
  frailties = small(survival::Surv(breaks, high) ~ speed + (1 | loom), looms, "cox"),
  retuned = small(
    high ~ speed, looms, binomial, m = NULL, tolerance = 1e-4, max_m = 13, kernel = kernel_mala()
  )
)
stopifnot(
  lengths$quadrature$sampler$integrates, lengths$frailties$sampler$integrates,
  !is.null(lengths$retuned$periods[[1]]$sampler)
)
structures <- list(
  responses = small(cbind(breaks, hours) ~ speed + (1 | p | loom), looms),
  joint = small(
    list(breaks ~ (1 | p | loom), high ~ speed + (1 | p | loom)), looms, list("poisson", "binomial")
  ),
  location_scale = small(
    breaks ~ (1 | p | loom), looms, auxiliary = list(sigma = ~ (1 | p | loom))
  ),
  nonlinear = small(
    breaks ~ a * exp(b * speed), looms, nonlinear = list(a = ~ wool + (1 | loom), b = ~1),
    prior = list(a = prior_normal(30, 10), b = prior_normal(0, 0.5))
  ),
  monotonic = small(breaks ~ wool * mo(hours), looms, poisson),
  series = small(breaks ~ wool + ar1(day | loom), looms)
)
restricted <- list(
  bounded_priors = small(
    breaks ~ wool + speed + (1 | loom), looms, prior_sd = prior_uniform(1, 8),
    prior = list(woolB = prior_normal(0, 9, lower = 0), speed = prior_constant(1)),
    prior_sigma = prior_inverse_gamma(2, 10)
  ),
  inverse_link = small(breaks ~ wool + (1 | loom), looms, Gamma()),
  sqrt_link = small(breaks ~ wool, looms, poisson("sqrt"))
)
gaps <- transform(looms[c("breaks", "wool", "speed", "loom")], speed = replace(speed, 5:9, NA))
pooled <- list(pooled = small(
  breaks ~ speed + (1 | loom), mice::mice(gaps, m = 3, seed = 1, printFlag = FALSE)
))
chain <- 1 * (abs(row(near) - col(near)) == 1)
dimnames(chain) <- dimnames(near)
visits <- transform(looms, loom = gl(18, 3))[-2, ]
spatial <- list(
  process = small(breaks ~ wool + gp(speed, hours), looms),
  knots = small(breaks ~ gp(speed, k = 6, cov = "matern52"), looms, poisson),
  bym2 = small(breaks ~ wool + car(chain, gr = loom), looms, poisson),
  icar = small(breaks ~ car(chain, gr = loom, type = "icar"), looms),
  walks = small(breaks ~ rw2(speed) + rw1(hours | wool), looms),
  unstructured = small(breaks ~ speed + unstr(hours, loom), visits),
  members = small(breaks ~ (1 | mm(loom, hours)), looms),
  precision = small(breaks ~ (1 | loom), looms, precisions = list(loom = solve(near)))
)
weighted <- list(
  precision_weights = small(breaks ~ (1 | loom), looms, weights = hours, weight_type = "precision"),
  survey = small(breaks ~ wool, survey::svydesign(~loom, weights = ~hours, data = looms))
)
drivers <- list(
  generator = small(logistic, m = 10, driver = driver_cud(cud_generator(10, c(0, 3), 115))),
  sequence = small(logistic, m = 10, driver = driver_sequence(function(m) cud_sequence(m))),
  chosen_stride = small(logistic, kernel = kernel_ula(0.02))
)
fits <- c(
  tuned, families, terms, modes, lengths, structures, restricted, pooled, spatial, weighted,
  drivers, given = given_step_fits("tests/testthat/fixtures")
)
newdata <- transform(looms[c(1, 30, 54), ], loom = c("1", "2", "new"))
studies <- list(
  kernels = mse_study(
    logistic, 10:11, ground_truth(logistic, m = 12, seed = 1), replicates = 3, seed = 1,
    kernel = list(kernel_ula(0.01), kernel_mala())
  ),
  own = mse_study(fits$gaussian_slopes, 8:9, replicates = 3, seed = 1),
  within = mse_study(model_double_well(), 10, replicates = 3, curve = "within", seed = 1),
  models = mse_study(list(a = model_double_well(), b = model_double_well()), 10, seed = 1),
  sampler = mse_study(function(u) mean(u), 8:9, truth = 0.5, dim = 1, seed = 1),
  prediction = lqmc_experiment("prediction", m = 10, replicates = 2, seed = 1),
  simulation = simulation_study(fits$logit, list(looms, looms[-1, ]), replicates = 3, seed = 1)
)

source("tests/testthat/helper-compiled.R")
library(testthat, exclude = "expectation")
Sys.setenv(NOT_CRAN = "true")
compiled <- lapply(list(stan = model_stan(flat_stan()), tmb = model_tmb(sleep_tmb())), small)

file <- sprintf("tests/testthat/fixtures/format-%d-wide.rds", fits[[1]]$format)
stopifnot(!file.exists(file))
saveRDS(compress = "xz", file = file, list(
  fits = fits, newdata = newdata, uses = lapply(fits, uses_of_fit, newdata),
  compiled = compiled, compiled_summaries = lapply(compiled, summary),
  studies = studies, study_summaries = lapply(studies, summary)
))
