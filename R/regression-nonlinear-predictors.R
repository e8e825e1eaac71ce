# Finds starting values for the coefficients of a nonlinear formula. Nonlinear least squares on the
# link scale, ignoring random effects, is cheap enough to run from many starts.

# Fits each nonlinear response by least squares from many starts. The local optima (fitted curves)
# are stored in `response$curves`, best first, and the best sets the response's starting values.
# `init` is NULL, or has a column for each of the user's starts.
with_nls_fits <- function(problem, init = NULL) {
  problem$responses <- lapply(problem$responses, function(response) {
    if (!is_nonlinear(response$data)) {
      return(response)
    }
    squares <- nls_problem(problem, response)
    starts <- cbind(
      unique(init, MARGIN = 2)[response$columns[squares$columns], , drop = FALSE],
      nls_starting_values(squares)
    )
    response$curves <- if (problem$model$design$prior_only) {
      list(list(columns = squares$columns, coefficients = squares$location, sigma = 1))
    } else {
      best_nls_fits(squares, starts)
    }
    start_at_nls_fit(response, response$curves[[1]])
  })
  problem
}

# The least-squares search uses at most this many observations, which is enough to distinguish the
# optima and keeps each step to a few milliseconds.
max_nls_rows <- 1000

# Returns the weighted least-squares problem for the mean of a nonlinear response. The functions
# below receive it as `squares`. Its `y` and `weight` are the working response and weights of
# iteratively reweighted least squares, and `columns` indexes the coefficients that affect the mean.
nls_problem <- function(problem, response) {
  family <- response$family
  data <- replace(response$data, "terms", list(list()))
  informative <- which(data$frequency > 0)
  if (length(informative) > max_nls_rows) {
    data <- subset_rows(data, informative[thinned_steps(length(informative), max_nls_rows, 0)])
    data$frequency <- data$frequency * sum(response$data$frequency) / sum(data$frequency)
  } else if (length(informative) > 0) {
    data <- subset_rows(data, informative)
  }
  means <- seq_len(mu_predictor_count(family))
  curvature <- starting_curvature(without_nonlinear_formula(data), family)
  information <- vapply(means, diagonal_information, data$frequency, curvature = curvature)
  columns <- which(predictor_table(data, family)$target[data$predictor] %in% means)
  whole <- response$columns[columns]
  list(
    data = data, family = family, columns = columns, weight = c(data$frequency * information),
    y = c(curvature$linear[, means] + curvature$score[, means] / information + data$offset),
    # Whether the family has a dispersion parameter, which is then estimated from the residuals.
    scaled = (family$plain %||% family)$scaling != 0 && is.null(data$se),
    priors = problem$priors[, whole, drop = FALSE], location = problem$priors["location", whole],
    combinations = prior_combination_matrix(problem)[whole, whole, drop = FALSE],
    ends = problem$model$table[problem$order[whole], c("lower", "upper")]
  )
}

# Returns a matrix with a column for each start: the initial values of any self-starting model, the
# prior locations, and draws from the priors. The priors may be far too wide, so most of the draws
# are shrunk towards the prior locations.
nls_starting_values <- function(squares, count = 22) {
  data <- squares$data
  owner <- data$predictor[squares$columns]
  # These coefficients make each nonlinear parameter equal to 1 for every observation.
  constant <- unsplit(lapply(split(squares$columns, owner), function(columns) {
    least_squares(data$x[, columns, drop = FALSE], rep(1, nrow(data$x)), 1)
  }), owner)
  leading <- match(owner, owner)
  noise <- random_normals(length(owner), count, 0, streams$modes)[leading, , drop = FALSE]
  widths <- outer(squares$priors["scale", leading], rep_len(c(1, 0.3, 1, 0.03, 0.003), count))
  names <- predictor_table(data, squares$family)$name[owner]
  self_started <- lapply(self_start_values(squares), function(values) {
    ifelse(names %in% names(values), constant * values[names], squares$location)
  })
  cbind(do.call(cbind, self_started), squares$location + cbind(0, constant * widths * noise))
}

# Returns the initial values from stats::getInitial() for each self-starting model in the formula.
self_start_values <- function(squares, expression = squares$data$expression$call) {
  if (!is.call(expression)) {
    return(list())
  }
  if (!is_call_to(expression, self_starting_models)) {
    return(do.call(c, lapply(as.list(expression)[-1], self_start_values, squares = squares)))
  }
  data <- squares$data
  rows <- data.frame(data$covariates, .y = squares$y[seq_along(data$offset)] - data$offset)
  renamed <- stats::setNames(lapply(names(rows), as.name), c(colnames(data$covariates), ".y"))
  formula <- eval(
    call("~", quote(.y), do.call(substitute, list(expression, renamed))), asNamespace("stats")
  )
  values <- try_or_null(suppressWarnings(unlist(stats::getInitial(formula, rows))))
  if (is_numbers(values)) list(values) else list()
}

# Evaluates the least-squares problem at each column of `coefficients`. Each result has the negative
# log posterior (`potential`), and the `score` and `information` for a Gauss-Newton step.
evaluate_nls_fits <- function(squares, coefficients) {
  data <- squares$data
  family <- squares$family
  ends <- interior_prior_bounds(squares)
  coefficients <- pmin(pmax(coefficients, ends$lower), ends$upper)
  x <- data$x[, squares$columns, drop = FALSE]
  owner <- data$predictor[squares$columns]
  eta <- do.call(rbind, lapply(seq_len(predictor_count(data, family)), function(k) {
    x[, owner == k, drop = FALSE] %*% coefficients[owner == k, , drop = FALSE]
  })) + c(predictor_offsets(data, family))
  at <- expression_at(data, family, eta)
  means <- seq_len(mu_predictor_count(family))
  residuals <- squares$y - t(matrix(at[, , means], ncol(eta)))
  at[, , means] <- 1
  # A categorical response has a copy of the observations for each category's linear predictor.
  copies <- rep(seq_len(nrow(x)), length(means))
  x <- x[copies, , drop = FALSE] *
    outer(rep(means, each = nrow(x)), predictor_table(data, family)$target[owner], "==")
  count <- sum(data$frequency)
  sums <- colSums(squares$weight * residuals^2) + 1e-30 * sum(squares$weight * squares$y^2) + 1e-300
  precision <- if (squares$scaled) count / sums else 1 + 0 * sums
  prior <- nls_prior_penalty(squares, coefficients)
  lapply(seq_len(ncol(eta)), function(s) {
    jacobian <- x * at[s, copies, owner]
    weighted <- precision[s] * squares$weight * jacobian
    root <- prior$roots[, s] * squares$combinations
    curve <- list(
      coefficients = coefficients[, s], residuals = residuals[, s],
      potential = prior$potential[s] + (if (squares$scaled) count * log(sums[s]) else sums[s]) / 2,
      score = drop(
        crossprod(weighted, residuals[, s]) -
          crossprod(root, prior$roots[, s] * prior$distances[, s])
      ),
      information = crossprod(weighted, jacobian) + crossprod(root)
    )
    # A coefficient is held fixed if it is at a bound and its score points outwards.
    bound <- ifelse(curve$score > 0, ends$upper, ends$lower)
    replace(curve, "moves", list(curve$coefficients != bound))
  })
}

# Returns limits just inside the priors' bounds, since a formula is often undefined on a bound.
interior_prior_bounds <- function(squares) {
  ends <- squares$ends
  margin <- 1e-6 * pmin(ends$upper - ends$lower, squares$priors["scale", ])
  list(lower = ends$lower + margin, upper = ends$upper - margin)
}

# Evaluates the priors at each column of `coefficients`. Returns the negative log density
# (`potential`), the signed `distances` from the prior locations, and the square roots of the prior
# precisions (`roots`). For a Student t prior, the precision is that of the normal prior whose log
# density has the same gradient at that point.
nls_prior_penalty <- function(squares, coefficients) {
  table <- squares$priors
  distances <- squares$combinations %*% coefficients - squares$location
  squared <- (distances / table["scale", ])^2 * (table["kind", ] > 0)
  heavy <- matrix(is_student_t(table), nrow(squared), ncol(squared))
  df <- table["df", ]
  list(
    distances = distances,
    potential = colSums(ifelse(heavy, (df + 1) * log1p(squared / df), squared)) / 2,
    roots = sqrt(ifelse(heavy, (df + 1) / (df + squared), 1)) * (table["kind", ] > 0) /
      table["scale", ]
  )
}

is_finite_nls_fit <- function(curve) is_numbers(c(curve$potential, curve$score, curve$information))

levenberg_marquardt_step <- function(curve, damping) {
  scale <- sqrt(diag(curve$information)) + 1e-150
  matrix <- curve$information / tcrossprod(scale) + diag(damping + 1e-12, length(scale))
  matrix[outer(curve$moves, curve$moves) == 0 & row(matrix) != col(matrix)] <- 0
  solve(matrix, curve$moves * curve$score / scale, tol = 0) / scale
}

# Runs the Levenberg-Marquardt method from all starts together. Most runs soon converge on the same
# optimum, and only one of those is continued.
run_levenberg_marquardt <- function(squares, curves, iterations = 200) {
  damping <- rep(0.01, length(curves))
  going <- seq_along(curves)
  kept <- going
  for (iteration in seq_len(iterations)) {
    if (length(going) == 0) break
    steps <- Map(levenberg_marquardt_step, curves[going], damping[going])
    tried <- evaluate_nls_fits(squares, do.call(cbind, Map(function(curve, step) {
      curve$coefficients + step
    }, curves[going], steps)))
    gains <- unlist(Map(function(old, new) {
      if (is_finite_nls_fit(new)) old$potential - new$potential else -Inf
    }, curves[going], tried))
    curves[going[gains > 0]] <- tried[gains > 0]
    settled <- abs(gains) < 1e-3 & damping[going] < 0.02 | damping[going] > 1e8
    damping[going] <- damping[going] * ifelse(gains > 0, 0.1, 10)
    going <- going[!settled]
    if (iteration %% 4 == 0) {
      # From iteration 40, a run is dropped if its log density is far below the best run's, since it
      # is probably stuck in a flat region. The gap allowed (`reach`) narrows with each iteration.
      kept <- distinct_nls_fits(curves, kept, reach = if (iteration < 40) Inf else 4e4 / iteration)
      going <- intersect(going, kept)
    }
  }
  curves[distinct_nls_fits(curves, kept, max_nls_density_gap)]
}

# A least-squares optimum is not used to start a search for a posterior mode if its log density is
# this far below that of the best optimum.
max_nls_density_gap <- 25

# Returns the indices in `among` of the distinct fits, best first. A fit is kept if its log density
# is within `reach` of the best, and its Mahalanobis distance from every better fit is at least 1.
distinct_nls_fits <- function(curves, among, reach) {
  potentials <- vapply(curves[among], `[[`, 0, "potential")
  among <- among[order(potentials)][sort(potentials) <= min(potentials) + reach]
  unlist(distinct_optima(as.list(among), function(known, other) {
    apart <- curves[[other]]$coefficients - curves[[known]]$coefficients
    sum(apart * (curves[[known]]$information %*% apart)) < 1
  }))
}

# Many formulas are unchanged when parameters change sign or when two are swapped, as `a` and `b`
# can be in exp(a * x) + exp(b * x). Each such symmetry gives another optimum. Applies these changes
# to the fit `curve`, and returns up to `most` of the results that are plausible under the priors.
symmetric_nls_fits <- function(squares, curve, most = 32) {
  owner <- squares$data$predictor[squares$columns]
  blocks <- split(seq_along(owner), owner)
  pairs <- asplit(which(upper.tri(diag(length(blocks)), diag = TRUE), arr.ind = TRUE), 1)
  values <- curve$coefficients
  images <- do.call(cbind, lapply(pairs, function(pair) {
    both <- unlist(blocks[pair])
    leading <- vapply(blocks[pair], min, 0L)
    cbind(replace(values, both, -values[both]), replace(values, leading, values[rev(leading)]))
  }))
  images <- unique(cbind(values, -values, images), MARGIN = 2)
  penalties <- nls_prior_penalty(squares, images)$potential
  penalties[colSums(images < squares$ends$lower | images > squares$ends$upper) > 0] <- Inf
  allowed <- setdiff(order(penalties), c(1, which(penalties > penalties[1] + max_nls_density_gap)))
  if (length(allowed) > 0) {
    images <- images[, utils::head(allowed, most), drop = FALSE]
    Filter(is_finite_nls_fit, evaluate_nls_fits(squares, unname(images)))
  }
}

best_nls_fits <- function(squares, starts, most = 6) {
  curves <- Filter(is_finite_nls_fit, evaluate_nls_fits(squares, starts))
  if (length(curves) == 0) {
    abort(
      "divergence", "The nonlinear formula is not finite at the centre of its priors, nor at any of
                     {ncol(starts) - 1} other starts.",
      "Centre the priors where it is defined for every row, or give {.arg init}. For a parameter
       that must be positive, write {.code exp(log_a)}."
    )
  }
  curves <- run_levenberg_marquardt(squares, curves)
  images <- symmetric_nls_fits(squares, curves[[1]])
  if (length(images) > 0) curves <- run_levenberg_marquardt(squares, c(curves, images))
  curves <- utils::head(curves, most)
  frequency <- rep_len(squares$data$frequency, length(squares$y))
  lapply(curves, function(curve) {
    sigma <- sqrt(stats::weighted.mean(curve$residuals^2, frequency))
    if (squares$scaled && sigma <= 1e-11 * sqrt(mean(squares$y^2))) refuse_exact_fit(squares$family)
    list(columns = squares$columns, coefficients = curve$coefficients, sigma = sigma)
  })
}

# Returns the response with its starting values set from the least-squares fit `curve`.
start_at_nls_fit <- function(response, curve) {
  data <- response$data
  family <- response$family
  eta <- predictor_offsets(data, family)
  owner <- data$predictor[curve$columns]
  for (k in unique(owner)) {
    eta[, k] <- eta[, k] + predictor_matrix(data, k) %*% curve$coefficients[owner == k]
  }
  varying <- 1 + seq_along(family$varying)
  eta[, varying] <- cbind(data$start$eta)[, varying]
  value <- nls_dispersion(response, curve)
  if (!is.null(value)) {
    at <- 1 + match(names(value), family$varying)
    if (!is.na(at)) eta[, at] <- eta[, at] + log(value[[1]] / data$start$parameters[[1]])
    data$start$parameters[[1]] <- value[[1]]
    if (!is.null(data$start$units)) data$start$units[1] <- curve$sigma / sqrt(response$precision)
  }
  data$start$eta <- eta
  replace(response, "data", list(data))
}

# Estimates the family's dispersion parameter from the residual sd of a least-squares fit. Returns a
# named list of one value, or NULL if the family has none or the standard errors are known.
nls_dispersion <- function(response, curve) {
  family <- response$family$plain %||% response$family
  if (family$scaling != 0 && is.null(response$data$se)) {
    stats::setNames(list(curve$sigma^(-2 / family$scaling)), names(family$parameters)[1])
  }
}

# Returns a start for each least-squares optimum but the best. The variables that least squares does
# not estimate are taken from `values`, a known mode, except that random effects are set to 0.
other_nls_starts <- function(problem, response, values) {
  lapply(response$curves[-1], function(curve) {
    start <- replace(values, -seq_len(problem$model$global), 0)
    start[response$columns[curve$columns]] <- curve$coefficients
    value <- nls_dispersion(response, curve)
    if (is.null(value) || has_effects(problem$terms)) {
      return(start)
    }
    with_parameter(response, start, names(value), log(value[[1]]))
  })
}
