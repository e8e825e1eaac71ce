# Predictions that are averaged over new groups inside each draw. What those groups add to a row's
# linear predictors is normal, so this is an integral in as many dimensions as have group terms.

is_averaged <- function(term) isTRUE(term$written[["averaged"]])

has_averaged_terms <- function(rows) any(vapply(rows$terms, is_averaged, NA))

# As draw x row, with a third dimension for any categories.
marginal_draws <- function(fit, rows, draws, kind, simulate) {
  family <- predicted_family(fit, rows)
  if (family$power < 0 && kind != "link") {
    abort("argument", "Under the inverse link, the mean has no average over new groups.",
          "Some of them would have a linear predictor near 0. Use the log link.")
  }
  given <- group_spread(fit, rows, draws)
  if (is_linear_in_groups(family, kind, given$predictors)) {
    return(predict_rows(fit, given$rows, draws, kind, simulate = simulate))
  }
  at <- shifted_prediction(fit, given, draws, kind, simulate)
  if (kind == "draw") {
    return(at()(lapply(given$predictors, function(k) stats::rnorm(nrow(given$root)))))
  }
  if (kind == "mean" && identical(given$predictors, 1L) && is_exponential_in_eta(family)) {
    # E exp(s Z) is exp(s Z) at Z = s / 2.
    return(at()(list(given$root[, 1, 1] / 2)))
  }
  rules <- normal_rules(length(given$predictors))
  # It is a density that is averaged, and not its log.
  scale <- if (kind == "log_density") exp else identity
  spread <- posterior_spread(fit, rows, kind, rules, scale)
  average <- refined_average(at, nrow(draws), rules, scale, spread)
  if (kind == "log_density") log(average) else average
}

is_linear_in_groups <- function(family, kind, predictors) {
  all(predictors <= mean_count(family)) &&
    (kind == "link" || (kind == "mean" && is_linear_in_mean(family)))
}

# Whether the mean is a + b exp(eta). That of counts past a hurdle is not.
is_exponential_in_eta <- function(family) {
  (family$link == "log" || family$of_log) && !has_power_link(family) && !family$truncated &&
    !(family$zeros == "hurdle" && family$discrete)
}

# The `rows` without the terms that are averaged over, the `predictors` that those are in, and the
# Cholesky `root` of what they add, as (draw x row) x predictor x predictor.
group_spread <- function(fit, rows, draws) {
  averaged <- Filter(is_averaged, rows$terms)
  positions <- piece_positions(fit$model)[vapply(averaged, `[[`, 0, "index")]
  predictor <- as.integer(vapply(averaged, `[[`, 0, "predictor"))
  if (!is.null(rows$dpar)) predictor[] <- 1L
  predictors <- sort(unique(predictor))
  place <- match(predictor, predictors)
  covariance <- array(0, c(nrow(draws) * nrow(rows$x), length(predictors), length(predictors)))
  for (same in split(seq_along(averaged), vapply(positions, `[[`, 0, "number"))) {
    whole <- covariance_matrices(draws, positions[[same[1]]]$whole)
    for (a in same) {
      for (b in same) {
        columns <- lapply(positions[c(a, b)], `[[`, "columns")
        pairs <- expand.grid(lapply(columns, seq_along))
        loadings <- averaged[[a]]$z[, pairs[[1]], drop = FALSE] *
          averaged[[b]]$z[, pairs[[2]], drop = FALSE]
        covariance[, place[a], place[b]] <- covariance[, place[a], place[b]] +
          tcrossprod(matrix(whole[, columns[[1]], columns[[2]]], nrow(draws)), loadings)
      }
    }
  }
  rows$terms <- Filter(Negate(is_averaged), rows$terms)
  list(rows = rows, predictors = predictors, root = lower_roots(covariance))
}

# The prediction for the `chosen` draws, as a function of standard normals: one for each of the
# predictors in `given`.
shifted_prediction <- function(fit, given, draws, kind, simulate) {
  family <- predicted_family(fit, given$rows)
  rows <- rows_for_family(fit, given$rows, family, kind)
  slots <- effect_slots(fit, rows, draws, simulate)
  function(chosen = seq_len(nrow(draws))) {
    cells <- outer(chosen, nrow(draws) * (seq_len(nrow(rows$x)) - 1), "+")
    root <- given$root[c(cells), , , drop = FALSE]
    own <- replace(slots, "fresh", list(c(matrix(slots$fresh, nrow(draws))[chosen, ])))
    draws <- draws[chosen, , drop = FALSE]
    parameters <- parameter_draws(fit, rows$r, draws, family)
    function(normals) {
      shifted <- Reduce(function(before, k) {
        shift <- Reduce(`+`, lapply(seq_len(k), function(j) root[, k, j] * normals[[j]]))
        with_added(before, matrix(shift, nrow(draws)), draws, given$predictors[k])
      }, seq_along(given$predictors), own)
      matrix(evaluate_family(family, kind, rows, draws, parameters, shifted), nrow(draws))
    }
  }
}

apply_rule <- function(at, rule, scale) {
  total <- 0
  for (i in seq_along(rule$weights)) total <- total + rule$weights[i] * scale(at(rule$nodes[i, ]))
  total
}

# About the posterior sd of each average, whatever draws are asked for.
posterior_spread <- function(fit, rows, kind, rules, scale) {
  draws <- some_draws(fit, min(64, stored_count(fit)))
  at <- shifted_prediction(fit, group_spread(fit, rows, draws), draws, kind, simulate = FALSE)
  values <- apply_rule(at(), rules[[1]](), scale)
  quartiles <- column_quantiles(values, 1:3 / 4)
  (quartiles[3, ] - quartiles[1, ]) / 1.35 + 1e-6 * abs(quartiles[2, ])
}

# A draw is done once two rules agree to this proportion of a posterior sd. The finer is then kept,
# whose error is far less.
marginal_tolerance <- 0.01

# Only the draws with wide groups go on to the finest rules.
refined_average <- function(at, count, rules, scale, spread) {
  values <- apply_rule(at(), rules[[1]](), scale)
  going <- seq_len(count)
  for (make in rules[-1]) {
    finer <- apply_rule(at(going), make(), scale)
    changes <- finite_or_zero(abs(finer - values[going, ]) / rep(spread, each = length(going)))
    values[going, ] <- finer
    going <- going[rowSums(changes > marginal_tolerance) > 0]
    if (length(going) == 0) break
  }
  rough <- sum(rowSums(changes > 10 * marginal_tolerance) > 0)
  if (rough > max(1, count / 100)) {
    warn(
      "tolerance", "In {rough} draws, the average over new groups may be off by a tenth of its sd."
    )
  }
  values
}
