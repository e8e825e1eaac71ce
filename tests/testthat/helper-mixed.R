# 22 textbook mixed models, at default priors: formula, data set, its package, and family.
textbook_models <- list(
  sleepstudy = list(Reaction ~ Days + (Days | Subject), "sleepstudy", "lme4", "gaussian"),
  cake = list(angle ~ recipe * temp + (1 | recipe:replicate), "cake", "lme4", "gaussian"),
  orthodont = list(distance ~ age + Sex + (age | Subject), "Orthodont", "nlme", "gaussian"),
  oats = list(yield ~ nitro + Variety + (1 | Block / Variety), "Oats", "nlme", "gaussian"),
  machines = list(score ~ Machine + (0 + Machine | Worker), "Machines", "nlme", "gaussian"),
  mathach = list(
    MathAch ~ SES + Minority + Sex + (SES | School), "MathAchieve", "nlme", "gaussian"
  ),
  chickweight = list(weight ~ Time * Diet + (Time | Chick), "ChickWeight", "datasets", "gaussian"),
  mtcars = list(mpg ~ wt + (wt | cyl), "mtcars", "datasets", "gaussian"),
  exam = list(normexam ~ standLRT + sex + (standLRT | school), "Exam", "mlmRev", "gaussian"),
  scots = list(
    attain ~ verbal * sex + (1 | primary) + (1 | second), "ScotsSec", "mlmRev", "gaussian"
  ),
  early = list(cog ~ age * trt + (age | id), "Early", "mlmRev", "gaussian"),
  egsingle = list(
    math ~ year + (year | schoolid) + (1 | childid), "egsingle", "mlmRev", "gaussian"
  ),
  bacteria = list(y ~ trt + I(week > 2) + (1 | ID), "bacteria", "MASS", "binomial"),
  contraception = list(
    use ~ age + I(age^2) + urban + livch + (urban | district), "Contraception", "mlmRev", "binomial"
  ),
  verbagg = list(
    r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item), "VerbAgg", "lme4", "binomial"
  ),
  guimmun = list(
    immun ~ kid2p + mom25p + ord + rural + (1 | comm / mom), "guImmun", "mlmRev", "binomial"
  ),
  melanoma = list(
    deaths ~ uvb + offset(log(expected)) + (1 | nation / region), "Mmmec", "mlmRev", "poisson"
  ),
  epilepsy = list(
    count ~ zAge + zBase * Trt + (1 | patient) + (1 | obs), "epilepsy", "brms", "poisson"
  ),
  grouseticks = list(
    TICKS ~ YEAR + cHEIGHT + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION), "grouseticks", "lme4",
    "poisson"
  ),
  owls = list(
    SiblingNegotiation ~ FoodTreatment * SexParent + offset(logBroodSize) + (1 | Nest), "Owls",
    "glmmTMB", "neg_binomial"
  ),
  salamanders = list(count ~ spp + mined + (1 | site), "Salamanders", "glmmTMB", "neg_binomial"),
  arabidopsis = list(
    total.fruits ~ nutrient * amd + (1 | popu) + (1 | gen), "Arabidopsis", "lme4", "neg_binomial"
  )
)

# The arguments of lqmc() for one entry of such a list.
mixed_case <- function(entry) {
  found <- new.env()
  utils::data(list = entry[[2]], package = entry[[3]], envir = found)
  list(formula = entry[[1]], data = as.data.frame(found[[entry[[2]]]]), family = entry[[4]])
}

# fixtures/README.md says how these were made.
textbook_references <- function(folder = testthat::test_path("fixtures")) {
  do.call(rbind, lapply(file.path(folder, c("mixed-gaussian.csv", "mixed-nuts.csv")), read.csv))
}

# For each figure of each variable in a reference: its distance from the reference, its error, and
# that error with the reference's own, all in posterior sds. The reference has seven digits.
distances_from <- function(fit, reference) {
  table <- summary(fit, reference$variable, errors = TRUE)
  table$mean_error <- table$error
  do.call(rbind, lapply(c("mean", "sd", "q2.5", "q50", "q97.5"), function(figure) {
    error <- table[[paste0(figure, "_error")]]
    own <- sqrt(reference[[paste0(figure, "_se")]]^2 + (3e-7 * reference[[figure]])^2)
    data.frame(
      figure = figure, effect = startsWith(reference$variable, "r_"),
      distance = (table[[figure]] - reference[[figure]]) / reference$sd,
      error = error / reference$sd, allowed = sqrt(error^2 + own^2) / reference$sd
    )
  }))
}
