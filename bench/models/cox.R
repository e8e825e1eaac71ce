# Cox models for agreement.R, with the usual estimates of their coefficients and survival curves.
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata

# Up to 100 of the event times, from the first to the last at which the estimate is 5% or more.
# Further out, a standard error shrinks to 0 with the estimate, and says little of its uncertainty.
some_event_times <- function(curve) {
  events <- which(curve$n.event > 0 & curve$surv >= 0.05)
  events[unique(ceiling(seq(1e-9, 1, length.out = 100) * length(events)))]
}

# The largest distance of a fit's survival curves from survfit()'s, in its standard errors. The
# curves are those of five observations, from the least risk to the greatest.
distance_from_survfit <- function(peer, data, ...) {
  function(fit) {
    data <- data[names(residuals(peer)), ]
    rows <- order(peer$linear.predictors)[ceiling(nrow(data) * c(0.1, 0.3, 0.5, 0.7, 0.9))]
    max(vapply(rows, function(row) {
      curve <- survival::survfit(peer, data[row, ], ...)
      at <- some_event_times(curve)
      if (length(at) == 0) {
        return(0)
      }
      ours <- predict(fit, data[row, ], type = "survival", times = curve$time[at])
      max(abs(c(ours) - curve$surv[at]) / (curve$std.err * curve$surv)[at])
    }, 0))
  }
}

# survfit() has no curves for coxme's fits. The average of the observations' curves does not depend
# on their frailties, so it is set against that of coxph() without them. Unlike the Kaplan-Meier
# estimate, whose standard errors it takes, that allows for censoring that depends on the
# predictors.
distance_from_average_curve <- function(case) {
  function(fit) {
    pooled <- survival::survfit(update(case$formula, . ~ 1), case$data, timefix = FALSE)
    at <- some_event_times(pooled)
    fixed <- lme4::nobars(case$formula)
    peer <- call_peer(survival::coxph, case, formula = fixed, model = TRUE, timefix = FALSE)
    theirs <- rowMeans(survival::survfit(peer, case$data, se.fit = FALSE)$surv)[at]
    ours <- colMeans(predict(fit, type = "survival", times = pooled$time[at]))
    max(abs(ours - theirs) / (pooled$std.err * pooled$surv)[at])
  }
}

# survival's `timefix` would tie the times that differ by less than 1e-8, as early ones can.
with_coxph <- function(case) {
  peer <- call_peer(survival::coxph, case, model = TRUE, timefix = FALSE)
  structure(from_model(peer), survival = distance_from_survfit(peer, case$data))
}

# With several strata() terms, survfit() does not pick out the stratum of an observation.
with_one_strata_term <- function(formula) {
  function(case) with_coxph(replace(case, "formula", list(formula)))
}

# For a coefficient that changes with time, or a stratum that is too small for a curve.
with_coefficients_only <- function(case, ...) {
  found <- from_model(call_peer(survival::coxph, case, ...))
  replace(found, "variable", list(sub("\\)\\w+=", ")", found$variable)))
}

# Efron's approximation takes a pair that fails together as evidence for no effect.
with_exact_ties <- function(case) with_coefficients_only(case, ties = "exact")

with_coxme <- function(case) {
  peer <- call_peer(coxme::coxme, case)
  from_start <- ncol(eval(case$formula[[2]], case$data)) == 2
  structure(
    estimates(coxme::fixef(peer), vcov(peer)),
    survival = if (from_start) distance_from_average_curve(case)
  )
}

# The exact likelihood for grouped times is a binary regression on whether each observation ends at
# each time that it reaches (Prentice and Gloeckler, 1978, doi:10.2307/2529588). The curves are
# survfit()'s product-limit ones at those estimates.
with_grouped_times <- function(case) {
  y <- eval(case$formula[[2]], case$data)
  times <- sort(unique(y[y[, "status"] == 1, "time"]))
  reached <- findInterval(y[, "time"], times)
  row <- rep(seq_along(reached), reached)
  x <- model.matrix(case$formula[-2], case$data)[, -1, drop = FALSE]
  long <- list(
    ends = y[row, "status"] == 1 & sequence(reached) == reached[row], x = x[row, , drop = FALSE],
    time = factor(sequence(reached))
  )
  fit <- glm(ends ~ 0 + x + time, binomial("cloglog"), long)
  found <- estimates(setNames(coef(fit)[seq_len(ncol(x))], colnames(x)), vcov(fit))
  peer <- call_peer(survival::coxph, case, init = found$estimate, iter.max = 0, model = TRUE)
  structure(found, survival = distance_from_survfit(peer, case$data, stype = 1, ctype = 1))
}

cox <- function(formula, data, by = with_coxph, ...) model(formula, data, "cox", ..., by = by)

# Times whose cumulative hazard is `time_at` inverted, times exp(slope * x + z / 2 + frailty).
lifetimes <- function(count, time_at, slope = 1, until = Inf, frailty = 0, seed = 1) {
  withr::with_seed(seed, {
    d <- data.frame(x = rnorm(count), z = rbinom(count, 1, 0.5), g = gl(count / 10, 10))
    frailties <- rnorm(count / 10, 0, frailty)[d$g]
    time <- time_at(rexp(count) / exp(slope * d$x + d$z / 2 + frailties))
    seen <- pmin(until, quantile(time[is.finite(time)], 0.8) * rexp(count, 0.3))
    cbind(d, time = pmin(time, seen), event = time <= seen)
  })
}

bathtub <- function(hazard) {
  times <- 10^seq(-14, 2, by = 0.001)
  approx(times^0.3 + times^5, times, hazard, rule = 2)$y
}
cured <- function(hazard) ifelse(hazard < 0.8, -log1p(-pmin(hazard, 0.79999) / 0.8), Inf)
power <- function(shape) function(hazard) hazard^(1 / shape)
in_steps <- function(data, width) replace(data, "time", list(floor(data$time / width)))
in_sets <- function(data, size) {
  data$set <- (seq_len(nrow(data)) - 1) %/% size
  replace(data, "time", list(data$time * exp(sin(data$set))))
}
entering_late <- function(data) {
  data$start <- withr::with_seed(2, runif(nrow(data), 0, median(data$time)))
  data[data$start < data$time, ]
}

plain <- Surv(time, event) ~ x + z
in_strata <- Surv(time, event) ~ x + z + strata(set)
veterans <- survival::survSplit(Surv(time, status) ~ ., survival::veteran, cut = 90,
                                episode = "period")
rossi <- carData::Rossi

cox_models <- list(
  rising = cox(plain, lifetimes(500, power(3))),
  steeply_rising = cox(plain, lifetimes(500, power(15), seed = 2)),
  falling = cox(plain, lifetimes(1000, power(0.3))),
  steeply_falling = cox(plain, lifetimes(500, power(0.05), seed = 3)),
  bathtub = cox(plain, lifetimes(1000, bathtub)),
  large_bathtub = cox(plain, lifetimes(10000, bathtub, seed = 2)),
  strong_predictor = cox(plain, lifetimes(1000, power(1), slope = 4)),
  small = cox(plain, lifetimes(70, power(0.5), seed = 4)),
  cured = cox(plain, lifetimes(600, cured)),
  cured_strong = cox(plain, lifetimes(2000, cured, slope = 2, seed = 2)),
  rare_events = cox(plain, lifetimes(5000, power(1), until = 0.01)),
  three_times = cox(plain, in_steps(lifetimes(3000, power(1), until = 2.99), 1),
                    with_grouped_times),
  ten_times = cox(plain, in_steps(lifetimes(2000, power(2), until = 1.49), 0.15),
                  with_grouped_times),
  tied_at_zero = cox(plain, in_steps(lifetimes(2000, power(0.3), until = 1.99), 0.1),
                     with_grouped_times),
  tied_and_strong = cox(plain, in_steps(lifetimes(2000, power(1), 2, 2.99), 0.5),
                        with_grouped_times),
  many_small_ties = cox(plain, in_steps(lifetimes(1000, power(1.5), until = 1.99), 0.01)),
  late_entry = cox(Surv(start, time, event) ~ x + z, entering_late(lifetimes(1000, power(2)))),
  late_entry_falling = cox(Surv(start, time, event) ~ x + z,
                           entering_late(lifetimes(2000, power(0.4), seed = 2))),
  three_strata = cox(in_strata, in_sets(lifetimes(900, power(0.6)), 300)),
  small_stratum = cox(in_strata, in_sets(lifetimes(400, power(0.6)), 390)),
  forty_strata = cox(in_strata, in_sets(lifetimes(800, bathtub), 20)),
  sets_of_four = cox(in_strata, in_sets(lifetimes(800, power(2)), 4), with_coefficients_only),
  pairs = cox(in_strata, in_sets(lifetimes(2000, power(1)), 2), with_coefficients_only),
  frailty_falling = cox(Surv(time, event) ~ x + z + (1 | g),
                        lifetimes(600, power(0.3), frailty = 0.7), with_coxme),
  frailty_cured = cox(Surv(time, event) ~ x + z + (1 | g), lifetimes(800, cured, frailty = 1),
                      with_coxme),
  lung = cox(Surv(time, status) ~ age * sex + ph.ecog, lung),
  lung_by_sex = cox(Surv(time, status) ~ age + ph.karno + strata(sex), lung),
  lung_two_strata = cox(Surv(time, status) ~ age + strata(sex) + strata(ill),
                        transform(lung, ill = ifelse(ph.ecog > 0, "y", "n")),
                        with_one_strata_term(Surv(time, status) ~ age + strata(sex, ill))),
  liver = cox(Surv(time, status == 2) ~ age + log(bili) + albumin + edema, liver),
  breast = cox(Surv(rfstime, status) ~ age + I(age^2) + pgr + strata(meno), survival::gbsg),
  rotterdam = cox(Surv(dtime, death) ~ age + size + nodes + chemo, survival::rotterdam),
  colon = cox(Surv(time, status) ~ rx + nodes + extent + strata(etype), survival::colon),
  wilms = cox(Surv(edrel, rel) ~ histol + factor(stage) + age, survival::nwtco),
  gammopathy = cox(Surv(futime, death) ~ age + sex + hgb, survival::mgus2),
  light_chains = cox(Surv(futime, death) ~ age + sex + kappa, kidneys),
  veterans = cox(Surv(time, status) ~ karno + strata(celltype), survival::veteran),
  veterans_by_period = cox(Surv(tstart, time, status) ~ karno:strata(period), veterans,
                           with_coefficients_only),
  transplants = cox(Surv(start, stop, event) ~ age + surgery, survival::heart),
  retirement = cox(Surv(entry, exit, cens) ~ sex, boot::channing[boot::channing$entry <
                                                                   boot::channing$exit, ]),
  melanoma = cox(Surv(time, status == 1) ~ log(thickness) + ulcer, MASS::Melanoma),
  arrests = cox(Surv(week, arrest) ~ fin + age + prio, rossi),
  yearly_deaths = cox(Surv(dtime %/% 365, death) ~ age + nodes, survival::rotterdam,
                      with_grouped_times),
  paired_eyes = cox(Surv(futime, status) ~ trt + strata(id), survival::retinopathy,
                    with_exact_ties),
  litters = cox(Surv(time, status) ~ rx + strata(litter), survival::rats, with_coefficients_only),
  infertility = cox(Surv(time, case) ~ spontaneous + induced + strata(stratum),
                    cbind(infert, time = 1), with_coefficients_only),
  frail_eyes = cox(Surv(futime, status) ~ trt + risk + (1 | id), survival::retinopathy, with_coxme),
  frail_kidneys = cox(Surv(time, status) ~ age + sex + (1 | id), survival::kidney, with_coxme),
  hospitals = cox(Surv(time, status) ~ age + sex + (1 | inst), lung[!is.na(lung$inst), ],
                  with_coxme),
  infections = cox(Surv(tstart, tstop, status) ~ treat + (1 | id), survival::cgd, with_coxme)
)
