# Models with standard errors, known covariances, smooths and modelled parameters, by kind.
source("tests/testthat/helper-terms.R")

phylogenetic <- function(data, tree) {
  data$study <- seq_len(nrow(data))
  known <- list(species = ape::vcv(ape::compute.brlen(tree), corr = TRUE))
  peer <- function() {
    random <- list(~ 1 | species, ~ 1 | study)
    metafor::rma.mv(data$yi, data$vi, random = random, R = known, data = data)
  }
  with_peer(
    yi ~ (1 | species) + (1 | study), data, se = quote(sqrt(vi)), covariances = known,
    by = function(case) peer
  )
}

term_models <- local({
  vaccine <- with(dataset("dat.bcg", "metadat"), data.frame(
    metafor::escalc("RR", ai = tpos, bi = tneg, ci = cpos, di = cneg), ablat, year
  ))
  lim <- metadat::dat.lim2014
  correlations <- function(data) metafor::escalc("ZCOR", ri = data$ri, ni = data$ni, data = data)
  salamanders <- dataset("Salamanders", "glmmTMB")
  ozone <- na.omit(airquality)
  list(
    `Meta-analysis, with or without a phylogeny` = list(
      schools = meta_analysis(with(eight_schools(), data.frame(yi = effect, vi = error^2))),
      vaccine = meta_analysis(vaccine, ~ ablat + year),
      writing = meta_analysis(dataset("dat.bangertdrowns2004", "metadat"), ~ factor(grade)),
      interviews = meta_analysis(correlations(dataset("dat.mcdaniel1994", "metadat"))),
      offspring = phylogenetic(correlations(lim$o_o_unadj), lim$o_o_unadj_tree),
      mothers = phylogenetic(correlations(lim$m_o_size), lim$m_o_size_tree)
    ),
    Smooths = list(
      crash = with_peer(accel ~ s(times, k = 20), MASS::mcycle),
      ozone = with_peer(Ozone ~ s(Temp) + s(Wind) + s(Solar.R), ozone, Gamma("log")),
      quakes = with_peer(depth ~ s(long, lat), quakes),
      tensor = with_peer(log(Ozone) ~ t2(Temp, Wind), ozone),
      diabetes = with_peer(type ~ s(glu) + s(bmi) + s(age), MASS::Pima.tr, binomial()),
      houses = with_peer(medv ~ s(lstat) + s(rm) + s(dis) + s(nox), MASS::Boston),
      stations = with_peer(stations ~ s(mag) + s(depth), quakes, poisson()),
      chicks = with_peer(weight ~ Diet + s(Time, by = Diet, k = 6), as.data.frame(ChickWeight)),
      crash_spread = list(case = term_cases()$crash_spread, peer = function() {
        formulas <- list(accel ~ s(times, k = 15), ~ s(times, k = 6))
        mgcv::gam(formulas, mgcv::gaulss(b = 0), MASS::mcycle, method = "REML")
      })
    ),
    `Formulas for other parameters` = list(
      sleep = with_peer(
        Reaction ~ Days + (Days | Subject), lme4::sleepstudy, auxiliary = list(sigma = ~Days)
      ),
      absence = with_peer(
        Days ~ Eth + Age, MASS::quine, "neg_binomial", auxiliary = list(shape = ~Eth)
      ),
      petrol = with_peer(I(Y / 100) ~ EP + V10, MASS::petrol, "beta", auxiliary = list(phi = ~EP)),
      salamanders_hurdle = with_peer(
        count ~ spp + mined + (1 | site), salamanders, "hurdle_poisson",
        auxiliary = list(hu = ~ spp + mined + (1 | site))
      ),
      salamanders_poisson = with_peer(
        count ~ mined + (1 | site), salamanders, "zero_inflated_poisson",
        auxiliary = list(zi = ~mined)
      ),
      owls = with_peer(
        SiblingNegotiation ~ FoodTreatment * SexParent + offset(logBroodSize) + (1 | Nest),
        dataset("Owls", "glmmTMB"), "zero_inflated_neg_binomial",
        auxiliary = list(zi = ~FoodTreatment)
      )
    )
  )
})
