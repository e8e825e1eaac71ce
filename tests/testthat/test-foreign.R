d <- transform(twelve_groups(), b = as.numeric(y > 4), w = 3)
fit <- lqmc(y ~ x + (1 | g), d, m = 8, seed = 1)

test_that("an argument from another package gets its equivalent first, or word of none", {
  starts <- c(
    iter = "`tolerance`", cores = "`threads`", control = "`tolerance`", thin = "`max_draws`",
    prior_aux = "`prior_sigma`", random = "`formula`", refresh = "lqmc has no equivalent",
    prior_PD = "`prior_only`", ziformula = "`auxiliary`", data2 = "`covariances`",
    REML = "lqmc has no equivalent"
  )
  for (name in names(starts)) {
    expect_refused(
      do.call(lqmc, c(list(y ~ x, d), setNames(list(1), name))), "argument",
      paste0("^", starts[name], ".*`", name, "`")
    )
  }
  expect_refused(predict(fit, random.only = TRUE), "argument", "^`re.form`")
  expect_refused(posterior_predict(fit, draws = 5), "argument", "^`ndraws`")
  expect_refused(update(fit, newdata = d), "argument", "^`data`")
})

test_that("so does a prior, whether or not its package is attached", {
  from_rstanarm <- list(dist = "t", df = 7, location = 0, scale = 2.5, autoscale = FALSE)
  expect_refused(
    lqmc(y ~ x, d, prior = from_rstanarm), "prior", "^`prior = prior_student_t\\(7, 0, 2.5\\)`"
  )
  from_brms <- structure(list(prior = "cauchy(0, 2)", class = "sd"), class = "brmsprior")
  expect_refused(
    lqmc(y ~ x, d, prior = from_brms), "prior", "^`prior_sd = prior_cauchy\\(0, 2\\)`"
  )
  written <- c("normal(0, 1)", "c(prior(normal(0, 1), class = b))", "set_prior('normal(0, 1)')")
  for (prior in c(lapply(written, str2lang), written[1])) {
    expect_refused(
      eval(bquote(lqmc(y ~ x, d, prior = .(prior)))), "prior", "^`prior = prior_normal\\(0, 1\\)`"
    )
  }
  with_prior <- function(prior) eval(str2lang(sprintf("lqmc(y ~ x, d, prior = %s)", prior)))
  expect_refused(with_prior("hs()"), "prior", "^`prior = prior_horseshoe\\(\\)`")
  expect_refused(with_prior("lasso()"), "prior", "^lqmc has no equivalent")
})

test_that("so does a term, unless the user has a function of that name", {
  starts <- c(
    "b | trials(w) ~ x" = "`cbind\\(", "y | weights(w) ~ x" = "`weights = ",
    "y | se(w) ~ x" = "`se = ", "mvbind(y, w) ~ x" = "`cbind\\(y1",
    "y ~ (1 | gr(g))" = "`\\(1 \\| g\\)`", "y ~ te(x, w)" = "`t2", "y ~ ar(x)" = "`ar1\\(",
    "y ~ car(x)" = "`car\\(W, ", "y ~ sar(x)" = "`car\\(W, "
  )
  for (formula in names(starts)) {
    expect_refused(lqmc(formula, d), "formula", paste0("^", starts[formula]))
  }
  s <- function(x) x
  expect_near(coef(lqmc(y ~ s(x), d, seed = 1))[[2]], 0.317, 0.001)
  expect_named(coef(lqmc(b | x > 18 ~ 1, d, binomial)), "(Intercept)")
})

test_that("so does each way in which brms writes a model", {
  starts <- c(
    "bf(y ~ x, sigma ~ x)" = "A plain formula", "bf(y ~ x) + bf(w ~ x)" = "`list\\(y1 ~ x",
    "bf(mvbind(y, w) ~ x) + set_rescor(TRUE)" = "`list\\(y1 ~ x",
    "bf(y ~ a * x, a ~ 1, nl = TRUE)" = "`nonlinear = list"
  )
  for (written in names(starts)) {
    call <- call("lqmc", str2lang(written), quote(d))
    expect_refused(eval(call), "formula", paste0("^", starts[written]))
  }
  expect_refused(lqmc(y ~ x, d, nl = TRUE), "argument", "^`nonlinear`")
  expect_refused(lqmc(y ~ x, d, correlation = 1), "argument", "^`ar1\\(time")
})

test_that("the families of other packages are accepted", {
  foreign <- function(name, link) structure(list(family = name, link = link), class = "family")
  expect_identical(
    summary(lqmc(b ~ x, d, foreign("bernoulli", "probit"), seed = 1)),
    summary(lqmc(b ~ x, d, binomial("probit"), seed = 1))
  )
  expect_equal(check_family(foreign("nbinom2", "log"))$name, "neg_binomial")
  expect_refused(lqmc(ordered(g) ~ x, d, binomial), "data", "two levels.*has 12")
})

test_that("an intercept prior that others would centre warns when that matters", {
  near_mean <- prior_normal(mean(d$y), 1)
  expect_warning(
    pulled <- lqmc(y ~ I(x + 100), d, prior_intercept = near_mean, seed = 1), "rstanarm and brms",
    class = "lqmc_warning_prior"
  )
  expect_lt(coef(pulled)[[2]], 0.05)
  expect_silent(lqmc(y ~ I(x - 10.5), d, prior_intercept = near_mean))
  expect_silent(lqmc(y ~ I(x + 100), d, prior_intercept = prior_normal(0, 100)))
  expect_silent(lqmc(y ~ I(x + 100), d, prior_intercept = prior_normal(-30, 1)))
})

test_that("no method but print() and format() drops an argument that could change its answer", {
  study <- mse_study(model_double_well(), 10, replicates = 2, seed = 1)
  objects <- list(
    fit, study, VarCorr(fit), ground_truth(model_double_well()), lqmc_experiment("points")
  )
  methods <- getNamespaceInfo("lqmc", "S3methods")
  tried <- 0
  # These packages call their generics with arguments that are not meant for the method.
  callers <- c(
    "emmeans", "insight", "marginaleffects", "tidybayes", "bayestestR", "parameters", "performance",
    "priorsense", "DHARMa", "broom.helpers"
  )
  exempt <- methods[, 1] %in% c(
    "print", "format", "lqmc", "[", "as.character", likelihood_generics
  ) |
    methods[, 4] %in% callers
  for (i in which(!exempt)) {
    package <- methods[i, 4]
    if (!is.na(package) && !suppressWarnings(requireNamespace(package, quietly = TRUE))) next
    for (object in Filter(function(x) inherits(x, methods[i, 2]), objects)) {
      method <- get(paste(methods[i, 1], methods[i, 2], sep = "."))
      expect_refused(method(object, newparams = 1), "argument", "newparams")
      tried <- tried + 1
    }
  }
  expect_gt(tried, 30)
  expect_refused(VarCorr(fit, sigma = 2), "argument", "`sigma`")
  expect_equal(dim(data.frame(fit)), dim(as.matrix(fit)))
  expect_equal(vcov(fit, complete = FALSE), vcov(fit))
})

test_that("a method ignores another package's argument, unless it could change the answer", {
  fit <- quick(mpg ~ wt + (1 | cyl), mtcars, m = 8, seed = 1)
  for (method in list(coef, vcov, confint, nobs, fitted, residuals, predict, ranef, model.matrix)) {
    expect_identical(method(fit, verbose = FALSE, parametric = TRUE, se.fit = FALSE), method(fit))
  }
  expect_refused(predict(fit, newdta = mtcars), "argument", "Did you mean `newdata`")
  expect_refused(confint(fit, levle = 0.5), "argument", "Did you mean `level`")
  expect_refused(predict(fit, se.fit = TRUE), "argument", "interval")
  expect_refused(predict(fit, allow.new.levels = FALSE), "argument", "new group")
  expect_refused(fixef(fit, summary = FALSE), "argument", "draws")
  expect_refused(model.matrix(fit, data = mtcars[1:2, ]), "argument", "data")
  expect_refused(vcov(fit, full = TRUE), "argument", "full")
  expect_refused(vcov(fit, TRUE), "argument", "unnamed")
})

test_that("what needs a maximised likelihood says what to use instead", {
  fit <- quick(mpg ~ wt, mtcars, m = 8, seed = 1)
  for (method in c(likelihood_generics, "step")) {
    expect_refused(get(method)(fit), "argument", "loo.*bayes_factor")
  }
})

test_that("mgcv's families are read, with any fixed shape", {
  skip_if_not_installed("mgcv")
  expect_equal(check_family(mgcv::nb()), check_family("neg_binomial"))
  expect_equal(check_family(mgcv::nb(theta = 3))$shape, 3)
  expect_equal(check_family(mgcv::betar()), check_family("beta"))
  expect_equal(check_family(mgcv::scat()), check_family("student"))
  expect_refused(check_family(mgcv::betar(theta = 3)), "family", "prior_constant")
})
