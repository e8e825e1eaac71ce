# Writes calls of every family, kernel, driver and kind of term into a folder, with the results that
# this machine's AVX2 path gives.
source("tools/cross/calls.R")
for (helper in c("mixed", "families", "further-families", "terms", "structures", "models")) {
  source(sprintf("tests/testthat/helper-%s.R", helper))
}
options(lqmc.path = "avx2", cli.progress_show_after = Inf)
stopifnot(lqmc_capabilities()$path == "avx2")

fit_case <- function(case, ...) do.call(lqmc, c(case, list(m = 8, seed = 1, ...)))
tuned <- function(case) {
  calls_of({
    fit <- fit_case(case, max_draws = 4)
    rstantools::log_lik(fit)
    fitted(fit)
  })
}
untuned <- function(case, kernel, ...) {
  calls_of(fit_case(case, kernel = kernel, precondition = TRUE, max_draws = 4, ...))["run"]
}

data(columb, columb.polys, package = "mgcv")
births <- low ~ age + lwt + (1 | race)
families <- family_cases(c(family_models(), further_family_models(), list(
  gaussian = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, "gaussian"),
  censored_gamma = list(
    survival::Surv(time, status) ~ sex + (1 | id), survival::kidney, "Gamma"
  ),
  late_student = list(
    survival::Surv(tstart, tstop, status) ~ treat + (1 | center), survival::cgd, "student"
  ),
  logit = list(births, MASS::birthwt, binomial()),
  probit = list(births, MASS::birthwt, binomial("probit")),
  poisson = list(TICKS ~ YEAR + (1 | BROOD) + (1 | LOCATION), lme4::grouseticks, "poisson"),
  neg_binomial = list(y ~ trt + (period | subject), MASS::epil, "neg_binomial"),
  nbinom1 = list(y ~ trt + (1 | subject), MASS::epil, "nbinom1"),
  tweedie = list(I(y / base) ~ trt + (1 | subject), MASS::epil, "tweedie"),
  ordbeta = list(I(pmin(y / base, 1)) ~ trt + (1 | subject), MASS::epil, "ordbeta"),
  loglogistic = list(
    survival::Surv(time, status) ~ age + (1 | id), survival::kidney, "loglogistic"
  ),
  log_gaussian = list(Reaction ~ Days + (1 | Subject), lme4::sleepstudy, gaussian("log"))
)))
kernels <- list(
  ula = kernel_ula(0.01), mala = kernel_mala(0.01), leimkuhler = kernel_leimkuhler(0.01),
  underdamped = kernel_underdamped(0.01)
)
plain <- families[!endsWith(names(families), "_groups")]
models <- lapply(model_pairs(), `[`, "model")
models <- Filter(function(case) !case$model$abilities$calls_r, models)
calls <- unlist(recursive = FALSE, c(
  lapply(c(families, term_cases(), structure_cases()), tuned),
  unlist(recursive = FALSE, lapply(kernels, function(kernel) {
    lapply(c(plain, models), untuned, kernel, chains = 5)
  })),
  one_chain = lapply(plain, untuned, kernels$mala, chains = 1),
  list(
    mixture = tuned(list(I(extra + 5) ~ 1, sleep, prior_intercept = prior_student_t(7, 0, 0.05))),
    bounded = tuned(list(
      mpg ~ wt + (1 | cyl), mtcars, prior = prior_normal(0, 5, lower = -4),
      prior_sd = prior_uniform(1, 3), prior_sigma = prior_constant(3)
    )),
    inverse_link = tuned(list(mpg ~ wt + (1 | cyl), mtcars, Gamma())),
    minibatch = untuned(models$logistic, kernel_ula(1e-3, batch_size = 4)),
    rotation = untuned(models$logistic, kernels$ula, driver = driver_cud("harase", "rotation")),
    sequence = untuned(
      models$logistic, kernels$ula, driver = driver_sequence(function(m) cud_sequence(m, "harase"))
    ),
    process = tuned(list(z ~ gp(x, y), MASS::topo)),
    knots = tuned(list(stations ~ gp(long, lat, k = 20), quakes, "poisson")),
    areas = tuned(list(crime ~ car(columb.polys, gr = district), columb)),
    walk = tuned(list(accel ~ rw2(times), MASS::mcycle)),
    visits = tuned(list(distance ~ age + unstr(age, Subject), nlme::Orthodont)),
    iid = untuned(models$logistic, kernels$ula, driver = driver_iid())
  )
))

runs <- Filter(function(call) call$entry == "run", calls)
kinds <- table(vapply(runs, function(call) call$kernel$kind, ""))
message("Recorded ", length(calls), " calls. Runs: ", toString(paste(kinds, names(kinds))), ".")
folder <- commandArgs(TRUE)
write_calls(calls, file.path(folder, "calls"))
native <- lapply(calls, function(call) .Call(package[[paste0("c_", call$entry)]], call))
saveRDS(native, file.path(folder, "native.rds"), compress = FALSE)
