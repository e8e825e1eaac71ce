# Models with spatial, temporal and repeated-measures terms, with the families that came with them,
# and survey designs. The data are real.
source("tests/testthat/helper-covariances.R")
source("tests/testthat/helper-contract.R")

# `case` has the arguments of lqmc(), and `peer()` fits the model with the usual tool. `exact` is
# for importance_answer(), or NULL.
structured <- function(formula, data, peer, exact = NULL, ...) {
  list(case = list(formula = formula, data = data, ...), peer = peer, exact = exact)
}

from_package <- function(name, package, part = name) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[part]]
}

standardised <- function(data, ...) {
  names <- c(...)
  replace(as.data.frame(data), names, lapply(data[names], function(x) c(scale(x))))
}

# In each `exact`, the coefficients of the model matrix of `fixed` have normal(0, 2) priors, and the
# other parameters have those that `log_prior(p)` gives, which `priors` repeats for lqmc().
# `covariance(p)` is that of the terms and any residuals, or `density(eta, p)` is the family's.
with_covariance <- function(fixed, covariance, second = NULL, family = "gaussian") {
  list(
    fixed = fixed, covariance = covariance, family = family,
    priors = list(
      prior_sd = prior_exponential(), prior_sigma = if (family == "gaussian") prior_exponential(),
      prior_aux = if (!is.null(second)) list(range = prior_lognormal(log(second), 1))
    ),
    log_prior = function(p) {
      scales <- grepl("^(sigma|sd_)", names(p))
      sum(-p[scales], dlnorm(p[startsWith(names(p), "range")], log(second %||% 1), log = TRUE))
    }
  )
}
with_density <- function(fixed, density, ..., log_prior = function(p) 0) {
  list(fixed = fixed, density = density, priors = list(...), log_prior = log_prior)
}
`%||%` <- function(x, y) if (is.null(x)) y else x
with_noise <- function(covariance, p) p[2]^2 * covariance + diag(p[1]^2, nrow(covariance))

peer_fit <- function(tool, ...) function() do.call(tool, list(...))
reml <- function(formula, data, ...) peer_fit(mgcv::gam, formula, data = data, method = "REML", ...)
tmb <- function(...) peer_fit(glmmTMB::glmmTMB, ...)

# glmmTMB estimates the smoothness of a Matern process, so it is fixed at lqmc's.
process <- function(fixed, data, kernel, smoothness, range) {
  data$place <- glmmTMB::numFactor(data$x / range, data$y / range)
  data$all <- 1
  distances <- as.matrix(dist(data[c("x", "y")]))
  peer <- if (kernel == "exponential") {
    tmb(update(fixed, . ~ . + exp(place + 0 | all)), data, REML = TRUE)
  } else {
    tmb(update(fixed, . ~ . + mat(place + 0 | all)), data, REML = TRUE,
        start = list(theta = c(0, 0, log(smoothness))), map = list(theta = factor(c(1, 2, NA))))
  }
  closed_form <- function(a) exp(-a) * (1 + (smoothness > 1) * a)
  structured(
    update(fixed, bquote(. ~ . + gp(x, y, cov = .(kernel)))), data, peer,
    with_covariance(fixed, function(p) {
      with_noise(closed_form(sqrt(2 * smoothness) * distances / p[3]), p)
    }, range)
  )
}

meuse <- standardised(
  transform(from_package("meuse", "sp"), z = log(from_package("meuse", "sp")$zinc)), "z"
)
topo <- standardised(MASS::topo, "z")

counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
neighbours <- spdep::poly2nb(counties)
adjacency <- `dimnames<-`(spdep::nb2mat(neighbours, style = "B")[, ], list(1:100, 1:100))
sids <- with(counties, data.frame(
  deaths = SID74, expected = BIR74 * sum(SID74) / sum(BIR74), nonwhite = NWBIR74 / BIR74,
  county = factor(1:100), again = factor(1:100)
))
laplacian <- function(adjacency) diag(rowSums(adjacency)) - adjacency
icar <- dense_icar_covariance(adjacency)
columbus <- standardised(from_package("columb", "mgcv"), "crime", "income")
outlines <- from_package("columb.polys", "mgcv")
touching <- spdep::poly2nb(sf::st_sfc(lapply(outlines, function(x) {
  rings <- lapply(split.data.frame(x, cumsum(is.na(x[, 1]))), function(ring) na.omit(ring)[, ])
  sf::st_polygon(unname(lapply(rings, function(ring) rbind(ring, ring[1, ]))))
})))
districts <- dense_icar_covariance(spdep::nb2mat(touching, style = "B")[, ])
districts <- districts[match(
  columbus$district, names(outlines)
), match(columbus$district, names(outlines))]

helmets <- standardised(MASS::mcycle, "accel", "times")
finds <- data.frame(count = c(discoveries), year = 1860:1959, step = factor(1:100))
chain <- `dimnames<-`(laplacian(1 * (as.matrix(dist(1:100)) == 1)), list(1:100, 1:100))
walks <- list(
  dense_walk_covariance(finds$year, finds$year, 1),
  dense_walk_covariance(helmets$times, helmets$times, 2)
)

repeated <- function(fixed, data, visits) {
  data <- transform(standardised(data, "y"), visit = factor(data$visit))
  structured(
    update(fixed, . ~ . + unstr(visit, id)), data, function() {
      nlme::gls(
        fixed, data, nlme::corSymm(form = ~ as.integer(visit) | id),
        nlme::varIdent(form = ~ 1 | visit)
      )
    },
    if (visits <= 4) replace(with_covariance(fixed, function(p) {
      correlation <- diag(visits)
      correlation[upper.tri(correlation)] <- p[-seq_len(visits)]
      correlation <- correlation + t(correlation) - diag(visits)
      (correlation * tcrossprod(p[seq_len(visits)]))[data$visit, data$visit] * outer(
        data$id, data$id, "=="
      )
    }), "priors", list(list(prior_sd = prior_exponential())))
  )
}
teeth <- with(nlme::Orthodont, data.frame(y = distance, visit = age, id = c(unclass(Subject)), Sex))
chicks <- with(ChickWeight, data.frame(y = log(weight), visit = Time, id = c(unclass(Chick)), Diet))
milk <- with(nlme::Milk, data.frame(y = protein, visit = Time, id = c(unclass(Cow)), Diet))

# Each road distance belongs to two cities.
roads <- with(list(pairs = which(lower.tri(diag(21)), arr.ind = TRUE)), data.frame(
  y = c(scale(c(eurodist))), from = pairs[, 1], to = pairs[, 2]
))
cities <- (outer(roads$from, 1:21, "==") + outer(roads$to, 1:21, "==")) / 2
offspring <- metadat::dat.lim2014$o_o_unadj
kinship <- ape::vcv(ape::compute.brlen(metadat::dat.lim2014$o_o_unadj_tree), corr = TRUE)
offspring <- transform(offspring, y = atanh(ri), size = c(scale(log(ni))))
species <- outer(offspring$species, rownames(kinship), "==") + 0

schools <- standardised(from_package("api", "survey", "apiclus1"), "api00")
sampled <- from_package("api", "survey", "apistrat")
hours <- standardised(from_package("PSID1976", "AER"), "age", "education")[seq(1, 753, by = 3), ]
cancer <- standardised(survival::lung, "age")
survival_case <- function(name, ...) {
  formula <- survival::Surv(time / 365, status) ~ age + sex
  structured(formula, cancer, function() survival::survreg(formula, cancer, dist = name),
             with_density(time ~ age + sex, ...), family = name)
}
family_case <- function(formula, data, family, exact, ...) {
  structured(formula, data, tmb(formula, data, family = family, ...), exact, family = family)
}
survey_case <- function(formula, design, family = gaussian(), peer_family = family) {
  peer <- peer_fit(survey::svyglm, formula, design, family = peer_family)
  structured(formula, design, peer, family = family)
}
exponential_prior <- function(p) -p[[1]]

structured_models <- list(
  `Gaussian processes (glmmTMB)` = list(
    zinc = process(z ~ sqrt(dist), meuse, "matern32", 1.5, 300),
    zinc_rough = process(z ~ sqrt(dist), meuse, "exponential", 0.5, 300),
    heights = process(z ~ 1, topo, "matern32", 1.5, 2)
  ),
  `Areas (mgcv)` = list(
    sids = structured(
      deaths ~ nonwhite + offset(log(expected)) + car(adjacency, gr = county), sids,
      reml(deaths ~ nonwhite + offset(log(expected)) + s(again, bs = "re") +
             s(county, bs = "mrf", xt = list(penalty = laplacian(adjacency))),
             rbind(sids, sids, sids),
           family = poisson, weights = rep(1 / 3, 300)),
      with_covariance(deaths ~ nonwhite + offset(log(expected)), function(p) {
        p[1]^2 * (p[2] * icar + (1 - p[2]) * diag(100))
      }, family = "poisson"), family = poisson
    ),
    crime = structured(
      crime ~ car(outlines, gr = district, type = "icar"), columbus,
      reml(crime ~ s(district, bs = "mrf", xt = list(polys = outlines)), columbus),
      with_covariance(crime ~ 1, function(p) with_noise(districts, p))
    )
  ),
  `Random walks (mgcv)` = list(
    discoveries = structured(
      count ~ rw1(year), finds,
      reml(count ~ s(step, bs = "mrf", xt = list(penalty = chain)), finds, family = poisson),
      with_covariance(count ~ 1, function(p) p^2 * walks[[1]], family = "poisson"), family = poisson
    ),
    helmets = structured(
      accel ~ rw2(times), helmets, reml(accel ~ s(times, bs = "cr", k = 40), helmets),
      with_covariance(accel ~ times, function(p) with_noise(walks[[2]], p))
    )
  ),
  `Repeated measures (gls)` = list(
    teeth = repeated(y ~ Sex * visit, teeth, 4),
    chicks = repeated(y ~ Diet * visit, chicks[chicks$visit %in% c(2, 6, 10, 14, 18, 21), ], 6),
    milk = repeated(y ~ Diet * visit, milk[milk$visit %in% c(1, 4, 8, 12, 16), ], 5)
  ),
  `Memberships and precisions (mgcv)` = list(
    roads = structured(
      y ~ (1 | mm(from, to)), roads,
      reml(y ~ cities, roads, paraPen = list(cities = list(diag(21)))),
      with_covariance(y ~ 1, function(p) with_noise(tcrossprod(cities), p))
    ),
    offspring = structured(
      y ~ size + (1 | species), offspring,
      reml(
        y ~ size + kin, c(offspring, list(kin = species)),
        paraPen = list(kin = list(solve(kinship)))
      ),
      with_covariance(
        y ~ size, function(p) with_noise(kinship[offspring$species, offspring$species], p)
      ),
      precisions = list(species = solve(kinship))
    )
  ),
  `Families (glmmTMB, survreg)` = list(
    hours = family_case(I(hours / 1000) ~ age + education, hours, glmmTMB::tweedie(), with_density(
      hours ~ age + education, function(eta, p) {
        compound_poisson_density(hours$hours / 1000, eta, p, 1:40)
      }, prior_aux = list(phi = prior_exponential()), log_prior = exponential_prior
    )),
    meals = family_case(I(meals / 100) ~ api00, schools, glmmTMB::ordbeta(), with_density(
      meals ~ api00,
      function(eta, p) ordered_beta_density(list(portion = schools$meals / 100), eta, p),
      prior_aux = list(
        phi = prior_exponential(0.1), cut_lower = prior_normal(-4, 2),
        cut_upper = prior_normal(4, 2)
      ), log_prior = function(p) sum(-p[1] / 10, dnorm(p[2:3], c(-4, 4), 2, log = TRUE))
    ), start = list(psi = c(-3, 3))),
    absences = family_case(Days ~ Eth + Sex, MASS::quine, glmmTMB::nbinom1(), with_density(
      Days ~ Eth + Sex,
      function(eta, p) dnbinom(MASS::quine$Days, exp(eta) / p, mu = exp(eta), log = TRUE),
      prior_aux = prior_exponential(0.1), log_prior = function(p) -p / 10
    )),
    stations = family_case(I(stations / 30) ~ I(mag - 4.6), quakes, gaussian("log"), with_density(
      stations ~ I(mag - 4.6),
      function(eta, p) dnorm(quakes$stations / 30, exp(eta), p, log = TRUE),
      prior_sigma = prior_exponential(), log_prior = exponential_prior
    )),
    lung = survival_case("loglogistic", function(eta, p) {
      z <- p * (log(cancer$time / 365) - eta)
      ifelse(cancer$status == 2, dlogis(z, log = TRUE) + log(p), plogis(-z, log.p = TRUE))
    }, prior_shape = prior_exponential(), log_prior = exponential_prior),
    lung_constant = survival_case("exponential", function(eta, p) {
      -(cancer$status == 2) * eta - cancer$time / 365 * exp(-eta)
    })
  ),
  `Surveys (svyglm)` = list(
    strata = survey_case(
      api00 ~ ell + meals + mobility,
      survey::svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = sampled)
    ),
    clusters = survey_case(
      api00 ~ ell + meals, survey::svydesign(~dnum, weights = ~pw, data = schools)
    ),
    jackknife = survey_case(
      api00 ~ ell + meals,
      survey::as.svrepdesign(survey::svydesign(~dnum, weights = ~pw, data = schools))
    ),
    cholesterol = survey_case(
      HI_CHOL ~ factor(race) + agecat + RIAGENDR, survey::svydesign(
        ~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE,
        data = from_package("nhanes", "survey")
      ), binomial(), quasibinomial()
    )
  )
)
ordered_beta_density <- family_contracts()$ordbeta$density
