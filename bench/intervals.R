# The quantiles of default fits of ordinary regressions, against closed forms under flat priors.
source("bench/measure.R")
p <- c(0.025, 0.5, 0.975)
ends <- c("q2.5", "q50", "q97.5")

linear <- summary(lm(medv ~ ., MASS::Boston))
free <- linear$df[2] - 1
breaks <- with(warpbreaks, rowsum(breaks, wool:tension))
cases <- with(infert, rowsum(cbind(case, 1 - case), spontaneous))
problems <- list(
  boston = list(medv ~ ., MASS::Boston, "gaussian", rbind(
    linear$coefficients[, 1] + outer(linear$coefficients[, 2] * sqrt(1 + 1 / free), qt(p, free)),
    linear$sigma * sqrt((free + 1) / qchisq(1 - p, free))
  )),
  warpbreaks = list(
    breaks ~ 0 + interaction(tension, wool), warpbreaks, "poisson",
    log(vapply(p, qgamma, numeric(6), breaks, 9))
  ),
  infert = list(
    case ~ 0 + factor(spontaneous), infert, "binomial",
    qlogis(vapply(p, qbeta, numeric(3), cases[, 1], cases[, 2]))
  ),
  three_events = list(
    y ~ 1, data.frame(y = c(0, 1, 0, 2, 0)), "poisson", rbind(log(qgamma(p, 3, 5)))
  )
)

report("Quantiles over 200 seeds, in posterior sds", lapply(problems, function(problem) {
  flat <- prior_flat()
  tables <- do.call(rbind, lapply(1:200, function(seed) {
    summary(errors = TRUE, lqmc(
      problem[[1]], problem[[2]], problem[[3]], flat, flat, flat, seed = seed
    ))
  }))
  truth <- problem[[4]][rep(seq_len(nrow(problem[[4]])), 200), ]
  distance <- (as.matrix(tables[ends]) - truth) / tables$sd
  error <- as.matrix(tables[paste0(ends, "_error")]) / tables$sd
  list(
    distance = max(apply(distance, 2, rms)), largest_error = max(error),
    within_3_errors = mean(abs(distance) < 3 * error)
  )
}))

# No closed form: the spread over seeds stands in for the distance.
plain <- reference_cases()[c("pima", "warpbreaks", "boston")]
report("Reference regressions over 100 seeds", lapply(plain, function(case) {
  tables <- lapply(
    1:100, function(seed) summary(do.call(lqmc, c(case, seed = seed)), errors = TRUE)
  )
  scaled <- function(columns) sapply(tables, function(x) unlist(x[columns] / tables[[1]]$sd))
  list(
    largest_spread = max(apply(scaled(ends), 1, sd)),
    largest_error = max(scaled(paste0(ends, "_error")))
  )
}))
