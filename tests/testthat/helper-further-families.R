# Real data for the families of reaction times, shares with ends, ordered steps, counts of
# categories and hazards, laid out as family_models() is.
further_family_models <- function() {
  sleep <- Reaction ~ Days + (1 | Subject)
  ratings <- rating ~ temp + contact + (1 | judge)
  herds <- transform(lme4::cbpp, share = lme4::cbpp$incidence / lme4::cbpp$size)
  answers <- aggregate(cbind(yes = r2 == "Y") ~ id + Gender + btype, lme4::VerbAgg, mean)
  homes <- reshape(
    MASS::housing, direction = "wide", idvar = c("Infl", "Type", "Cont"), timevar = "Sat"
  )
  list(
    exgaussian = list(sleep, lme4::sleepstudy, "exgaussian"),
    skew_normal = list(Ozone ~ Temp + Wind + (1 | Month), na.omit(airquality), "skew_normal"),
    shifted_lognormal = list(sleep, lme4::sleepstudy, "shifted_lognormal"),
    zero_inflated_beta = list(share ~ period + (1 | herd), herds, "zero_inflated_beta"),
    zero_one_inflated_beta = list(
      yes ~ Gender + btype + (1 | id), answers[as.integer(answers$id) <= 60, ],
      "zero_one_inflated_beta"
    ),
    zero_inflated_binomial = list(
      cbind(incidence, size - incidence) ~ period + (1 | herd), herds, "zero_inflated_binomial"
    ),
    sratio = list(ratings, ordinal::wine, "sratio"),
    sratio_cloglog = list(ratings, ordinal::wine, lqmc_family("sratio", "cloglog")),
    acat = list(ratings, ordinal::wine, "acat"),
    multinomial = list(
      cbind(Freq.Low, Freq.Medium, Freq.High) ~ Infl + Cont + (1 | Type), homes, "multinomial"
    ),
    cox = list(survival::Surv(time, status) ~ age + sex + (1 | id), survival::kidney, "cox"),
    cox_intervals = list(
      survival::Surv(tstart, tstop, status) ~ treat + steroids + strata(inherit) + (1 | id),
      survival::cgd, "cox"
    )
  )
}

# These have references from NUTS. A Cox model is tested against the partial likelihood instead.
further_family_cases <- function() {
  cases <- family_cases(Filter(function(x) !identical(x[[3]], "cox"), further_family_models()))
  with_disc <- function(case) {
    c(replace(case, "family", "cumulative"), list(auxiliary = list(disc = ~temp)))
  }
  c(cases, list(disc = with_disc(cases$sratio), disc_groups = with_disc(cases$sratio_groups)))
}

family_references <- function(folder = testthat::test_path("fixtures")) {
  files <- file.path(folder, c("families-nuts.csv", "further-families-nuts.csv"))
  do.call(rbind, lapply(files, read.csv))
}
