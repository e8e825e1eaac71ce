# The visits of the first `count` patients in the Mayo Clinic's trial in primary biliary cirrhosis.
liver_visits <- function(count = 312) {
  visits <- survival::pbcseq[survival::pbcseq$id <= count, ]
  data.frame(
    id = visits$id, year = visits$day / 365.25, bili = log(visits$bili), albumin = visits$albumin,
    enlarged = visits$hepato
  )
}

# Each mare was scanned daily, and `Time` is in units of her own cycle.
mare_follicles <- function() {
  mares <- as.data.frame(nlme::Ovary)
  data.frame(
    follicles = mares$follicles, mare = factor(mares$Mare, ordered = FALSE),
    day = ave(mares$Time, mares$Mare, FUN = rank), sine = sin(2 * pi * mares$Time),
    cosine = cos(2 * pi * mares$Time)
  )
}

normal_priors <- function(...) lapply(list(...), function(x) prior_normal(x[1], x[2]))

# Arguments of lqmc(), on real data: for nonlinear formulas, several responses, shared covariances,
# monotonic effects and autocorrelation.
structure_cases <- function() {
  for (package in c("lme4", "MASS", "survival")) testthat::skip_if_not_installed(package)
  case <- function(formula, data, family = "gaussian", ...) {
    list(formula = formula, data = as.data.frame(data), family = family, ...)
  }
  list(
    oranges = case(
      circumference ~ SSlogis(age, Asym, xmid, scal), Orange,
      nonlinear = list(Asym = ~ (1 | Tree), xmid + scal ~ 1),
      prior = normal_priors(Asym = c(200, 100), xmid = c(700, 300), scal = c(300, 150))
    ),
    theophylline = case(
      conc ~ SSfol(Dose, Time, lKe, lKa, lCl), Theoph,
      nonlinear = list(lKe = ~1, lKa + lCl ~ (1 | Subject)),
      prior = normal_priors(lKe = c(-2.5, 0.5), lKa = c(0.5, 0.5), lCl = c(-3, 0.5))
    ),
    pines = case(
      height ~ SSasymp(age, Asym, R0, lrc), Loblolly,
      nonlinear = list(Asym = ~ (1 | Seed), R0 + lrc ~ 1),
      prior = normal_priors(Asym = c(100, 30), R0 = c(0, 10), lrc = c(-3, 1))
    ),
    soybeans = case(
      weight ~ SSlogis(Time, Asym, xmid, scal), nlme::Soybean,
      nonlinear = Asym + xmid + scal ~ (1 | p | Plot),
      prior = normal_priors(Asym = c(20, 10), xmid = c(55, 10), scal = c(8, 3))
    ),
    indometacin = case(
      conc ~ SSbiexp(time, A1, lrc1, A2, lrc2), Indometh,
      nonlinear = list(A1 + lrc1 + A2 ~ (1 | Subject), lrc2 ~ 1),
      prior = normal_priors(A1 = c(3, 1), lrc1 = c(1, 0.5), A2 = c(0.5, 0.3), lrc2 = c(-1, 0.5))
    ),
    chicks = case(
      weight ~ SSlogis(Time, Asym, xmid, scal), ChickWeight,
      nonlinear = list(Asym + xmid ~ (1 | p | Chick), scal ~ 1),
      prior = normal_priors(Asym = c(300, 150), xmid = c(15, 5), scal = c(7, 3))
    ),
    assays = case(
      density ~ SSfpl(log(conc), A, B, xmid, scal), DNase,
      nonlinear = list(A + B + xmid ~ (1 | Run), scal ~ 1),
      prior = normal_priors(A = c(0, 0.5), B = c(2, 1), xmid = c(1, 2), scal = c(1, 0.5))
    ),
    enzyme = case(
      rate ~ SSmicmen(conc, Vm, K), Puromycin, nonlinear = list(Vm = ~state, K = ~1),
      prior = normal_priors(Vm = c(200, 100), K = c(0.1, 0.1))
    ),
    assay = case(
      density ~ SSfpl(log(conc), A, B, xmid, scal), DNase[DNase$Run == 1, ],
      nonlinear = A + B + xmid + scal ~ 1,
      prior = normal_priors(A = c(0, 1), B = c(2, 1), xmid = c(1, 2), scal = c(1, 0.5))
    ),
    menarche = case(
      cbind(Menarche, Total - Menarche) ~ slope * (Age - median), MASS::menarche, "binomial",
      nonlinear = slope + median ~ 1, prior = normal_priors(slope = c(1, 1), median = c(13, 3))
    ),
    liver = case(cbind(bili, albumin) ~ year + (year | p | id), liver_visits(60)),
    liver_signs = case(
      list(bili ~ year + (1 | p | id), enlarged ~ year + (1 | p | id)), na.omit(liver_visits(60)),
      list("gaussian", "binomial")
    ),
    cars = case(cbind(mpg, qsec, hp) ~ wt + am, mtcars),
    sleep_scale = case(
      Reaction ~ Days + (Days | p | Subject), lme4::sleepstudy,
      auxiliary = list(sigma = ~ (1 | p | Subject))
    ),
    oesophagus = case(
      cbind(ncases, ncontrols) ~ mo(agegp) + mo(alcgp) + mo(tobgp), esoph, "binomial",
      prior_intercept = prior_normal(-5, 5)
    ),
    teeth = case(
      len ~ supp * mo(dose), transform(ToothGrowth, dose = ordered(ToothGrowth$dose)),
      prior_intercept = prior_normal(10, 20)
    ),
    grass = case(
      uptake ~ Type + mo(conc) + (1 | Plant), transform(CO2, conc = ordered(CO2$conc)),
      prior_intercept = prior_normal(20, 30)
    ),
    mares = case(follicles ~ sine + cosine + (1 | mare) + ar1(day | mare), mare_follicles()),
    sleep_series = case(Reaction ~ Days + ar1(Days | Subject), lme4::sleepstudy),
    seizures = case(y ~ lbase + trt + ar1(period | subject), reference_epil(), "poisson"),
    bacteria = case(y ~ trt + week + ar1(week | ID), MASS::bacteria, "binomial"),
    discoveries = case(
      count ~ ar1(year | 1), data.frame(count = c(discoveries), year = 1860:1959), "poisson"
    )
  )
}

# The model of a fit in its plain coordinates, which are its variables without their bounds.
plain_model <- function(...) {
  quick(..., kernel = kernel_mala(1e-12), m = 8, chains = 1, warmup = 0, seed = 1)$model
}

# `density` is the log posterior in those coordinates, up to a constant; `points` has one in each
# row.
expect_density <- function(model, density, points) {
  differences <- -diff(apply(points, 1, density))
  slopes <- -jacobian(density, points[1, ])
  for_each_path(function() {
    expect_near(diff(model_potential(model, points)), differences, 1e-7)
    expect_near(model_gradient(model, points)[1, ], slopes, 1e-5 * (1 + abs(slopes)))
  })
}

points_about <- function(centre, sd = 0.3) {
  withr::with_seed(1, matrix(rnorm(9 * length(centre), centre, sd), 9, byrow = TRUE))
}

log_multinormal <- function(x, covariance) {
  root <- chol(covariance)
  sum(dnorm(backsolve(root, x, transpose = TRUE), log = TRUE), -log(diag(root)))
}

# The log density of log(x), where x is exponential with the rate 1.
log_of_exponential <- function(logs) sum(logs - exp(logs))

# The same for atanh(x), where x is uniform from -1 to 1.
atanh_of_uniform <- function(z) sum(log((1 - tanh(z)^2) / 2))

# Calls `f` with standard normal coefficients and standard exponential scales, of those that it has.
with_unit_priors <- function(f, ..., prior = prior_normal(0, 1)) {
  withCallingHandlers(
    f(
      ..., prior = prior, prior_intercept = prior_normal(0, 1), prior_sigma = prior_exponential(1),
      prior_sd = prior_exponential(1)
    ),
    lqmc_warning_prior = function(warning) {
      if (!is.null(warning[["argument"]])) invokeRestart("muffleWarning")
    }
  )
}

# The means, sds and log integral of exp(log_density(grid)) over the product of even `axes`.
grid_moments <- function(axes, log_density) {
  grid <- expand.grid(axes, KEEP.OUT.ATTRS = FALSE)
  logs <- log_density(grid)
  weight <- exp(logs - max(logs))
  moment <- function(power) vapply(grid, function(x) sum(weight * x^power), 0) / sum(weight)
  mean <- moment(1)
  list(
    mean = mean, sd = sqrt(moment(2) - mean^2),
    log_evidence = max(logs) + log(sum(weight) * prod(vapply(axes, function(x) x[2] - x[1], 0)))
  )
}

# The middles of `count` equal cells.
midpoints <- function(from, to, count) from + (to - from) * (seq_len(count) - 0.5) / count

# Within four of its own standard errors, beside 0.005 for the reference.
expect_evidence <- function(fit, expected) {
  skip_if_not_installed("bridgesampling")
  found <- withr::with_seed(1, bridgesampling::bridge_sampler(fit, silent = TRUE))
  expect_near(found$logml, expected, 4 * bridgesampling::error_measures(found)$cv + 0.005)
}

# A formula's model in the coordinates that the sampler would choose, with no step taken.
untried_model <- function(..., seed = 1) {
  local_mock_namespace("sample_model", function(model, settings) {
    invokeRestart("chosen", choose_coordinates(model, settings))
  })
  withRestarts(quick(..., seed = seed), chosen = identity)
}

# The tuned sampler's changes of variables must carry the gradient exactly.
expect_exact_gradient <- function(...) {
  model <- untried_model(...)
  for (view in unique(list(model, integrate_out(model)))) {
    point <- view$mode$point + withr::with_seed(3, rnorm(view$dim, sd = 0.1))
    expect_lt(max(check_slopes(view, point)), 1e-5)
  }
}
