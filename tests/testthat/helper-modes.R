# Small regressions whose posteriors may have several modes, and their summaries in plain R.
#
# A problem has the `arguments` of lqmc(), the `variables` to compare, a `log_density` of a matrix
# with a row for each point, `starts` for its optimiser, and the variables' `values` at such points.
# `shelves` are a centre and a root for any region that has mass but may have no optimum, and
# `shoulders(peak)` gives those that lie beside a peak.

# Importance sampling from Student t's at every optimum that optim() finds. A pilot run sets their
# shares, and each has two wider copies.
importance_summary <- function(problem, count = 2e5) {
  peaks <- distinct_optima(problem)
  shoulders <- if (!is.null(problem$shoulders)) do.call(c, lapply(peaks, problem$shoulders))
  peaks <- c(peaks, shoulders, problem$shelves)
  parts <- unlist(lapply(c(1.1, 3, 8), function(widening) {
    lapply(peaks, function(peak) replace(peak, "root", list(widening * peak$root)))
  }), recursive = FALSE)
  pilot <- weighted_sample(problem, parts, rep(1, length(parts)), count / 8)
  shares <- tapply(pilot$weights, factor(pilot$part, seq_along(parts)), sum, default = 0)
  found <- weighted_sample(problem, parts, sqrt(shares) + 0.05, count)
  weights <- found$weights
  values <- problem$values(found$points)
  do.call(rbind, lapply(seq_along(problem$variables), function(j) {
    x <- ifelse(weights > 1e-14, values[, j], 0)
    mean <- sum(weights * x)
    sd <- sqrt(sum(weights * (x - mean)^2))
    sorted <- order(x)
    quantile <- function(p) x[sorted][findInterval(p, cumsum(weights[sorted])) + 1]
    end_se <- function(p) {
      se <- sqrt(sum(weights^2 * ((x <= quantile(p)) - p)^2))
      diff(quantile(p + c(-3, 3) * min(se, 0.008))) / 6
    }
    data.frame(
      variable = problem$variables[j], mean = mean, sd = sd, q2.5 = quantile(0.025),
      q97.5 = quantile(0.975), mean_se = sqrt(sum(weights^2 * (x - mean)^2)),
      sd_se = sqrt(sum(weights^2 * ((x - mean)^2 - sd^2)^2)) / (2 * sd),
      q2.5_se = end_se(0.025), q97.5_se = end_se(0.975)
    )
  }))
}

distinct_optima <- function(problem) {
  objective <- function(point) min(-problem$log_density(rbind(point)), 1e100, na.rm = TRUE)
  peaks <- list()
  for (start in problem$starts) {
    scales <- problem$scales(start)
    found <- optim(
      start, objective, method = "BFGS", control = list(maxit = 500, parscale = scales)
    )
    known <- vapply(peaks, function(peak) {
      sum(backsolve(peak$root, found$par - peak$centre, transpose = TRUE)^2) < 1
    }, NA)
    if (any(known)) next
    scales <- problem$scales(found$par)
    hessian <- optimHess(0 * start, function(move) objective(found$par + scales * move))
    root <- tryCatch(chol(solve(hessian) * tcrossprod(scales)), error = function(error) NULL)
    if (is.null(root)) next
    peaks <- c(peaks, list(list(
      centre = found$par, root = root, log_mass = sum(log(diag(root))) - found$value
    )))
  }
  masses <- vapply(peaks, `[[`, 0, "log_mass")
  peaks[masses > max(masses) - 30]
}

weighted_sample <- function(problem, parts, shares, count, df = 3) {
  part <- rep(seq_along(parts), ceiling(count * shares / sum(shares)))
  shares <- tabulate(part) / length(part)
  dim <- length(parts[[1]]$centre)
  points <- matrix(rnorm(length(part) * dim), ncol = dim) / sqrt(rchisq(length(part), df) / df)
  for (k in seq_along(parts)) {
    moves <- points[part == k, , drop = FALSE] %*% parts[[k]]$root
    points[part == k, ] <- sweep(moves, 2, parts[[k]]$centre, "+")
  }
  proposal <- Reduce(`+`, Map(function(one, share) {
    squares <- colSums(backsolve(one$root, t(points) - one$centre, transpose = TRUE)^2)
    share / prod(diag(one$root)) * (1 + squares / df)^(-(df + dim) / 2)
  }, parts, shares))
  blocks <- split(seq_along(part), seq_along(part) %/% 4000)
  logs <- unlist(lapply(blocks, function(rows) {
    suppressWarnings(problem$log_density(points[rows, , drop = FALSE]))
  }), use.names = FALSE) - log(proposal)
  logs[!is.finite(logs)] <- -Inf
  list(points = points, part = part, weights = proportions(exp(logs - max(logs))))
}

# For each figure of a fit: its `distance` from the reference, and the `error` of that, in sds.
figure_distances <- function(fit, reference) {
  table <- summary(fit, reference$variable, errors = TRUE)
  own_errors <- c(mean = "error", sd = "sd_error", q2.5 = "q2.5_error", q97.5 = "q97.5_error")
  do.call(rbind, lapply(names(own_errors), function(figure) {
    data.frame(
      variable = reference$variable, figure = figure,
      distance = (table[[figure]] - reference[[figure]]) / reference$sd,
      error = sqrt(table[[own_errors[[figure]]]]^2 + reference[[paste0(figure, "_se")]]^2) /
        reference$sd
    )
  }))
}

spread_of <- function(x) sqrt(mean((x - mean(x))^2))

# The priors are scaled by the spread of each column, which outliers inflate, so that they compete
# with the robust mode. With a column `g`, each of its levels has an effect, summed over a grid.
student_problem <- function(formula, data) {
  x <- model.matrix(fixed_part(formula), data)
  y <- data$y
  size <- ncol(x)
  spread <- spread_of(y)
  grouped <- !is.null(data$g)
  scales <- 2.5 * spread / apply(x[, -1, drop = FALSE], 2, spread_of)
  rows <- function(residuals, sigma, nu) {
    lgamma((nu + 1) / 2) - lgamma(nu / 2) - log(nu) / 2 - log(sigma) -
      (nu + 1) / 2 * log1p((residuals / sigma)^2 / nu)
  }
  log_density <- function(points) {
    coefficients <- points[, seq_len(size), drop = FALSE]
    sigma <- exp(points[, size + 1])
    nu <- 1 + exp(points[, size + 2])
    residuals <- tcrossprod(coefficients, x) - rep(y, each = nrow(points))
    likelihood <- if (grouped) {
      sd <- exp(points[, size + 3])
      over_effects(function(z) rows(residuals + z * sd, sigma, nu), data$g) - sd / spread + log(sd)
    } else {
      rowSums(rows(residuals, sigma, nu))
    }
    likelihood + dnorm(drop(coefficients %*% colMeans(x)), mean(y), 2.5 * spread, log = TRUE) -
      drop(coefficients[, -1, drop = FALSE]^2 %*% scales^-2) / 2 - sigma / spread + log(sigma) +
      dgamma(nu, 2, 0.1, log = TRUE) + log(nu - 1)
  }
  subsets <- c(list(seq_along(y)), replicate(40, sample(length(y), size), simplify = FALSE))
  leverages <- rank(-hat(x, FALSE), ties.method = "first")
  subsets <- c(subsets, lapply(1:8, function(k) unique(c(which(leverages == k), subsets[[k + 1]]))))
  starts <- lapply(if (grouped) subsets[1:6] else subsets, function(some) {
    coefficients <- qr.coef(qr(x[some, , drop = FALSE]), y[some])
    coefficients[is.na(coefficients)] <- 0
    scale <- log(median(abs(y - x %*% coefficients)) + 1e-3 * spread)
    unname(c(coefficients, scale, if (length(some) == length(y)) 3 else 0, if (grouped) scale - 1))
  })
  list(
    arguments = list(
      formula, data, "student", prior = prior_normal(0, scales),
      prior_intercept = prior_normal(mean(y), 2.5 * spread, centred = TRUE),
      prior_sigma = prior_exponential(1 / spread), prior_aux = prior_gamma(2, 0.1),
      prior_sd = if (grouped) prior_exponential(1 / spread)
    ),
    log_density = log_density, starts = starts,
    variables = c(colnames(x), "sigma", "nu", if (grouped) "sd_g__Intercept"),
    shoulders = function(peak) leverage_shoulders(peak, x, exp(peak$centre[size + 1])),
    scales = function(point) {
      c(exp(point[size + 1]) / sqrt(colSums(x^2)), rep(0.3, 2 + grouped))
    },
    values = function(points) {
      cbind(points[, seq_len(size)], exp(points[, -seq_len(size)]) + rep(
        c(0, 1, if (grouped) 0), each = nrow(points)
      ))
    }
  )
}

# A far row makes a narrow peak in its slope, on a base as wide as the other rows leave it.
leverage_shoulders <- function(peak, x, sigma) {
  usual <- apply(x, 2, mad)
  lapply(which(usual > 0 & apply(x, 2, sd) > 2 * usual), function(j) {
    base <- replace(0 * peak$centre, j, 2 * sigma / usual[j] / sqrt(nrow(x)))
    replace(peak, "root", list(chol(crossprod(rbind(peak$root, base)))))
  })
}

# `log_rows(z)` is point x row, where every level's standardised effect is z.
over_effects <- function(log_rows, level, nodes = seq(-5, 5, by = 0.25)) {
  members <- outer(level, unique(level), "==")
  logs <- lapply(nodes, function(z) log_rows(z) %*% members - z^2 / 2)
  largest <- do.call(pmax, logs)
  rowSums(largest + log(Reduce(`+`, lapply(logs, function(one) exp(one - largest)))))
}

# `y ~ x` with a tight prior at 0 on the slope, or on the intercept if there is no `x`.
conflict_problem <- function(data, family, df, scale) {
  x <- cbind("(Intercept)" = rep(1, nrow(data)), x = data$x)
  size <- ncol(x)
  has_sigma <- family == "gaussian"
  tight <- if (is.finite(df)) prior_student_t(df, 0, scale) else prior_normal(0, scale)
  log_density <- function(points) {
    eta <- tcrossprod(points[, seq_len(size), drop = FALSE], x)
    y <- rep(data$y, each = nrow(points))
    sigma <- exp(points[, ncol(points)])
    rowSums(switch(family,
      gaussian = -log(sigma) - ((y - eta) / sigma)^2 / 2,
      poisson = y * eta - exp(eta),
      binomial = y * eta - log1p(exp(eta))
    )) + dt(points[, size] / scale, df, log = TRUE) - (size > 1) * points[, 1]^2 / 50 +
      if (has_sigma) dt(sigma / 5, 3, log = TRUE) + log(sigma) else 0
  }
  free <- glm.fit(x, data$y, family = get(family)())
  held <- c(if (size > 1) free$coefficients[1], 0)
  list(
    arguments = list(
      if (size > 1) y ~ x else y ~ 1, data, family, prior = if (size > 1) tight,
      prior_intercept = if (size > 1) prior_normal(0, 5) else tight,
      prior_sigma = if (has_sigma) prior_student_t(3, 0, 5)
    ),
    variables = c(colnames(x), if (has_sigma) "sigma"), log_density = log_density,
    starts = lapply(list(free$coefficients, held), function(start) {
      unname(c(start, if (has_sigma) log(sqrt(mean((data$y - x %*% start)^2)))))
    }),
    shelves = if (!has_sigma) {
      list(list(centre = free$coefficients, root = chol(solve(crossprod(x, free$weights * x)))))
    },
    scales = function(point) {
      c(if (size > 1) 0.1, min(0.1, scale + abs(point[size])), if (has_sigma) 0.1)
    },
    values = function(points) cbind(points[, seq_len(size)], if (has_sigma) exp(points[, size + 1]))
  )
}

# A zero-inflated Poisson `y ~ x`.
zeros_problem <- function(data) {
  zero <- data$y == 0
  log_density <- function(points) {
    eta <- points[, 1] + outer(points[, 2], data$x)
    zi <- plogis(points[, 3])
    counts <- eta[, !zero, drop = FALSE]
    rowSums(log(zi + (1 - zi) * exp(-exp(eta[, zero, drop = FALSE])))) + sum(!zero) * log1p(-zi) +
      drop(counts %*% data$y[!zero]) - rowSums(exp(counts)) - points[, 1]^2 / 50 -
      points[, 2]^2 / 2 + dlogis(points[, 3], log = TRUE)
  }
  list(
    arguments = list(
      y ~ x, data, "zero_inflated_poisson", prior = prior_normal(0, 1),
      prior_intercept = prior_normal(0, 5)
    ),
    variables = c("(Intercept)", "x", "zi"), log_density = log_density,
    starts = lapply(seq(-1, 1, by = 0.25), function(slope) c(log(mean(data$y)), slope, -1)),
    scales = function(point) c(0.1, 0.01, 0.3),
    values = function(points) cbind(points[, 1:2], plogis(points[, 3]))
  )
}

# `y ~ (1 | g)`: with known standard errors `se`, or Gaussian with equal groups, or Poisson.
groups_problem <- function(data, family, sd_scale) {
  known <- !is.null(data$se)
  has_sigma <- family == "gaussian" && !known
  means <- as.vector(tapply(data$y, data$g, mean))
  size <- nrow(data) / length(means)
  within <- sum((data$y - means[data$g])^2)
  log_density <- function(points) {
    sd <- exp(points[, 2])
    sigma <- exp(points[, ncol(points)])
    likelihood <- if (family == "poisson") {
      over_effects(function(z) {
        outer(points[, 1] + z * sd, size * means) - size * exp(points[, 1] + z * sd)
      }, seq_along(means), seq(-6, 6, by = 0.1))
    } else {
      variances <- sd^2 +
        if (known) outer(0 * sd, data$se^2, "+") else outer(sigma^2, 0 * means + 1 / size)
      -rowSums(log(variances) + outer(points[, 1], means, "-")^2 / variances) / 2
    }
    likelihood - points[, 1]^2 / 8 - (sd / sd_scale)^2 / 2 + log(sd) +
      if (has_sigma) {
        (1 - nrow(data) + length(means)) * log(sigma) - within / 2 / sigma^2 - sigma
      } else {
        0
      }
  }
  list(
    arguments = list(
      y ~ (1 | g), data, family, se = data$se, prior_intercept = prior_normal(0, 2),
      prior_sd = prior_normal(0, sd_scale), prior_sigma = if (has_sigma) prior_exponential(1)
    ),
    variables = c("(Intercept)", "sd_g__Intercept", if (has_sigma) "sigma"),
    log_density = log_density,
    starts = lapply(c(-5, -2, 0, 1), function(sd) c(0.5, sd, if (has_sigma) 0)),
    scales = function(point) 0.1 + 0 * point,
    shelves = lapply(c(-4, -2, -0.5), function(log_sd) {
      typical <- weighted.mean(data$y, if (known) data$se^-2 else rep(1, nrow(data)))
      list(
        centre = c(if (family == "poisson") log(typical) else typical, log_sd, if (has_sigma) 0.3),
        root = diag(c(exp(log_sd) + 0.1 * !known, 1, if (has_sigma) 0.15))
      )
    }),
    values = function(points) cbind(points[, 1], exp(points[, -1]))
  )
}

# The fit must say "OK", and each figure must be within five errors of the reference.
expect_right_posterior <- function(problem, ..., count = 6e4) {
  reference <- withr::with_seed(1, importance_summary(problem, count))
  fit <- expect_silent(do.call(lqmc, c(problem$arguments, list(seed = 1, ...))))
  found <- figure_distances(fit, reference)
  expect_near(found$distance, 0, 5 * found$error)
  invisible(fit)
}
