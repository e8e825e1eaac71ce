# Every family on real data: its formula with groups, data, family and any weights. Left and
# interval censoring are made by coarsening real values.
family_models <- function() {
  ozone <- na.omit(airquality)
  lung <- transform(na.omit(survival::lung[1:5]), quarter = 91 * (time %/% 91)) # nolint
  lung$end <- ifelse(lung$status == 2, lung$quarter + 91, NA)
  lung$start <- ifelse(lung$status == 2, lung$quarter, lung$time)
  herds <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  ticks <- TICKS ~ YEAR + cHEIGHT + (1 | LOCATION)
  seizures <- I(y / base) ~ trt + lage + (1 | subject)
  epil <- reference_epil()
  ratings <- rating ~ temp + contact + (1 | judge)
  list(
    cloglog = list(herds, lme4::cbpp, binomial("cloglog")),
    student = list(distance ~ age + Sex + (1 | Subject), nlme::Orthodont, "student"),
    lognormal = list(weight ~ Time + Diet + (1 | Chick), ChickWeight, "lognormal"),
    Gamma = list(Ozone ~ Temp + Wind + (1 | Month), ozone, "Gamma"),
    weibull = list(Wind ~ Temp + (1 | Month), airquality, "weibull"),
    beta = list(I(Y / 100) ~ EP + (1 | No), MASS::petrol, "beta"),
    beta_binomial = list(herds, lme4::cbpp, "beta_binomial"),
    cumulative_logit = list(ratings, ordinal::wine, "cumulative"),
    cumulative_probit = list(ratings, ordinal::wine, lqmc_family("cumulative", "probit")),
    categorical = list(phs ~ sex + hs + (1 | fol), MASS::minn38, "categorical", weights = quote(f)),
    zero_inflated_poisson = list(ticks, lme4::grouseticks, "zero_inflated_poisson"),
    zero_inflated_neg_binomial = list(ticks, lme4::grouseticks, "zero_inflated_neg_binomial"),
    hurdle_poisson = list(ticks, lme4::grouseticks, "hurdle_poisson"),
    hurdle_neg_binomial = list(ticks, lme4::grouseticks, "hurdle_neg_binomial"),
    hurdle_gamma = list(seizures, epil, "hurdle_gamma"),
    hurdle_lognormal = list(seizures, epil, "hurdle_lognormal"),
    weibull_right = list(
      survival::Surv(time, status) ~ age + sex + (1 | id), survival::kidney, "weibull"
    ),
    lognormal_interval = list(
      survival::Surv(start, end, type = "interval2") ~ age + sex + (1 | inst), lung, "lognormal"
    ),
    gaussian_left = list(
      survival::Surv(pmax(Ozone, 15), Ozone > 15, type = "left") ~ Temp + Wind + (1 | Month), ozone,
      "gaussian"
    )
  )
}

# Arguments of lqmc() for each of those, and for the same without its group term.
family_cases <- function(models = family_models()) {
  grouped <- lapply(models, function(model) {
    names(model) <- c("formula", "data", "family", "weights")[seq_along(model)]
    model
  })
  plain <- lapply(
    grouped, function(case) replace(case, "formula", list(fixed_part(case$formula)))
  )
  c(plain, setNames(grouped, paste0(names(grouped), "_groups")))
}
