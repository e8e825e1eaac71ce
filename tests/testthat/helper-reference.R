reference_case <- function(formula, data, family, coef, sigma = 1, sd = 1) {
  labels <- attr(terms(formula, data = data), "term.labels")
  is_group <- grepl("|", labels, fixed = TRUE)
  list(
    formula = formula, data = data, family = family,
    prior = if (!all(is_group)) prior_normal(0, coef), prior_intercept = prior_normal(0, coef),
    prior_sigma = if (identical(family$family, "gaussian")) prior_normal(0, sigma),
    prior_shape = if (identical(family$family, neg_binomial()$family)) prior_normal(0, sigma),
    prior_sd = if (any(is_group)) prior_normal(0, sd)
  )
}

# The models behind fixtures/posteriors.csv; fixtures/README.md says how the figures were made.
reference_cases <- function() {
  list(
    pima = reference_case(
      type ~ npreg + glu + bp + skin + bmi + ped + age, rbind(MASS::Pima.tr, MASS::Pima.te),
      binomial(), 10
    ),
    warpbreaks = reference_case(breaks ~ wool * tension, warpbreaks, poisson(), 10),
    boston = reference_case(medv ~ ., MASS::Boston, gaussian(), 100, sigma = 10),
    cbpp = reference_case(
      cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial(), 10, sd = 2
    ),
    penicillin = reference_case(
      diameter ~ 1 + (1 | plate) + (1 | sample), lme4::Penicillin, gaussian(), 100,
      sigma = 10, sd = 5
    )
  )
}

# Each figure of a summary against a reference, in posterior sds.
reference_errors <- function(table, reference) {
  table <- table[match(reference$variable, table$variable), ]
  data.frame(
    mean = (table$mean - reference$mean) / reference$sd,
    sd = table$sd / reference$sd - 1,
    lower = (table$q2.5 - reference$q2.5) / reference$sd,
    upper = (table$q97.5 - reference$q97.5) / reference$sd,
    error = table$error / reference$sd,
    reference_se = reference$mean_se / reference$sd
  )
}

rms <- function(x) sqrt(mean(x^2))

# The models behind fixtures/independent-runs.csv.
independent_cases <- function() {
  list(
    sleepstudy = reference_case(
      Reaction ~ Days + (Days | Subject), lme4::sleepstudy, gaussian(), 500, sigma = 50, sd = 30
    ),
    probit = reference_case(low ~ age + lwt + smoke + ht, MASS::birthwt, binomial("probit"), 5),
    neg_binomial = reference_case(
      Days ~ Eth + Sex + Age + Lrn, MASS::quine, neg_binomial(), 5, sigma = 5
    )
  )
}

# Each figure must be within four of its own errors, joined with the reference's. Those of its sds
# and quantiles follow from the effective draws that its mean's error implies, or from the `draws`
# behind each if those are fewer. They are doubled, as squares and tails mix more slowly than means.
expect_reference <- function(fit, reference, draws = c(sd = Inf, ends = Inf)) {
  table <- summary(fit, reference$variable, errors = TRUE)
  own <- lapply(draws, function(count) 2 * pmax(reference$mean_se, reference$sd / sqrt(count)))
  expect_near(table$mean, reference$mean, 4 * sqrt(table$error^2 + reference$mean_se^2))
  expect_near(table$sd, reference$sd, 4 * sqrt(table$sd_error^2 + own$sd^2 / 2))
  for (end in c("q2.5", "q97.5")) {
    variances <- table[[paste0(end, "_error")]]^2 + own$ends^2 * 0.025 * 0.975 / dnorm(1.96)^2
    expect_near(table[[end]], reference[[end]], 4 * sqrt(variances))
  }
}
