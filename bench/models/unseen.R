# Real models that the sampler was not tuned on, by kind. No test or other set has their data, and
# they were all written down before any was fitted. A model that is used to change the sampler must
# leave this file.
source("tests/testthat/helper-structures.R")

unseen_models <- list(
  `Gaussian, mixed (lme4)` = list(
    bdf = with_peer(
      langPOST ~ IQ.ver.cen + ses + sex + (IQ.ver.cen | schoolNR), dataset("bdf", "nlme")
    ),
    Milk = with_peer(protein ~ Time + Diet + (Time | Cow), dataset("Milk", "nlme")),
    RatPupWeight = with_peer(
      weight ~ Treatment + sex + Lsize + (1 | Litter), dataset("RatPupWeight", "nlme")
    ),
    Alfalfa = with_peer(Yield ~ Date * Variety + (1 | Block / Variety), dataset("Alfalfa", "nlme")),
    Spruce = with_peer(logSize ~ days + (1 | plot) + (days | Tree), dataset("Spruce", "nlme")),
    ergoStool = with_peer(effort ~ Type + (1 | Subject), dataset("ergoStool", "nlme")),
    IGF = with_peer(conc ~ age + (age | Lot), dataset("IGF", "nlme")),
    Wong = with_peer(piq ~ log(days) + sqrt(duration) + (1 | id), carData::Wong),
    TeachingRatings = with_peer(
      eval ~ beauty + gender + (1 | prof), dataset("TeachingRatings", "AER")
    ),
    PSID7682 = with_peer(
      log(wage) ~ experience + education + gender + (1 | id) + (1 | year),
      dataset("PSID7682", "AER")
    ),
    amis = with_peer(speed ~ factor(period) * factor(warning) + (1 | pair / warning), boot::amis),
    coop = with_peer(log(Conc) ~ Spc + (1 | Lab / Bat), MASS::coop)
  ),
  `Binomial, mixed (lme4)` = list(
    KosteckiDillon = with_peer(
      headache ~ medication + I(time > 0) + (1 | id), carData::KosteckiDillon, "binomial"
    ),
    Greene = with_peer(
      decision ~ rater + location + success + (1 | judge) + (1 | nation), carData::Greene,
      "binomial"
    ),
    cane = with_peer(cbind(r, n - r) ~ block + (1 | var), boot::cane, "binomial"),
    OME = with_peer(
      cbind(Correct, Trials - Correct) ~ scale(Loud) + Noise + (scale(Loud) | ID), MASS::OME,
      "binomial"
    ),
    ResumeNames = with_peer(
      call ~ ethnicity + quality + city + (1 | name), dataset("ResumeNames", "AER"), "binomial"
    ),
    CES11 = with_peer(
      abortion ~ gender + importance + urban + (1 | province), carData::CES11, "binomial"
    ),
    Socatt = with_peer(
      cbind(agreed, 7 - agreed) ~ year + religion + (1 | district / respond),
      transform(dataset("Socatt", "mlmRev"), agreed = as.integer(numpos) - 1), "binomial"
    ),
    Arrests = with_peer(
      released ~ colour + employed + citizen + checks + (1 | year), carData::Arrests, "binomial"
    )
  ),
  `Counts (lme4, glmmTMB)` = list(
    Fatalities = with_peer(
      fatal ~ beertax + unemp + offset(log(pop)) + (1 | state) + (1 | year),
      dataset("Fatalities", "AER"), "poisson"
    ),
    Traffic = with_peer(y ~ limit + factor(year) + (1 | day), MASS::Traffic, "poisson"),
    solder = with_peer(
      skips ~ Opening + Solder + Mask + (1 | PadType), survival::solder, "neg_binomial"
    ),
    Ornstein = with_peer(
      interlocks ~ log(assets) + nation + (1 | sector), carData::Ornstein, "neg_binomial"
    ),
    PhDPublications = with_peer(
      articles ~ gender + married + kids + prestige + mentor, dataset("PhDPublications", "AER"),
      "zero_inflated_neg_binomial", auxiliary = list(zi = ~mentor)
    ),
    Medicaid1986 = with_peer(
      visits ~ health1 + access + age + program, dataset("Medicaid1986", "AER"),
      "hurdle_neg_binomial", auxiliary = list(hu = ~ health1 + program)
    )
  ),
  `Positive and proportions (glmmTMB)` = list(
    Earthquake = with_peer(
      accel ~ Richter + log(distance) + (1 | Quake), dataset("Earthquake", "nlme"), Gamma("log")
    ),
    Grunfeld = with_peer(
      invest ~ log(value) + log(capital) + (1 | firm) + (1 | year), dataset("Grunfeld", "AER"),
      Gamma("log")
    ),
    Dialyzer = with_peer(
      rate ~ QB * poly(pressure, 2) + (1 | Subject), dataset("Dialyzer", "nlme"), "student"
    ),
    USSeatBelts = with_peer(
      seatbelt ~ enforce + (1 | state) + (1 | year), na.omit(dataset("USSeatBelts", "AER")), "beta"
    ),
    CASchools = with_peer(
      I(english / 100) ~ log(income) + (1 | county), dataset("CASchools", "AER"),
      "zero_inflated_beta"
    )
  ),
  `Ordinal, mixed (ordinal)` = list(
    inhaler = with_peer(
      ordered(rating) ~ treat + period + carry + (1 | subject), dataset("inhaler", "brms"),
      "cumulative"
    ),
    WVS = with_peer(
      poverty ~ religion + degree + age + gender + (1 | country), carData::WVS, "cumulative"
    ),
    Affairs = with_peer(
      ordered(rating) ~ yearsmarried + children + (1 | occupation), dataset("Affairs", "AER"),
      "cumulative"
    )
  ),
  `Smooths (mgcv)` = list(
    GAGurine = with_peer(log(GAG) ~ s(Age), MASS::GAGurine),
    Prestige = with_peer(prestige ~ s(income) + s(education), carData::Prestige),
    SmokeBan = with_peer(
      smoker ~ s(age) + ban + education, dataset("SmokeBan", "AER")[1:2000, ], "binomial"
    ),
    Wheat2 = with_peer(yield ~ s(latitude, longitude), dataset("Wheat2", "nlme")),
    Depredations = with_peer(number ~ s(longitude, latitude), carData::Depredations, "poisson")
  ),
  `Meta-analysis (metafor)` = list(
    crede2010 = meta_analysis(
      metafor::escalc("ZCOR", ri = ri, ni = ni, data = metadat::dat.crede2010), ~criterion
    ),
    curtis1998 = meta_analysis(metafor::escalc(
      "ROM", m1i = m1i, sd1i = sd1i, n1i = n1i, m2i = m2i, sd2i = sd2i, n2i = n2i,
      data = metadat::dat.curtis1998
    )),
    bornmann2007 = meta_analysis(metafor::escalc(
      "OR", ai = waward, n1i = wtotal, ci = maward, n2i = mtotal, data = metadat::dat.bornmann2007
    ), ~type)
  ),
  `Cox, with frailties (coxme)` = list(
    bladder = with_peer(
      survival::Surv(stop, event) ~ rx + size + number + (1 | id), survival::bladder, "cox"
    ),
    gehan = with_peer(survival::Surv(time, cens) ~ treat + (1 | pair), MASS::gehan, "cox"),
    rats2 = with_peer(
      survival::Surv(time2 - time1 + 0.5, status) ~ trt + (1 | id), survival::rats2, "cox"
    ),
    myeloma = with_peer(
      survival::Surv(futime + 0.5, death) ~ I(entry > 0) + (1 | year), survival::myeloma, "cox"
    )
  ),
  `Nonlinear, mixed (nlme)` = list(
    muscle = with_peer(
      Length ~ SSasymp(Conc, Asym, R0, lrc), MASS::muscle,
      nonlinear = list(Asym + R0 ~ (1 | Strip), lrc ~ 1),
      prior = normal_priors(Asym = c(30, 10), R0 = c(0, 10), lrc = c(0, 1)),
      by = by_nlme(Asym + R0 + lrc ~ 1, list(Strip = nlme::pdDiag(Asym + R0 ~ 1)))
    ),
    PBG = with_peer(
      deltaBP ~ SSfpl(log(dose), A, B, xmid, scal), dataset("PBG", "nlme"),
      nonlinear = list(B + xmid ~ (1 | Run), A + scal ~ 1),
      prior = normal_priors(A = c(1, 3), B = c(28, 10), xmid = c(4, 1), scal = c(0.3, 0.1)),
      by = by_nlme(A + B + xmid + scal ~ 1, list(Run = nlme::pdDiag(B + xmid ~ 1)))
    ),
    Sitka = with_peer(
      size ~ SSlogis(Time, Asym, xmid, scal), MASS::Sitka,
      nonlinear = list(Asym = ~ (1 | tree), xmid + scal ~ 1),
      prior = normal_priors(Asym = c(6, 2), xmid = c(100, 50), scal = c(50, 15)),
      by = by_nlme(Asym + xmid + scal ~ 1, Asym ~ 1 | tree)
    )
  ),
  `No random effects (glm)` = list(
    HealthInsurance = with_peer(insurance ~ ., dataset("HealthInsurance", "AER"), "binomial"),
    CollegeDistance = with_peer(score ~ ., dataset("CollegeDistance", "AER")),
    DoctorVisits = with_peer(visits ~ ., dataset("DoctorVisits", "AER"), "poisson"),
    Mroz = with_peer(lfp ~ ., carData::Mroz, "binomial")
  )
)
