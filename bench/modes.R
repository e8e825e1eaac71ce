# Default fits of data with outliers, or with a conflicting prior, against importance sampling in
# plain R. Arguments pick kinds.
source("bench/measure.R")
source("tests/testthat/helper-modes.R")

log_uniform <- function(low, high) exp(runif(1, log(low), log(high)))

line_data <- function(rows, slopes = 1) {
  x <- matrix(rnorm(rows * slopes), rows, dimnames = list(NULL, c("x", "x2", "x3")[1:slopes]))
  data.frame(x, y = drop(x %*% c(1, -0.5, 0.3)[1:slopes]) + rnorm(rows, 0, log_uniform(0.15, 1.5)))
}

# Moves a few rows far out in one column, and perhaps off the line as well.
with_leverage <- function(data, column = "x", rows = seq_len(sample(1 + nrow(data) %/% 10, 1))) {
  far <- log_uniform(4, 100) * sample(c(-1, 1), 1)
  data[rows, column] <- far * (1 + sample(c(0, 0.05), 1) * rnorm(length(rows)))
  data$y[rows] <- data$y[rows] + sample(c(0, 0, -0.5), 1) * far
  data
}

# Each makes a problem from R's random numbers, and is tried so many times.
kinds <- list(
  `Student t, outliers in x` = list(50, function() {
    student_problem(y ~ x, with_leverage(line_data(sample(c(12, 20, 40, 100), 1))))
  }),
  `Student t, outliers in two predictors` = list(25, function() {
    data <- with_leverage(line_data(sample(c(30, 60), 1), 3), "x", seq_len(sample(3, 1)))
    student_problem(y ~ x + x2 + x3, with_leverage(data, "x2", 3 + seq_len(sample(3, 1))))
  }),
  `Student t, outliers in y` = list(25, function() {
    data <- line_data(sample(c(12, 20, 40), 1))
    moved <- order(data$x + rnorm(nrow(data)))[seq_len(nrow(data) * runif(1, 0.1, 0.45))]
    data$y[moved] <- data$y[moved] + log_uniform(3, 100)
    student_problem(y ~ x, data)
  }),
  `Student t, an outlier in a small cell` = list(15, function() {
    data <- line_data(30)
    data$f <- factor(seq_len(30) <= sample(2:4, 1))
    data$y[1] <- data$y[1] + log_uniform(3, 30)
    student_problem(y ~ x + f, data)
  }),
  `Student t, outliers in x, mixed` = list(10, function() {
    data <- transform(line_data(40), g = gl(8, 1, 40))
    data$y <- data$y + rnorm(8, 0, 0.3)[data$g]
    student_problem(y ~ x + (1 | g), with_leverage(data))
  }),
  `Gaussian, a conflicting prior` = list(40, function() {
    rows <- sample(c(8, 20, 40), 1)
    data <- if (runif(1) < 0.5) data.frame(y = rnorm(rows)) else data.frame(x = rnorm(rows))
    data$y <- rnorm(rows) + log_uniform(0.7, 8) * if (is.null(data$x)) 1 else data$x
    conflict_problem(data, "gaussian", sample(c(1, 3, 7, Inf), 1), log_uniform(0.005, 0.3))
  }),
  `Poisson or binomial, a conflicting prior` = list(25, function() {
    family <- sample(c("poisson", "binomial"), 1)
    data <- data.frame(x = rnorm(60))
    mean <- get(family)()$linkinv(runif(1, 0.3, 1.2) * data$x * if (family == "poisson") 1 else 2)
    data$y <- if (family == "poisson") rpois(60, mean) else rbinom(60, 1, mean)
    conflict_problem(data, family, sample(c(1, 3, 7), 1), log_uniform(0.002, 0.1))
  }),
  `Zero inflation, zeros far out in x` = list(20, function() {
    data <- data.frame(x = rnorm(40))
    data$y <- rpois(40, exp(1 + runif(1, 0.05, 0.4) * data$x)) * rbinom(40, 1, runif(1, 0.7, 1))
    data[seq_len(sample(6, 1)), ] <- list(log_uniform(5, 60), 0)
    zeros_problem(data)
  }),
  `Meta-analysis, an outlying study` = list(30, function() {
    count <- sample(3:8, 1)
    se <- c(log_uniform(0.3, 1), rep(log_uniform(0.01, 0.2), count - 1))
    y <- rnorm(count, 0.1, se) + c(se[1] * runif(1, 3, 8), numeric(count - 1))
    groups_problem(data.frame(y, se, g = seq_len(count)), "gaussian", log_uniform(0.2, 1))
  }),
  `An outlying group` = list(40, function() {
    family <- sample(c("gaussian", "poisson"), 1)
    data <- data.frame(g = gl(sample(4:8, 1), 6))
    eta <- runif(1, 1, 2.5) * (data$g == 1)
    data$y <- if (family == "poisson") {
      rpois(nrow(data), exp(1 + eta / 2))
    } else {
      rnorm(nrow(data), 1.5 * eta)
    }
    groups_problem(data, family, log_uniform(0.2, 1))
  })
)

try_one <- function(seed, kind) {
  set.seed(seed)
  problem <- kinds[[kind]][[2]]()
  reference <- importance_summary(problem, if (endsWith(kind, "with groups")) 4e4 else 2e5)
  time <- seconds(fit <- fit_case(problem$arguments, seed = seed))
  cbind(
    figure_distances(fit, reference), kind = kind, seed = seed, seconds = time,
    ok = !has_warned(fit), mixed = fit$kernel$kind == "mixture"
  )
}

# Every posterior here has a mean and an sd, so a figure that is NA is wrong too.
is_wrong <- function(found) {
  found$ok & !(abs(found$distance) <= pmax(5 * found$error, 0.02)) %in% TRUE
}

mode_figures <- function(found) {
  fits <- found[!duplicated(found[c("kind", "seed")]), ]
  means <- found[found$ok & found$figure == "mean", ]
  list(
    Fits = nrow(fits), `Sampled as a mixture` = sum(fits$mixed), Warned = sum(!fits$ok),
    `"OK" but wrong` = nrow(unique(found[is_wrong(found), c("kind", "seed")])),
    `Means within 3 MCSEs` = percent(mean(abs(means$distance) < 3 * means$error)),
    `Seconds: typical` = median(fits$seconds), Worst = max(fits$seconds)
  )
}

# The search for modes was developed on the seeds below 1,000.
found <- lapply(setNames(nm = names(chosen(kinds))), function(kind) {
  do.call(rbind, on_cores(1000 + seq_len(kinds[[kind]][[1]]), try_one, kind))
})
every <- do.call(rbind, unname(found))
print(every[is_wrong(every), ], digits = 3)
publish("modes", lapply(c(found, list(`**All**` = every)), mode_figures), "Kind")
stopifnot(!any(is_wrong(every)))
