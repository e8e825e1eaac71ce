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

dataset <- function(name, package) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  as.data.frame(found[[name]])
}

# The arguments of lqmc() for one entry of such a list.
mixed_case <- function(entry) {
  list(formula = entry[[1]], data = dataset(entry[[2]], entry[[3]]), family = entry[[4]])
}

fixed_part <- function(formula) {
  formula[[3]] <- asNamespace("lqmc")$split_terms(formula[[3]])$fixed
  formula
}

# MASS has since corrected this count to 23, but the references were made with 21.
reference_epil <- function() `[<-`(MASS::epil, 31, "y", 21L)

# Gives each of some `cases` the priors that its reference was made under. A case that this `set`
# does not list stays as it is.
with_reference_priors <- function(cases, set, folder = testthat::test_path("fixtures")) {
  table <- read.csv(file.path(folder, "reference-priors.csv"))
  Map(function(case, name) {
    rows <- table[table$set == set & table$case == name, ]
    for (own in split(rows, rows$argument)) {
      priors <- setNames(lapply(parse(text = own$prior), eval), own$variable)
      given <- case[[own$argument[1]]]
      if (inherits(given, "lqmc_prior")) priors <- list(given) else priors <- c(given, priors)
      case[[own$argument[1]]] <- if (own$variable[1] == "") priors[[1]] else priors
    }
    case
  }, cases, names(cases))
}

# fixtures/README.md says how these were made.
textbook_references <- function(folder = testthat::test_path("fixtures")) {
  do.call(rbind, lapply(file.path(folder, c("mixed-gaussian.csv", "mixed-nuts.csv")), read.csv))
}

# A smooth's basis is made of eigenvectors, whose signs depend on the linear algebra library. This
# gives the sign of the function that each of some `variables` multiplies, or NA.
basis_signs <- function(fit, variables) {
  design <- fit$model$design$responses[[1]]
  signs <- unlist(lapply(design[["smooths"]], function(smooth) {
    basis <- asNamespace("lqmc")$smooth_basis(smooth, design$frame)
    place <- ave(smooth$penalty, smooth$penalty, FUN = seq_along)
    part <- paste0(c("", paste0(names(design$predictors)[-1], "_"))[smooth$predictor], smooth$label)
    setNames(sign(drop(sin(seq_len(nrow(basis))) %*% basis)), ifelse(
      smooth$penalty == 0, paste0(part, "_", place),
      sprintf("s_%s_%d[%d]", part, smooth$penalty, place)
    ))
  }))
  unname(c(signs, numeric())[variables])
}

# For each figure of each variable in a reference: its distance from the reference, its error, and
# that error with the reference's own, all in posterior sds. The reference has seven digits.
distances_from <- function(fit, reference) {
  table <- summary(fit, reference$variable, errors = TRUE)
  table$mean_error <- table$error
  mirrored <- which(basis_signs(fit, reference$variable) != reference[["basis_sign"]])
  table[mirrored, c("mean", "q2.5", "q50", "q97.5")] <-
    -table[mirrored, c("mean", "q97.5", "q50", "q2.5")]
  ends <- c("q2.5_error", "q97.5_error")
  table[mirrored, ends] <- table[mirrored, rev(ends)]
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

# Fits of some cases against a `set` of references, which must have at least so many figures.
expect_like_nuts <- function(cases, set, figures) {
  references <- read.csv(testthat::test_path("fixtures", paste0(set, "-nuts.csv")))
  cases <- with_reference_priors(cases, set)
  found <- do.call(rbind, lapply(names(cases), function(name) {
    fit <- expect_silent(do.call(lqmc, c(cases[[name]], seed = 1)))
    distances_from(fit, references[references$case == name, ])
  }))
  expect_gt(nrow(found), figures)
  # Each is like a t with 15 degrees of freedom, or narrower: 0.9% lie past 3, and 0.003% past 6.
  expect_near(found$distance, 0, 6 * found$allowed)
  expect_lt(mean(abs(found$distance) > 3 * found$allowed), 0.02)
  expect_lt(max(found$error[found$figure == "mean"]), 0.0105)
}

# Every mean and sd of y ~ x + (1 | a) + (1 | b) under flat priors. The three log sds are so well
# known that five Gauss-Hermite nodes each are enough, and all else is normal given them.
crossed_quadrature <- function(data) {
  counts <- c(max(data$a), max(data$b))
  design <- Matrix::sparse.model.matrix(
    ~ x + a + b, data.frame(x = data$x, a = factor(data$a), b = factor(data$b)),
    list(a = diag(counts[1]), b = diag(counts[2]))
  )
  products <- as.matrix(Matrix::crossprod(design))
  sums <- as.vector(Matrix::crossprod(design, data$y - 50))
  a <- 2 + seq_len(counts[1])
  between <- Matrix::Matrix(products[a, -a], sparse = TRUE)
  # The block of the first term is diagonal, so it is eliminated before the rest is factorised.
  given <- function(logs) {
    ridge <- c(0, 0, rep(exp(2 * (logs[1] - logs[2:3])), counts))
    own <- diag(products)[a] + ridge[a]
    slopes <- between / own
    root <- chol(
      products[-a, -a] + diag(ridge[-a]) - as.matrix(Matrix::crossprod(between, slopes))
    )
    inverse <- chol2inv(root)
    rest <- drop(inverse %*% (sums[-a] - as.vector(sums[a] %*% slopes)))
    mean <- append(rest, sums[a] / own - as.vector(slopes %*% rest), 2)
    variance <- append(diag(inverse), 1 / own + Matrix::rowSums(slopes %*% inverse * slopes), 2)
    list(
      log_density = sum(logs * (1 - c(nrow(data) - length(mean), counts))) - sum(log(own)) / 2 -
        sum(log(diag(root))) - (sum((data$y - 50)^2) - sum(sums * mean)) / (2 * exp(2 * logs[1])),
      mean = append(mean + c(50, numeric(length(mean) - 1)), exp(logs), 2),
      variance = append(variance * exp(2 * logs[1]), numeric(3), 2)
    )
  }
  scales <- 1 / sqrt(2 * c(nrow(data) - sum(counts), counts))
  # One Newton step from the true values, along each axis.
  centre <- vapply(1:3, function(j) {
    at <- function(side) given(replace(numeric(3), j, side * scales[j]))$log_density
    scales[j] * (at(1) - at(-1)) / 2
  }, 0)
  nodes <- c(0, c(-1, 1) * sqrt(5 - sqrt(10)), c(-1, 1) * sqrt(5 + sqrt(10)))
  weights <- 24 / 5 / (nodes^4 - 6 * nodes^2 + 3)^2 / dnorm(nodes)
  grid <- as.matrix(expand.grid(1:5, 1:5, 1:5))
  dists <- apply(grid, 1, function(k) given(centre + scales * nodes[k]))
  logs <- vapply(dists, `[[`, 0, "log_density") + rowSums(matrix(log(weights[grid]), ncol = 3))
  weight <- proportions(exp(logs - max(logs)))
  means <- sapply(dists, `[[`, "mean")
  mean <- drop(means %*% weight)
  variances <- (means - mean)^2 + sapply(dists, `[[`, "variance")
  list(mean = mean, sd = sqrt(drop(variances %*% weight)))
}
