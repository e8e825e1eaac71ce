# Models on which a default fit should agree with the usual tool, by kind. Each has at least 20
# observations or events for each coefficient. The data are real, except in the last kind.
source("bench/models/usual-estimates.R")
source("tests/testthat/helper-structures.R")

# `by` gives the usual estimates: see usual-estimates.R.
model <- function(formula, data, family = "gaussian", ..., by = usual_estimates) {
  list(case = list(formula = formula, data = as.data.frame(data), family = family, ...), by = by)
}

by_year <- function(series) data.frame(y = c(series), year = c(time(series)))
with_numeric_year <- function(data) replace(data, "year", list(as.numeric(paste(data$year))))
aer <- function(name) dataset(name, "AER")
mlm <- function(name) dataset(name, "mlmRev")
simulated <- function(code) withr::with_seed(1, as.data.frame(eval(substitute(code), new.env())))

salaries <- carData::Salaries
visits <- aer("NMES1988")
articles <- aer("PhDPublications")
wages <- aer("CPS1985")
schools <- transform(aer("CASchools"), ratio = students / teachers)
credit <- aer("CreditCard")
slid <- na.omit(carData::SLID)
chile <- na.omit(carData::Chile)
survey <- carData::WVS
salamanders <- dataset("Salamanders", "glmmTMB")
owls <- dataset("Owls", "glmmTMB")
ticks <- lme4::grouseticks
countries <- na.omit(carData::UN)
soup <- dataset("soup", "ordinal")
ozone <- na.omit(airquality)
affairs <- transform(aer("Affairs"), rating = ordered(aer("Affairs")$rating))
words <- na.omit(carData::GSSvocab)[seq(1, 27000, by = 9), ]
words <- transform(with_numeric_year(words), score = ordered(words$vocab))
seat_belts <- with_numeric_year(aer("USSeatBelts"))
deaths <- with_numeric_year(aer("Fatalities"))
orthodont <- transform(as.data.frame(nlme::Orthodont), year = nlme::Orthodont$age + 1990)
kidneys <- na.omit(survival::flchain[seq(1, 7874, by = 3), c("age", "sex", "creatinine", "death",
                                                             "kappa", "futime", "sample.yr")])
kidneys <- kidneys[kidneys$futime > 0, ]

regressions <- list(
  huron = model(y ~ year + I(year^2), by_year(LakeHuron)),
  nile = model(y ~ year + I(year^2) + I(year^3), by_year(Nile)),
  keeling = model(y ~ year + I(year^2), by_year(co2)),
  new_haven = model(y ~ year, by_year(nhtemp)),
  davis = model(weight ~ height * sex, carData::Davis[-12, ]),
  boston = model(medv ~ ., MASS::Boston),
  rooms = model(medv ~ rm * lstat + I(rm^2) + crim, MASS::Boston),
  quakes = model(depth ~ lat * long + I(long^2) + I(lat^2), quakes),
  petals = model(Petal.Length ~ 0 + Species + Species:Sepal.Length, iris),
  cats = model(Hwt ~ Bwt * Sex, MASS::cats),
  salaries = model(salary ~ rank + yrs.since.phd * yrs.service + sex, salaries),
  wages = model(log(wage) ~ education * experience + I(experience^2) + gender, wages),
  scores = model(read ~ ratio * english + income + I(income^2) + I(income^3), schools),
  houses = model(price ~ lotsize * bedrooms + bathrooms + aircon, aer("HousePrices")),
  geyser = model(waiting ~ eruptions + I(eruptions^2), faithful),
  ozone = model(Ozone ~ Temp * Wind + I(Temp^2), ozone),
  chicks = model(weight ~ 0 + Diet + Diet:Time, ChickWeight),
  stocks = model(DAX ~ SMI + CAC + FTSE, as.data.frame(EuStockMarkets)),
  lifetimes = model(lifeExpF ~ ppgdp * pctUrban + infantMortality, countries),
  no_intercept = model(dist ~ 0 + speed + I(speed^2), cars)
)

binary <- list(
  arrests = model(released ~ colour * year + checks, carData::Arrests, "binomial"),
  tenure = model(rank != "AsstProf" ~ yrs.since.phd, salaries, "binomial"),
  tenure_probit = model(rank != "AsstProf" ~ yrs.since.phd, salaries, binomial("probit")),
  professors = model(rank == "Prof" ~ yrs.since.phd + discipline, salaries, binomial("cloglog")),
  pima = model(type ~ glu * bmi + age + ped, rbind(MASS::Pima.tr, MASS::Pima.te), "binomial"),
  biopsy = model(class ~ V1 + V3 + V6 + V7, MASS::biopsy, "binomial"),
  menarche = model(cbind(Menarche, Total - Menarche) ~ Age + I(Age^2), MASS::menarche, "binomial"),
  oesophagus = model(cbind(ncases, ncontrols) ~ unclass(agegp) + alcgp + tobgp, esoph, "binomial"),
  titanic = model(survived ~ sex * age + passengerClass, carData::TitanicSurvival, "binomial"),
  mroz = model(lfp ~ k5 + age * inc + wc + I(age^2), carData::Mroz, "binomial"),
  swiss = model(participation ~ income * age + I(age^2) + foreign, aer("SwissLabor"),
                binomial("probit")),
  loans = model(deny ~ pirat + hirat + lvrat + afam + insurance, aer("HMDA"), "binomial"),
  cards = model(card ~ reports + income + owner + active, credit, "binomial"),
  volunteers = model(volunteer ~ sex + neuroticism * extraversion, carData::Cowles, "binomial"),
  plebiscite = model(vote == "Y" ~ statusquo + population + income,
                     chile[chile$vote %in% c("Y", "N"), ], "binomial"),
  virginica = model(Species == "virginica" ~ Petal.Length, iris, "binomial"),
  wells = model(switch ~ dist * arsenic + educ, dataset("wells", "rstanarm"), "binomial"),
  rich = model(lifeExpF > 72 ~ ppgdp, countries, "binomial"),
  light_chains = model(death ~ age * sex + creatinine + kappa + sample.yr, kidneys, "binomial"),
  crabs = model(sex ~ RW + CL, MASS::crabs, "binomial")
)

counts <- list(
  discoveries = model(y ~ year + I(year^2), by_year(discoveries), "poisson"),
  stations = model(stations ~ mag + I(mag^2) + depth, quakes, "poisson"),
  stations_sqrt = model(stations ~ mag, quakes, poisson("sqrt")),
  stations_identity = model(stations ~ I(mag - 4) + I((mag - 4)^2), quakes, poisson("identity")),
  interlocks = model(interlocks ~ assets + nation, carData::Ornstein, "poisson"),
  claims = model(Claims ~ unclass(Group) + unclass(Age) + offset(log(Holders)), MASS::Insurance,
                 "poisson"),
  drivers = model(y ~ year + I(year^2), by_year(UKDriverDeaths), "poisson"),
  road_deaths = model(fatal ~ beertax + year + offset(log(pop)), deaths, "poisson"),
  absence = model(Days ~ Eth + Sex + Age + Lrn, MASS::quine, "neg_binomial"),
  doctor = model(visits ~ health + chronic + age + I(age^2) + income, visits, "neg_binomial"),
  lynx = model(y ~ I(year - 1880), by_year(lynx), "neg_binomial"),
  near_poisson = model(stations ~ mag + I(mag^2), quakes, "neg_binomial"),
  reports = model(reports ~ income + expenditure + owner, credit, "neg_binomial"),
  trips = model(trips ~ quality + ski + costS + costH, aer("RecreationDemand"), "neg_binomial"),
  shape = model(visits ~ health + chronic, visits, "neg_binomial",
                auxiliary = list(shape = ~ chronic + gender)),
  articles_inflated = model(articles ~ gender + kids + mentor, articles, "zero_inflated_poisson",
                            auxiliary = list(zi = ~mentor)),
  articles_constant = model(articles ~ gender + kids + mentor, articles, "zero_inflated_poisson"),
  doctor_inflated = model(visits ~ hospital + chronic + school, visits,
                          "zero_inflated_neg_binomial",
                          auxiliary = list(zi = ~ chronic + insurance + school)),
  affairs_inflated = model(affairs ~ age + yearsmarried + religiousness, affairs,
                           "zero_inflated_poisson", auxiliary = list(zi = ~ age * yearsmarried)),
  ticks_inflated = model(TICKS ~ YEAR + HEIGHT, ticks, "zero_inflated_poisson",
                         auxiliary = list(zi = ~HEIGHT)),
  articles_hurdle = model(articles ~ gender + mentor, articles, "hurdle_poisson",
                          auxiliary = list(hu = ~ kids + mentor)),
  doctor_hurdle = model(visits ~ health + chronic, visits, "hurdle_neg_binomial",
                        auxiliary = list(hu = ~ chronic * insurance + income)),
  vocabulary = model(cbind(vocab, 10 - vocab) ~ educ * year + age, words, "beta_binomial"),
  canes = model(cbind(r, n - r) ~ block, boot::cane, "beta_binomial"),
  canes_inflated = model(cbind(r, n - r) ~ block, boot::cane, "zero_inflated_binomial")
)

skew_normal <- function(y, eta, extra) {
  delta <- extra[2] / sqrt(1 + extra[2]^2)
  scale <- exp(extra[1]) / sqrt(1 - 2 * delta^2 / pi)
  z <- (y - eta) / scale + delta * sqrt(2 / pi)
  dnorm(z, log = TRUE) + pnorm(extra[2] * z, log.p = TRUE) - log(scale)
}

exgaussian <- function(y, eta, extra) {
  ratio <- exp(extra[1] - extra[2])
  z <- (y - eta + exp(extra[2])) / exp(extra[1])
  ratio^2 / 2 - ratio * z - extra[2] + pnorm(z - ratio, log.p = TRUE)
}

truncated_normal <- function(lower = -Inf, upper = Inf) {
  by_likelihood(function(y, eta, extra) {
    sd <- exp(extra)
    dnorm(y, eta, sd, log = TRUE) - log(pnorm(-lower, -eta, sd) - pnorm(-upper, -eta, sd))
  }, function(y) log(sd(y)))
}

reactions <- transform(lme4::sleepstudy, Reaction = lme4::sleepstudy$Reaction / 1000)
needy <- transform(schools, lunch = schools$lunch / 100, english = schools$english / 100)

continuous <- list(
  robust_homes = model(medv ~ rm + lstat + crim, MASS::Boston, "student"),
  robust_davis = model(repwt ~ weight + sex, na.omit(carData::Davis), "student"),
  robust_returns = model(DAX ~ FTSE + CAC, as.data.frame(diff(log(EuStockMarkets))), "student"),
  log_wages = model(wages ~ education * age + I(age^2) + sex, slid, "lognormal"),
  log_passengers = model(y ~ I(year - 1955), by_year(AirPassengers), "lognormal"),
  gamma_ozone = model(Ozone ~ Temp * Wind, ozone, Gamma("log")),
  gamma_gas = model(y ~ year + I(year^2), by_year(UKgas), Gamma("log")),
  gamma_inverse = model(Hwt ~ Bwt + Sex, MASS::cats, Gamma("inverse")),
  gamma_identity = model(price ~ lotsize + bathrooms, aer("HousePrices"), Gamma("identity")),
  gamma_shape = model(wages ~ education + age, slid, Gamma("log"), auxiliary = list(shape = ~age)),
  spread_wages = model(wage ~ education + experience, wages, auxiliary = list(sigma = ~education)),
  spread_chicks = model(weight ~ Time + I(Time^2), ChickWeight, auxiliary = list(sigma = ~Time)),
  spread_houses = model(I(price / 1000) ~ I(lotsize / 1000), aer("HousePrices"),
                        auxiliary = list(sigma = ~ I(lotsize / 1000))),
  belts = model(seatbelt ~ I(year - 1990) + enforce, na.omit(seat_belts), "beta"),
  urban = model(I(pctUrban / 101) ~ log(ppgdp) + fertility, countries, "beta",
                auxiliary = list(phi = ~ log(ppgdp))),
  learners = model(english ~ income + ratio, needy, "zero_inflated_beta",
                   auxiliary = list(zi = ~ratio)),
  lunches = model(lunch ~ income + ratio, needy, "zero_one_inflated_beta",
                  by = by_other_model(family = "beta", data = needy[!needy$lunch %in% 0:1, ])),
  spending = model(expenditure ~ income + age, credit, "hurdle_gamma",
                   auxiliary = list(hu = ~ reports + income)),
  log_spending = model(
    expenditure ~ income + owner, credit, "hurdle_lognormal",
    by = by_other_model(family = "lognormal", data = credit[credit$expenditure > 0, ])
  ),
  skewed_pay = model(salary ~ yrs.since.phd + discipline, salaries, "skew_normal",
                     by = by_likelihood(skew_normal, function(y) c(log(sd(y)), 2))),
  skewed_weight = model(weight ~ height + sex, carData::Davis[-12, ], "skew_normal",
                        by = by_likelihood(skew_normal, function(y) c(log(sd(y)), 2))),
  tailed_wages = model(wage ~ education + experience, wages, "exgaussian",
                       by = by_likelihood(exgaussian, function(y) log(sd(y) * c(0.5, 0.5)))),
  tailed_mass = model(bmi ~ skin + bp, MASS::Pima.te, "exgaussian",
                      by = by_likelihood(exgaussian, function(y) log(sd(y) * c(0.5, 0.5)))),
  shifted_prices = model(
    price ~ lotsize + aircon, aer("HousePrices"), "shifted_lognormal",
    by = by_likelihood(function(y, eta, extra) {
      dlnorm(y - min(y) * plogis(extra[2]), eta, exp(extra[1]), log = TRUE)
    }, function(y) c(-1, -1), response = log)
  ),
  hours = model(
    hours ~ age + education + youngkids, aer("PSID1976")[aer("PSID1976")$hours > 0, ],
    truncated = list(lower = 0), by = truncated_normal(0)
  ),
  tall = model(height ~ sex + weight, carData::Davis[carData::Davis$height >= 168, ],
               truncated = list(lower = 167.5), by = truncated_normal(167.5)),
  low_scores = model(read ~ english + income, schools[schools$read < 660, ],
                     truncated = list(upper = 660), by = truncated_normal(upper = 660))
)

adjacent_categories <- function(y, eta, extra) {
  logs <- cbind(0, t(apply(outer(eta, extra, "-"), 1, cumsum)))
  logs[cbind(seq_along(y), y)] - log(rowSums(exp(logs)))
}

homes <- reshape(MASS::housing, direction = "wide", idvar = c("Infl", "Type", "Cont"),
                 timevar = "Sat")

categories <- list(
  poverty = model(poverty ~ country * age + religion + gender, survey, "cumulative"),
  poverty_probit = model(poverty ~ age + I(age^2) + degree, survey,
                         lqmc_family("cumulative", "probit")),
  housing = model(Sat ~ Infl + Type + Cont, MASS::housing, "cumulative", weights = quote(Freq)),
  marriages = model(rating ~ age * yearsmarried + children, affairs, "cumulative"),
  words = model(score ~ educ * year + age, words, "cumulative"),
  ranks = model(ordered(rank) ~ yrs.since.phd + discipline, salaries, "cumulative"),
  magnitudes = model(ordered(mag) ~ log(stations) + depth, quakes, "cumulative"),
  sureness = model(SURENESS ~ PROD + DAY, soup, "cumulative", auxiliary = list(disc = ~PROD)),
  poverty_scale = model(poverty ~ country + age, survey, "cumulative",
                        auxiliary = list(disc = ~country)),
  sureness_groups = model(SURENESS ~ PROD + (1 | RESP), soup, "cumulative"),
  attitudes = model(ordered(numpos) ~ year + gender + (1 | respond), mlm("Socatt"), "cumulative"),
  stopping = model(rating ~ age + yearsmarried, affairs, "sratio", by = with_stopping_glm),
  stopping_ranks = model(ordered(rank) ~ yrs.since.phd, salaries, "sratio", by = with_stopping_glm),
  stopping_words = model(score ~ educ + year, words, lqmc_family("sratio", "cloglog"),
                         by = with_stopping_glm),
  adjacent = model(poverty ~ country + age, survey, "acat",
                   by = by_likelihood(adjacent_categories, function(y) numeric(max(y) - 1))),
  adjacent_ranks = model(ordered(rank) ~ yrs.service, salaries, "acat",
                         by = by_likelihood(adjacent_categories, function(y) numeric(max(y) - 1))),
  professors = model(rank ~ yrs.since.phd, salaries, "categorical"),
  votes = model(vote ~ statusquo + age + sex, chile, "categorical"),
  elections = model(vote ~ age + Blair + Hague + Europe * political.knowledge, carData::BEPS,
                    "categorical"),
  work = model(partic ~ hincome + children, carData::Womenlf, "categorical"),
  occupations = model(occupation ~ education + gender, wages, "categorical"),
  satisfaction = model(cbind(Freq.Low, Freq.Medium, Freq.High) ~ Infl + Type + Cont, homes,
                       "multinomial")
)

mixed <- list(
  sleep = model(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
  sleep_apart = model(Reaction ~ Days + (Days || Subject), lme4::sleepstudy),
  teeth_by_year = model(distance ~ year * Sex + (year | Subject), orthodont),
  cake = model(angle ~ recipe * temp + (1 | recipe:replicate), lme4::cake),
  penicillin = model(diameter ~ (1 | plate) + (1 | sample), lme4::Penicillin),
  pastes = model(strength ~ (1 | batch / cask), lme4::Pastes),
  machines = model(score ~ (1 | Machine) + (1 | Worker), nlme::Machines),
  chicks = model(weight ~ Time * Diet + (Time | Chick), ChickWeight),
  boys = model(height ~ age + I(age^2) + (age + I(age^2) | Subject), nlme::Oxboys),
  rats = model(weight ~ Time * Diet + (Time | Rat), nlme::BodyWeight),
  pixels = model(pixel ~ day + I(day^2) + (day | Dog) + (1 | Dog:Side), nlme::Pixel),
  maths = model(MathAch ~ SES * MEANSES + Sex + (SES | School), nlme::MathAchieve),
  exams = model(normexam ~ 0 + sex + standLRT + (standLRT | school), mlm("Exam")),
  scots = model(attain ~ verbal * sex + (1 | primary) + (1 | second), mlm("ScotsSec")),
  belts_by_year = model(I(1000 * fatalities) ~ year + I(year^2) + (year | state), seat_belts,
                        by = function(case) shifted_origin(case, 1990)),
  incomes = model(log(income) ~ unemp + year + (1 | state), deaths),
  herds = model(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, "binomial"),
  contraception = model(use ~ age + I(age^2) + urban + livch + (1 | district),
                        mlm("Contraception"), "binomial"),
  contraception_slopes = model(use ~ age + urban + (urban | district), mlm("Contraception"),
                               "binomial"),
  aggression = model(r2 ~ Anger + Gender + btype + (1 | id) + (1 | item), lme4::VerbAgg,
                     "binomial"),
  headaches = model(headache ~ medication + time + (1 | id), carData::KosteckiDillon, "binomial"),
  prenatal = model(prenat ~ indig + (1 | cluster), mlm("guPrenat"), "binomial"),
  seizures = model(y ~ lbase * trt + lage + V4 + (1 | subject), MASS::epil, "poisson"),
  ticks = model(TICKS ~ YEAR + HEIGHT + (1 | BROOD) + (1 | LOCATION), ticks, "poisson"),
  melanoma = model(deaths ~ uvb + offset(log(expected)) + (1 | region), mlm("Mmmec"), "poisson"),
  road_deaths = model(fatal ~ beertax + (1 | state), deaths, "poisson"),
  fruits = model(total.fruits ~ nutrient * amd + (1 | popu), lme4::Arabidopsis, "neg_binomial"),
  owls = model(SiblingNegotiation ~ FoodTreatment + ArrivalTime + offset(logBroodSize) + (1 | Nest),
               owls, "zero_inflated_neg_binomial"),
  salamanders = model(count ~ mined + (1 | site), salamanders, "zero_inflated_poisson",
                      auxiliary = list(zi = ~mined)),
  salamander_hurdle = model(count ~ mined + (1 | site), salamanders, "hurdle_poisson",
                            auxiliary = list(hu = ~ mined + (1 | site))),
  gamma_chicks = model(weight ~ Time + (Time | Chick), ChickWeight, Gamma("log")),
  beta_belts = model(seatbelt ~ I(year - 1990) + (1 | state), na.omit(seat_belts), "beta"),
  robust_sleep = model(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, "student"),
  spread_teeth = model(distance ~ age + (1 | Subject), orthodont, auxiliary = list(sigma = ~Sex))
)

# lmer() does not converge with a random slope on the calendar year, so it is given the years from
# `origin`, and its quadratic is expanded again.
shifted_origin <- function(case, origin) {
  fit <- lme4::lmer(case$formula, transform(case$data, year = case$data$year - origin))
  map <- rbind(c(1, -origin, origin^2), c(0, 1, -2 * origin), c(0, 0, 1))
  estimates(
    setNames(drop(map %*% lme4::fixef(fit)), names(lme4::fixef(fit))),
    map %*% as.matrix(vcov(fit)) %*% t(map)
  )
}

lung <- survival::lung
liver <- survival::pbc
lung_quarters <- transform(
  lung, from = ifelse(lung$status == 2, pmax(91 * (lung$time %/% 91), 1), lung$time),
  to = ifelse(lung$status == 2, 91 * (lung$time %/% 91 + 1), NA)
)

survival_times <- list(
  lung = model(survival::Surv(time, status) ~ age * sex + ph.karno, lung, "weibull"),
  liver = model(survival::Surv(time, status == 2) ~ age + bili + albumin * protime, liver,
                "weibull"),
  light_chains = model(survival::Surv(futime, death) ~ age + creatinine + sample.yr, kidneys,
                       "weibull"),
  veterans = model(survival::Surv(time, status) ~ karno + celltype, survival::veteran, "lognormal"),
  breast = model(survival::Surv(rfstime, status) ~ nodes + pgr + hormon, survival::gbsg,
                 "lognormal"),
  quarters = model(survival::Surv(from, to, type = "interval2") ~ age + sex, lung_quarters,
                   "weibull"),
  tobit = model(survival::Surv(affairs, affairs > 0, type = "left") ~ age * yearsmarried, affairs)
)

smooths <- list(
  crash = model(accel ~ s(times, k = 20), MASS::mcycle),
  huron = model(y ~ s(year), by_year(LakeHuron)),
  keeling = model(y ~ s(year, k = 20), by_year(co2)),
  homes = model(medv ~ chas + s(lstat) + s(rm), MASS::Boston),
  depths = model(depth ~ s(long, lat, k = 40), quakes),
  wages = model(log(wages) ~ sex + education + s(age, by = sex), slid),
  tensor = model(read ~ t2(income, english, k = 4), schools),
  diabetes = model(type ~ s(age) + glu, rbind(MASS::Pima.tr, MASS::Pima.te), "binomial"),
  discoveries = model(y ~ s(year), by_year(discoveries), "poisson"),
  lynx = model(y ~ s(year, k = 50), by_year(lynx), "neg_binomial"),
  gamma_ozone = model(Ozone ~ s(Temp) + Wind, ozone, Gamma("log"))
)

# `data` has the effects `yi`, and their variances `vi`.
meta <- function(formula, data, ...) {
  data <- as.data.frame(data)[!is.na(data$yi + data$vi), ]
  data$row <- seq_len(nrow(data))
  data[c("yi", "vi")] <- lapply(data[c("yi", "vi")], as.vector)
  model(formula, data, se = quote(sqrt(vi)), ...)
}

studies <- function(name) dataset(paste0("dat.", name), "metadat")
correlations <- function(data) transform(data, yi = atanh(data$ri), vi = 1 / (data$ni - 3))
offspring <- metadat::dat.lim2014
offspring$data <- correlations(offspring$o_o_unadj)
offspring$tree <- ape::vcv(ape::compute.brlen(offspring$o_o_unadj_tree), corr = TRUE)

meta_analyses <- list(
  writing = meta(yi ~ year + (1 | row), studies("bangertdrowns2004")),
  calendars = meta(yi ~ year + (1 | district) + (1 | row), studies("konstantopoulos2011")),
  smoke = meta(yi ~ (1 | row), studies("hackshaw1998")),
  interviews = meta(yi ~ (1 | row), correlations(studies("mcdaniel1994"))),
  recidivism = meta(yi ~ pubstatus + (1 | study) + (1 | row), studies("assink2016")),
  phylogeny = meta(yi ~ (1 | species) + (1 | row), offspring$data,
                   covariances = list(species = offspring$tree))
)

mares <- transform(mare_follicles(), step = factor(mare_follicles()$day))
with_series <- function(formula, family = "gaussian") {
  function(case) with_glmmtmb(replace(case, "formula", list(formula)))
}
of_each_response <- function(case) {
  do.call(rbind, lapply(all.vars(case$formula[[2]]), function(name) {
    from_model(lm(update(case$formula, paste(name, "~ .")), case$data), paste0(name, "_"))
  }))
}

structures <- list(
  assay = model(
    density ~ SSfpl(log(conc), A, B, xmid, scal), DNase, nonlinear = A + B + xmid + scal ~ 1,
    prior = normal_priors(A = c(0, 0.5), B = c(2, 1), xmid = c(1, 2), scal = c(1, 0.5)),
    by = by_curve_fit(density ~ SSfpl(log(conc), A, B, xmid, scal),
                      c(A = 0, B = 2, xmid = 1, scal = 1))
  ),
  grass = model(
    uptake ~ top * conc / (half + conc), CO2, nonlinear = list(top = ~Type, half = ~1),
    prior = normal_priors(top = c(45, 20), half = c(150, 200)),
    by = by_curve_fit(
      uptake ~ (top + more * (Type == "Mississippi")) * conc / (half + conc),
      c(top = 45, more = -15, half = 150),
      names = c("top_(Intercept)", "top_TypeMississippi", "half_(Intercept)")
    )
  ),
  soybeans = model(
    weight ~ SSlogis(Time, Asym, xmid, scal), nlme::Soybean,
    nonlinear = list(Asym = ~ Variety + (1 | Plot), xmid + scal ~ 1),
    prior = normal_priors(Asym = c(17, 5), xmid = c(55, 20), scal = c(8, 5)),
    by = by_curve_fit(
      weight ~ SSlogis(Time, Asym, xmid, scal), c(17, 4, 55, 8),
      list(Asym ~ Variety, xmid + scal ~ 1), Asym ~ 1 | Plot,
      c("Asym_(Intercept)", "Asym_VarietyP", "xmid_(Intercept)", "scal_(Intercept)")
    )
  ),
  pines = model(
    height ~ SSasymp(age, Asym, R0, lrc), Loblolly,
    nonlinear = list(Asym = ~ (1 | Seed), R0 + lrc ~ 1),
    prior = normal_priors(Asym = c(100, 50), R0 = c(0, 20), lrc = c(-3, 2)),
    by = by_curve_fit(height ~ SSasymp(age, Asym, R0, lrc), c(Asym = 100, R0 = -8, lrc = -3),
                      Asym + R0 + lrc ~ 1, Asym ~ 1 | Seed)
  ),
  mares = model(follicles ~ sine + cosine + ar1(day | mare), mares,
                by = with_series(follicles ~ sine + cosine + ar1(0 + step | mare))),
  seizures = model(y ~ lbase + trt + ar1(period | subject),
                   transform(MASS::epil, step = factor(MASS::epil$period)), "poisson",
                   by = with_series(y ~ lbase + trt + ar1(0 + step | subject))),
  schooling = model(
    vocab ~ age + mo(level), transform(words, level = ordered(words$educGroup)),
    by = by_other_model(formula = vocab ~ age + educGroup, keep = c(1, 2, 6),
                        names = c("(Intercept)", "age", "mo(level)"))
  ),
  tests = model(cbind(read, math) ~ ratio * english + income, schools, by = of_each_response),
  flowers = model(cbind(Petal.Length, Petal.Width) ~ 0 + Species, iris, by = of_each_response)
)

zip <- "zero_inflated_poisson"

extremes <- list(
  doses = model(y ~ dose, family = "binomial", simulated({
    dose <- rep(c(0, 0.1, 0.3, 1, 3, 10, 100, 1000), each = 40)
    list(dose = dose, y = rbinom(320, 1, plogis(dose - 2)))
  })),
  one_far_point = model(y ~ x, family = "binomial", simulated({
    x <- c(rnorm(299), 1e6)
    list(x = x, y = rbinom(300, 1, plogis(0.3 * x)))
  })),
  doses_in_groups = model(y ~ dose + (1 | g), family = "binomial", simulated({
    dose <- rep(c(0, 0.3, 1, 3, 10, 1000), 120)
    g <- gl(40, 18)
    list(dose = dose, g = g, y = rbinom(720, 1, plogis(dose - 2 + rnorm(40)[g])))
  })),
  decay = model(y ~ x, family = "poisson", simulated({
    x <- rlnorm(400, 0, 3)
    list(x = x, y = rpois(400, exp(2 - x)))
  })),
  long_tailed_rating = model(y ~ x, family = "cumulative", simulated({
    x <- rlnorm(500, 0, 2.5)
    list(x = x, y = cut(x + rlogis(500), c(-Inf, 0, 1.5, 3, Inf), ordered_result = TRUE))
  })),
  long_tailed_choice = model(y ~ x, family = "categorical", simulated({
    x <- rlnorm(600, 0, 2.5)
    utility <- cbind(0, x - 1, x - 1.5) - log(matrix(rexp(1800), 600))
    list(x = x, y = factor(letters[max.col(utility)]))
  })),
  steep = model(y ~ x + z, family = "binomial", simulated({
    x <- rnorm(3000)
    z <- rnorm(3000)
    list(x = x, z = z, y = rbinom(3000, 1, plogis(30 * x + z)))
  })),
  rare_events = model(cbind(y, 1e7 - y) ~ x + (1 | g), family = "binomial", simulated({
    g <- gl(12, 5)
    x <- rnorm(60)
    list(g = g, x = x, y = rbinom(60, 1e7, plogis(-13 + x + rnorm(12)[g])))
  })),
  unlike_groups = model(y ~ x + (1 | g), family = "poisson", simulated({
    g <- gl(40, 5)
    x <- rnorm(40)[g]
    list(g = g, x = x, y = rpois(200, exp(6 + x + rnorm(40, 0, 4)[g])))
  })),
  steep_zeros = model(y ~ x, family = zip, auxiliary = list(zi = ~x), simulated({
    x <- rnorm(1000)
    list(x = x, y = rpois(1000, 20) * rbinom(1000, 1, plogis(6 - 5 * x)))
  })),
  few_zeros = model(y ~ x, family = zip, auxiliary = list(zi = ~x), simulated({
    x <- rnorm(8000)
    list(x = x, y = rpois(8000, 20) * rbinom(8000, 1, plogis(5 - 0.5 * x)))
  })),
  steep_spread = model(y ~ x, auxiliary = list(sigma = ~year), simulated({
    year <- runif(200, 1950, 2020)
    x <- rnorm(200)
    list(x = x, year = year, y = 1000 * x + rnorm(200, 0, exp((year - 2020) / 8)))
  })),
  many_thresholds = model(y ~ x, family = "cumulative", simulated({
    x <- rnorm(1000)
    list(x = x, y = cut(rank(8 * x + rlogis(1000)), 45, ordered_result = TRUE))
  })),
  slight_dispersion = model(y ~ x, family = "neg_binomial", simulated({
    x <- rnorm(20000)
    list(x = x, y = rnbinom(20000, 150, mu = exp(2 + x / 2)))
  })),
  time_stamps = model(y ~ time * f, simulated({
    time <- 1.7e9 + 3600 * seq_len(200)
    f <- gl(2, 1, 200)
    list(time = time, f = f, y = (time - mean(time)) * (f == 2) / 1e5 + rnorm(200))
  })),
  upper_tail = model(y ~ x, truncated = list(lower = 1), by = truncated_normal(1), simulated({
    x <- rnorm(12000)
    y <- x / 2 + rnorm(12000)
    list(x = x[y > 1], y = y[y > 1])
  }))
)

source("bench/models/cox.R")

agreement_models <- list(
  `Linear regression (lm)` = regressions, `Binary and binomial (glm)` = binary,
  `Counts (glm, glmmTMB)` = counts, `Other continuous (glm, glmmTMB, optim)` = continuous,
  `Ordinal and categorical (ordinal, nnet)` = categories, `Mixed (lme4, glmmTMB)` = mixed,
  `Parametric survival (survival)` = survival_times, `Cox (survival, coxme)` = cox_models,
  `Smooths (mgcv)` = smooths,
  `Meta-analysis (metafor)` = meta_analyses,
  `Nonlinear, series, monotonic, multivariate (nlme and others)` = structures,
  `Simulated extremes` = extremes
)
