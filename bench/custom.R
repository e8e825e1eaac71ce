# model_custom(): vectorised functions, the truth of `error` on hard densities, and the low-rank
# preconditioner.
source("bench/measure.R")

normal <- function(vectorised) {
  total <- if (vectorised) rowSums else sum
  potential <- function(x) total(x^2 / 2 + log(cosh(x)))
  model_custom(function(x) x + tanh(x), potential, 3, vectorised = vectorised)
}
x <- cbind(1, scale(mtcars[c("wt", "hp")]))
logistic <- function(vectorised) {
  if (vectorised) {
    model_custom(
      function(b) b + plogis(tcrossprod(b, x)) %*% x - rep(mtcars$am %*% x, each = nrow(b)),
      function(b) {
        rowSums(b^2) / 2 + rowSums(log1p(exp(tcrossprod(b, x)))) - b %*% crossprod(x, mtcars$am)
      },
      3, vectorised = TRUE
    )
  } else {
    model_custom(
      function(b) b + drop(crossprod(x, plogis(x %*% b) - mtcars$am)),
      function(b) sum(b^2) / 2 + sum(log1p(exp(x %*% b))) - sum(mtcars$am * (x %*% b)), 3
    )
  }
}
builders <- list(normal = normal, logistic = logistic)
report("Times faster when vectorised", lapply(builders, function(build) {
  gain <- function(...) {
    time <- function(vectorised) median_seconds(function() lqmc(build(vectorised), seed = 1, ...))
    time(FALSE) / time(TRUE)
  }
  list(default = gain(), m_13 = gain(m = 13), given_step = gain(m = 13, kernel = kernel_mala(0.1)))
}))

density <- function(mean, gradient, potential, ...) {
  list(mean = mean, model = model_custom(gradient, potential, length(mean), ..., vectorised = TRUE))
}
radius <- function(x) sqrt(rowSums(x^2) + 1e-12)
densities <- list(
  student_4 = density(
    numeric(3), function(x) 5 * x / (4 + x^2), function(x) 2.5 * rowSums(log1p(x^2 / 4))
  ),
  joint_student_5 = density(
    numeric(5), function(x) 10 * x / (5 + rowSums(x^2)), function(x) 5 * log1p(rowSums(x^2) / 5)
  ),
  banana = density(
    0:1, function(x) cbind(x[, 1], 0) + (x[, 2] - x[, 1]^2) * cbind(-2 * x[, 1], 1),
    function(x) (x[, 1]^2 + (x[, 2] - x[, 1]^2)^2) / 2
  ),
  ring = density(
    numeric(2), function(x) 9 * (1 - 2 / radius(x)) * x, function(x) 4.5 * (radius(x) - 2)^2
  ),
  lognormal = density(
    exp(c(0.5, 0.5)), function(x) (1 + log(x)) / x, function(x) rowSums(log(x) + log(x)^2 / 2),
    lower = 0
  ),
  inverse_gamma_4 = density(
    c(1, 1), function(x) 5 / x - 3 / x^2, function(x) rowSums(5 * log(x) + 3 / x), lower = 0
  ),
  gamma_0.3 = density(
    rep(0.3, 3), function(x) 1 + 0.7 / x, function(x) rowSums(x + 0.7 * log(x)), lower = 0
  )
)
report("Distances from the truth, in errors, 100 seeds", lapply(densities, function(case) {
  fits <- lapply(1:100, function(seed) suppressWarnings(lqmc(case$model, seed = seed)))
  sound <- vapply(fits, function(fit) startsWith(generics::glance(fit)$verdict, "OK"), NA)
  tables <- do.call(rbind, lapply(fits[sound], function(fit) as.data.frame(summary(fit))))
  distances <- (tables$mean - case$mean) / tables$error
  list(
    warned = mean(!sound), within_3 = mean(abs(distances) < 3), rms = rms(distances),
    worst = max(abs(distances))
  )
}))

# Normals with a correlation of 0.9 between every pair.
report("Equally correlated normals", lapply(c(700, 2000), function(dim) {
  pulled <- function(x) 10 * (x - 0.9 / (0.1 + 0.9 * dim) * rowSums(x))
  model <- model_custom(pulled, function(x) rowSums(x * pulled(x)) / 2, dim, vectorised = TRUE)
  time <- seconds(table <- summary(fit <- lqmc(model, seed = 1)))
  list(
    dim = dim, seconds = time, steps = fit$steps, worst_mean = max(abs(table$mean)),
    worst_error = max(table$error), worst_sd = max(abs(table$sd - 1))
  )
}))
