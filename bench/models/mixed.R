# Real mixed models of awkward kinds, laid out as `textbook_models` is.
awkward_models <- list(
  # Variances near zero
  dyestuff2 = list(Yield ~ 1 + (1 | Batch), "Dyestuff2", "lme4", "gaussian"),
  pastes = list(strength ~ 1 + (1 | batch / cask), "Pastes", "lme4", "gaussian"),
  oxide = list(Thickness ~ Source + (1 | Lot / Wafer), "Oxide", "nlme", "gaussian"),
  npk = list(
    yield ~ N + P + K + (1 | block) + (1 | N:block) + (1 | P:block), "npk", "datasets", "gaussian"
  ),
  # Correlations near 1
  loblolly = list(height ~ age + (age | Seed), "Loblolly", "datasets", "gaussian"),
  orange = list(circumference ~ age + (age | Tree), "Orange", "datasets", "gaussian"),
  pixel = list(pixel ~ day + I(day^2) + (day | Dog) + (1 | Dog:Side), "Pixel", "nlme", "gaussian"),
  # Three or more correlated slopes
  oxboys = list(height ~ age + I(age^2) + (age + I(age^2) | Subject), "Oxboys", "nlme", "gaussian"),
  hsb = list(
    mAch ~ cses + sx + minrty + (cses + sx + minrty | school), "Hsb82", "mlmRev", "gaussian"
  ),
  chicks = list(
    weight ~ poly(Time, 3) + (poly(Time, 3) | Chick), "ChickWeight", "datasets", "gaussian"
  ),
  verbs = list(r2 ~ Anger + btype + (btype | id), "VerbAgg", "lme4", "binomial"),
  # One to three binary rows a level
  prenatal = list(
    prenat ~ childAge + indig + (1 | cluster / mom), "guPrenat", "mlmRev", "binomial"
  ),
  respiratory = list(y ~ week + (week | ID), "bacteria", "MASS", "binomial"),
  # A level for each row
  ships = list(
    incidents ~ year + log1p(service) + (1 | type:year:period), "ships", "MASS", "poisson"
  ),
  herds = list(
    cbind(incidence, size - incidence) ~ period + (1 | herd / period), "cbpp", "lme4", "binomial"
  ),
  seizures = list(y ~ lbase + period + (period | subject), "epil", "MASS", "neg_binomial"),
  # Large
  chem = list(score ~ gcsecnt + gender + (1 | lea / school), "Chem97", "mlmRev", "gaussian")
)
