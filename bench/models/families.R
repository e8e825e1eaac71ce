# Each family on data that the tests do not use, laid out as family_models() is.
more_family_models <- function() {
  salamanders <- dataset("Salamanders", "glmmTMB")
  owls <- dataset("Owls", "glmmTMB")
  counts <- count ~ spp + mined + (1 | site)
  calls <- SiblingNegotiation ~ FoodTreatment * SexParent + offset(logBroodSize) + (1 | Nest)
  per_chick <- NegPerChick ~ FoodTreatment + ArrivalTime + (1 | Nest)
  soup <- SURENESS ~ PROD + DAY + (1 | RESP)
  scores <- na.omit(dataset("Gcsemv", "mlmRev"))
  list(
    cloglog = list(
      use ~ urban + age + livch + (1 | district), dataset("Contraception", "mlmRev"),
      binomial("cloglog")
    ),
    student = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, "student"),
    lognormal = list(yield ~ nitro + Variety + (1 | Block / Variety), nlme::Oats, "lognormal"),
    Gamma = list(angle ~ recipe + temp + (1 | recipe:replicate), lme4::cake, "Gamma"),
    weibull = list(weight ~ Time + Diet + (1 | Rat), nlme::BodyWeight, "weibull"),
    beta = list(I(written / 100) ~ gender + course + (1 | school), scores, "beta"),
    beta_binomial = list(
      cbind(deaths, round(1000 * expected) - deaths) ~ uvb + (1 | region),
      dataset("Mmmec", "mlmRev"), "beta_binomial"
    ),
    zero_inflated_beta = list(
      I(SiblingNegotiation / 40) ~ FoodTreatment + ArrivalTime + (1 | Nest), owls,
      "zero_inflated_beta"
    ),
    zero_inflated_binomial = list(
      cbind(pmin(count, 10), pmax(10 - count, 0)) ~ spp + mined + (1 | site), salamanders,
      "zero_inflated_binomial"
    ),
    exgaussian = list(
      MathAch ~ SES + Sex + (1 | School), nlme::MathAchieve[1:1500, ], "exgaussian"
    ),
    skew_normal = list(angle ~ recipe + temp + (1 | recipe:replicate), lme4::cake, "skew_normal"),
    shifted_lognormal = list(
      yield ~ nitro + Variety + (1 | Block), nlme::Oats, "shifted_lognormal"
    ),
    sratio = list(soup, ordinal::soup, "sratio"), acat = list(soup, ordinal::soup, "acat"),
    cox_lung = list(
      survival::Surv(time, status) ~ age + sex + (1 | inst), na.omit(survival::lung[1:5]), "cox"
    ),
    cox_rats = list(survival::Surv(time, status) ~ rx + sex + (1 | litter), survival::rats, "cox"),
    cox_eyes = list(
      survival::Surv(futime, status) ~ trt + risk + (1 | id), survival::retinopathy, "cox"
    ),
    cox_centres = list(
      survival::Surv(y, uncens) ~ trt + (1 | center), dataset("eortc", "coxme"), "cox"
    ),
    poisson_identity = list(breaks ~ wool + (1 | tension), warpbreaks, poisson("identity")),
    poisson_sqrt = list(y ~ lbase + trt + (1 | subject), MASS::epil, poisson("sqrt")),
    Gamma_inverse = list(angle ~ recipe + temp + (1 | recipe:replicate), lme4::cake, Gamma()),
    cumulative_logit = list(soup, ordinal::soup, "cumulative"),
    cumulative_probit = list(soup, ordinal::soup, lqmc_family("cumulative", "probit")),
    categorical = list(drv ~ displ + hwy + (1 | manufacturer), ggplot2::mpg, "categorical"),
    zero_inflated_poisson = list(calls, owls, "zero_inflated_poisson"),
    zero_inflated_neg_binomial = list(counts, salamanders, "zero_inflated_neg_binomial"),
    hurdle_poisson = list(counts, salamanders, "hurdle_poisson"),
    hurdle_neg_binomial = list(calls, owls, "hurdle_neg_binomial"),
    hurdle_gamma = list(per_chick, owls, "hurdle_gamma"),
    hurdle_lognormal = list(per_chick, owls, "hurdle_lognormal"),
    weibull_right = list(
      survival::Surv(time, status) ~ rx + sex + (1 | litter), survival::rats, "weibull"
    ),
    lognormal_right = list(
      survival::Surv(futime, status) ~ trt + risk + (1 | id), survival::retinopathy, "lognormal"
    )
  )
}
