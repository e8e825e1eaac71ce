# The C core: against a scalar loop, against the core's peak, on two threads, and in memory.
source("bench/measure.R")
load_c("bench/scalar-loop.c")

pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
x <- cbind(1, scale(pima[1:7]))
y <- as.numeric(pima$type == "Yes")
algorithm_1 <- function(chains, m = 14, threads = 1) {
  lqmc(
    model_logistic(x, y), m = m, chains = chains, kernel = kernel_ula(0.001),
    driver = driver_cud("chen", "rotation"), init = 0, warmup = 0, seed = 1, threads = threads
  )
}

# The baseline is handed its uniforms ready made, and is checked to do the same work.
u <- t(cud_matrix(14, 8))
shift <- (cud_matrix(14, 8, shift = "rotation", seed = 1)[1, ] - u[, 1]) %% 1
scalar_chain <- function() {
  .C(
    "scalar_loop", t(x), y, c(dim(x), ncol(u)), 0.001, u, shift, numeric(8), numeric(8), draws = u
  )$draws
}
stopifnot(max(abs(t(scalar_chain()) - as.array(algorithm_1(8))[, 1, ])) < 1e-9)
scalar <- median_seconds(function() for (chain in 1:8) scalar_chain())
paths <- lqmc_capabilities()$paths
report("Pima, m = 14, one thread", lapply(setNames(nm = paths), function(path) {
  withr::local_options(lqmc.path = path)
  eight <- median_seconds(function() algorithm_1(8))
  one <- median_seconds(function() algorithm_1(1))
  list(
    scalar_loop = scalar, eight_chains = eight, speed_up = scalar / eight,
    one_over_eight = one / eight
  )
}))

# Only the two matrix-vector products count as work, though the time includes the logistic function,
# the normals and the sums.
path <- lqmc_capabilities()$path
if (startsWith(path, "avx")) {
  load_c("bench/fma-peak.c")
  lanes <- c(avx2 = 4, avx512 = 8)[[path]]
  peak <- 24 * lanes * 5e7 / median_seconds(function() .C(paste0("peak_", path), 50000000L, 0.5))
  shapes <- list(c(532, 8), c(2000, 20), c(2000, 100), c(2000, 500))
  report("Logistic gradient, 8 chains", lapply(shapes, function(shape) {
    set.seed(1)
    model <- model_logistic(matrix(rnorm(prod(shape)), shape[1]), rbinom(shape[1], 1, 0.5))
    m <- max(9, round(log2(6e8 / prod(shape))))
    time <- median_seconds(function() {
      suppressWarnings(lqmc(model, m, 8, kernel_ula(1e-4), warmup = 0, seed = 1, max_draws = 4))
    })
    flops <- 4 * prod(shape) * 8 * (2^m - 1) / time
    list(N = shape[1], d = shape[2], gflops = flops / 1e9, peak = peak / 1e9, share = flops / peak)
  }))
}

runs <- list(
  "Algorithm 1, Pima, m = 18, 8 chains" = function(threads) algorithm_1(8, 18, threads),
  "Algorithm 1, Pima, m = 17, 16 chains" = function(threads) algorithm_1(16, 17, threads),
  "default fit, VerbAgg" = function(threads) {
    lqmc(
      r2 ~ Anger + btype + (1 | id) + (1 | item), lme4::VerbAgg, binomial(), seed = 1,
      threads = threads
    )
  }
)
report("Two threads", lapply(runs, function(run) {
  times <- apply(replicate(5, c(seconds(run(1)), seconds(run(2)))), 1, median)
  list(one = times[1], two = times[2], speed_up = times[1] / times[2])
}))

report("Peak memory of the R process, d = 100, 8 chains", lapply(c(18, 22, 24), function(m) {
  c(m = m, in_fresh_r(eval(bquote(function() .(m))), function(m) {
    model <- model_linear(matrix(rnorm(2000), 20), rnorm(20), sigma = 0.5)
    list(stored = nrow(lqmc(model, m, 8, kernel_ula(0.001), seed = 1)$draws))
  }))
}))
