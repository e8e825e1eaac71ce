#' The experiments of the paper
#'
#' Runs one experiment of Liu (2023). `plot()` of the result draws the paper's figure. Below, N is
#' the number of observations, d the dimension, and h the step size.
#'
#' | `name` | Figure | Experiment |
#' | --- | --- | --- |
#' | `"points"` | 1 | 251 points from the Mersenne Twister and from a small generator |
#' | `"logistic"` | 2, top | Logistic regression, N = 20, d = 10, h = 0.001 |
#' | `"logistic_sgld"` | 2, bottom | The same with N = 100 and minibatches of 10 |
#' | `"linear"` | 3 | Linear regression, N = 20, d = 100, noise variance 1/4, h = 0.001 |
#' | `"crossed"` | 4 | Crossed random effects, 3 x 5; h = 1e-4, 1e-2, and from 1e-2 to 1e-4 |
#' | `"double_well"` | 5 | The double-well potential, h = 0.01 |
#' | `"prediction"` | 6 | Test error of a regression with minibatches of 32 |
#'
#' @section Choices that the paper does not specify:
#' Chains start at 0 and have no burn-in. `m` runs from 10 to 18, or to 14 for `"prediction"`. The
#' double well has h = 0.01. Minibatches are drawn without replacement, using further columns of the
#' driver. With a decreasing step size, the averages are unweighted.
#'
#' The small generator of `"points"` is linear congruential, with the modulus 251. Of the
#' multipliers with full period, it has the one that keeps the points furthest apart. Its 250 pairs
#' and the origin make the 251 points.
#'
#' `"prediction"` splits the data at random into 70% for training, 10% for validation and 20% for
#' testing. It fits a linear regression with standardised predictors, N(0, 1) priors and the
#' least-squares residual standard deviation. For a binary response it fits a logistic regression.
#' The test error is the mean squared error of the prediction from the estimated posterior mean.
#'
#' Both methods use the same step size there. It is the one with the lowest validation error at the
#' largest `m`, among seven from 1/2,000 to 1/2 of the largest step size at which the chain is
#' stable.
#'
#' @param name A string: a name from the table in Details.
#' @param m A vector of whole numbers, or `NULL` for the default range. `"points"` does not use it.
#' @param ... Arguments of [mse_study()] that replace the paper's settings, such as `replicates` (20
#'   by default) or `threads`.
#'
#'   `"prediction"` instead takes a data frame `data` and the name of its `response`, which are
#'   [quakes] and `"mag"` by default. It also takes `replicates` (10), `batch_size` (32), `driver`,
#'   `kernel` and `threads`. If you give a `kernel`, there is no search for a step size.
#' @param data_seed A whole number that fixes the simulated data, or the split into training and
#'   test sets.
#' @inheritParams lqmc
#' @return An `lqmc_study` (see [summary.lqmc_study()]). For `"points"`, an `lqmc_points` object
#'   with `print()`, `plot()` and `as.data.frame()` methods and the element `discrepancy`.
#' @references Liu, S. (2023). Langevin quasi-Monte Carlo. \doi{10.48550/arXiv.2309.12664}
#' @seealso `vignette("paper", package = "lqmc")`
#' @export
#' @examples
#' lqmc_experiment("points", seed = 1)
#' plot(lqmc_experiment("linear", m = 10:13, seed = 1))
#' lqmc_experiment("prediction", m = 10:11, data = faithful, response = "eruptions", seed = 1)
lqmc_experiment <- function(name, m = NULL, ..., seed = NULL, data_seed = 1) {
  check_supplied("name")
  name <- check_choice(name, "name", c("points", names(paper_settings), "prediction"))
  seed <- check_seed(seed)
  data_seed <- check_seed(data_seed)
  if (name == "points") {
    check_dots_empty(...)
    return(points_experiment(seed))
  }
  # The paper's shortest runs have few steps for each uniform of a step. That harms only cross
  # moments, which the paper does not measure, so the warning is given only if they are asked for.
  changes <- list(...)
  muffled <- if ("cross" %in% changes[["integrands"]]) character() else "lqmc_warning_short_period"
  suppressWarnings(classes = muffled, if (name == "prediction") {
    prediction_experiment(..., m = m %||% 10:14, seed = seed, data_seed = data_seed)
  } else {
    mse_experiment(with_seed(data_seed, paper_settings[[name]]()), changes, m %||% 10:18, seed)
  })
}

# Runs mse_study() with the `paper`'s settings, apart from those that the user `changes`.
mse_experiment <- function(paper, changes, m, seed) {
  arguments <- c(changes, paper[setdiff(names(paper), c(names(changes), "title"))])
  study <- do.call(mse_study, c(arguments, list(m = m, seed = seed)), quote = TRUE)
  replace(study, "title", paper$title)
}

paper_settings <- list(
  logistic = function() {
    list(title = "logistic regression, N = 20, d = 10", model = simulated_logistic(20))
  },
  logistic_sgld = function() {
    list(
      title = "logistic regression, N = 100, batches of 10", model = simulated_logistic(100),
      kernel = kernel_ula(0.001, batch_size = 10)
    )
  },
  linear = function() {
    x <- simulated_features(20, 100)
    y <- x %*% stats::rnorm(100) + stats::rnorm(20, sd = 0.5)
    list(title = "linear regression, N = 20, d = 100", model = model_linear(x, y, sigma = 0.5))
  },
  crossed = function() {
    sds <- exp(stats::rnorm(2) / 2)
    means <- stats::rnorm(1) +
      outer(stats::rnorm(3, sd = sds[1]), stats::rnorm(5, sd = sds[2]), "+")
    list(
      title = "crossed random effects", model = model_crossed(means + stats::rnorm(15)),
      integrands = "mean",
      kernel = list(
        "h = 1e-4" = kernel_ula(1e-4), "h = 1e-2" = kernel_ula(1e-2),
        "h from 1e-2 to 1e-4" = kernel_ula(step_decay(1e-2, 1e-4))
      )
    )
  },
  double_well = function() {
    list(title = "double well", model = model_double_well(), kernel = kernel_ula(0.01))
  }
)

# Simulates a matrix with independent N(0, Sigma) rows, where Sigma_ij = 2^-|i - j|.
simulated_features <- function(rows, columns) {
  matrix(stats::rnorm(rows * columns), rows) %*% chol(stats::toeplitz(2^-(seq_len(columns) - 1)))
}

simulated_logistic <- function(rows) {
  x <- simulated_features(rows, 10)
  model_logistic(x, stats::rbinom(rows, 1, stats::plogis(x %*% stats::rnorm(10))))
}
