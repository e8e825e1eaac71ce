library(lqmc)
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)

cat("== A logistic regression, with default settings ==\n")
lqmc(type ~ ., data = pima, family = binomial(), seed = 1)

cat("\n== Algorithm 1 of the paper (LQMC), on standardised predictors ==\n")
model <- model_logistic(cbind(intercept = 1, scale(pima[1:7])), pima$type)
run <- function(driver) {
  lqmc(model, m = 14, chains = 20, kernel = kernel_ula(0.001), driver = driver, seed = 1)
}
fits <- list(LMC = run(driver_iid()), LQMC = run(driver_cud("chen", "rotation")))
print(summary(fits$LQMC), digits = 3)

cat("\n== The variance of ordinary Langevin Monte Carlo (LMC), divided by that of LQMC ==\n")
print(variance_reduction(fits$LQMC, fits$LMC), digits = 3)

errors <- do.call(rbind, lapply(names(fits), function(method) {
  means <- colMeans(as.array(fits[[method]]))
  table <- summary(fits$LQMC)
  data.frame(method, variable = table$variable, error = c((t(means) - table$mean) / table$sd))
}))
ggplot2::ggplot(errors, ggplot2::aes(variable, error, colour = method)) +
  ggplot2::geom_point(position = ggplot2::position_dodge(0.6), alpha = 0.6) +
  ggplot2::scale_colour_manual(NULL, values = c("#D55E00", "#0072B2")) +
  ggplot2::labs(
    x = NULL, y = "Deviation of a chain's mean, in posterior sds",
    title = "20 chains of 16,383 steps on the Pima data"
  ) +
  ggplot2::theme_bw()
