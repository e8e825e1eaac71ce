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
    seizures = case(y ~ lbase + trt + ar1(period | subject), MASS::epil, "poisson"),
    bacteria = case(y ~ trt + week + ar1(week | ID), MASS::bacteria, "binomial"),
    discoveries = case(
      count ~ ar1(year | 1), data.frame(count = c(discoveries), year = 1860:1959), "poisson"
    )
  )
}
