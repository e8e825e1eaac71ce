# Large spatial models and a large pedigree, each in a fresh R, beside mgcv with REML. The data are
# simulated. Arguments pick models.
source("bench/measure.R")

# Each function returns the `case` for lqmc(), the true linear predictor `eta`, and any `peer`.
areas <- function() {
  set.seed(1)
  id <- matrix(1:3025, 55)
  edges <- rbind(
    cbind(c(id[-55, ]), c(id[-1, ])), cbind(c(id[, -55]), c(id[, -1])),
    cbind(c(id[-55, -55]), c(id[-1, -1]))
  )
  map <- Matrix::sparseMatrix(c(edges), c(edges[, 2:1]), x = 1, dimnames = list(c(id), c(id)))
  penalty <- Matrix::Diagonal(x = Matrix::rowSums(map) + 1e-6) - map
  field <- as.vector(Matrix::solve(Matrix::chol(Matrix::forceSymmetric(penalty)), rnorm(3025)))
  d <- data.frame(area = factor(c(id)), x = rnorm(3025), exposure = log(rgamma(3025, 4, 0.2)))
  eta <- d$exposure + 0.2 * d$x + 0.6 * (field - mean(field)) + 0.15 * rnorm(3025)
  d$y <- rpois(3025, exp(eta))
  neighbours <- split(c(edges[, 2:1]), c(edges)) # nolint: object_usage_linter.
  list(
    case = list(y ~ x + offset(exposure) + car(map, gr = area), d, poisson), eta = eta,
    peer = list(
      y ~ x + offset(exposure) + s(area, bs = "mrf", xt = list(nb = neighbours), k = 500), poisson,
      d
    )
  )
}

# A Matern 3/2 field with a range of 0.2, as a sum of waves whose frequencies have a t distribution.
locations <- function() {
  set.seed(1)
  d <- data.frame(a = runif(1e4), b = runif(1e4), x = rnorm(1e4))
  eta <- d$x
  for (wave in 1:2000) {
    frequency <- rnorm(2) / sqrt(rchisq(1, 3) / 3) / 0.2
    eta <- eta + rnorm(1, 0, sqrt(1 / 1000)) * cos(
      frequency[1] * d$a + frequency[2] * d$b + runif(1, 0, 2 * pi)
    )
  }
  d$y <- rnorm(1e4, eta, 0.5)
  list(
    case = list(y ~ x + gp(a, b), d), eta = eta,
    peer = list(y ~ x + s(a, b, bs = "gp", k = 400), gaussian, d)
  )
}

# Ten generations of 2,000 animals, with 40 sires in each. The small amount of inbreeding is
# ignored.
pedigree <- function() {
  set.seed(1)
  born <- 2001:20000
  before <- (born - 1) %/% 2000 * 2000 - 2000
  parents <- before + c(sample(40, 18000, TRUE), 1000 + sample(1000, 18000, TRUE))
  root <- (Matrix::Diagonal(20000) - Matrix::sparseMatrix(
    c(born, born), parents, x = 0.5, dims = c(20000, 20000)
  )) *
    rep(c(1, sqrt(2)), c(2000, 18000))
  inverse <- `dimnames<-`(Matrix::crossprod(root), list(1:20000, 1:20000))
  d <- data.frame(animal = born, x = rnorm(18000))
  eta <- d$x + 0.7 * as.vector(Matrix::solve(root, rnorm(20000)))[born]
  d$y <- rnorm(18000, eta)
  list(case = list(y ~ x + (1 | animal), d, precisions = list(animal = inverse)), eta = eta)
}

ours <- function(input) {
  fit <- do.call(lqmc, c(input$case, seed = 1, threads = 1))
  list(error = sqrt(mean((predict(fit) - input$eta)^2)))
}
theirs <- function(input) {
  fit <- do.call(mgcv::gam, c(input$peer, method = "REML"))
  list(error = sqrt(mean((fit$linear.predictors - input$eta)^2)))
}

fields <- chosen(list(
  `Poisson BYM2, 3,025 areas` = areas, `Matern field, 10,000 locations` = locations,
  `Animal model, 20,000 animals` = pedigree
))
publish("fields", lapply(fields, function(prepare) {
  sides <- on_cores(
    list(ours, theirs)[c(TRUE, !identical(prepare, pedigree))], in_fresh_r, prepare = prepare
  )
  peer <- if (length(sides) > 1) sides[[2]] else list(seconds = NA, error = NA)
  list(
    Seconds = sides[[1]]$seconds, `mgcv's` = peer$seconds, `Memory added, MB` = sides[[1]]$added_mb,
    `Error of the linear predictor` = sides[[1]]$error, `mgcv's` = peer$error
  )
}))
