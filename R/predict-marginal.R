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
    return(at(lapply(given$predictors, function(k) stats::rnorm(nrow(given$root)))))
  }
  if (kind == "mean" && identical(given$predictors, 1L) && is_exponential_in_eta(family)) {
    # E exp(s Z) is exp(s Z) at Z = s / 2.
    return(at(list(given$root[, 1, 1] / 2)))
  }
  apply_rule(at, precise_rule(fit, rows, kind, length(given$predictors)), kind)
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

# The prediction as a function of standard normals, one for each of the predictors in `given`.
shifted_prediction <- function(fit, given, draws, kind, simulate) {
  family <- predicted_family(fit, given$rows)
  rows <- rows_for_family(fit, given$rows, family, kind)
  slots <- effect_slots(fit, rows, draws, simulate)
  parameters <- parameter_draws(fit, draws, family)
  function(normals) {
    for (k in seq_along(given$predictors)) {
      shift <- Reduce(`+`, lapply(seq_len(k), function(j) given$root[, k, j] * normals[[j]]))
      slots <- with_added(slots, matrix(shift, nrow(draws)), draws, given$predictors[k])
    }
    evaluate_family(family, kind, rows, draws, parameters, slots)
  }
}

# It is a density that is averaged, and not its log.
apply_rule <- function(at, rule, kind) {
  total <- 0
  for (i in seq_along(rule$weights)) {
    values <- at(rule$nodes[i, ])
    total <- total + rule$weights[i] * if (kind == "log_density") exp(values) else values
  }
  if (kind == "log_density") log(total) else total
}

# An integral may err by this share of its posterior sd, which is a third of the default tolerance.
marginal_tolerance <- 0.003

# The first rule that the next one confirms, on a few draws and rows.
precise_rule <- function(fit, rows, kind, dimensions) {
  draws <- some_draws(fit, min(128, stored_count(fit)))
  rows <- subset_rows(rows, evenly_spaced(nrow(rows$x), 32))
  at <- shifted_prediction(fit, group_spread(fit, rows, draws), draws, kind, simulate = FALSE)
  pilot <- function(rule) {
    values <- matrix(apply_rule(at, rule, kind), nrow(draws))
    if (kind == "log_density") exp(values) else values
  }
  rules <- normal_rules(dimensions)
  coarse <- pilot(rule <- rules[[1]]())
  for (make in rules[-1]) {
    fine <- pilot(finer <- make())
    spread <- colMeans(centre_columns(fine)^2) + (1e-6 * colMeans(fine))^2
    error <- sqrt(max(finite_or_zero(colMeans((coarse - fine)^2) / spread)))
    if (error < marginal_tolerance) {
      return(rule)
    }
    rule <- finer
    coarse <- fine
  }
  # That error was the last rule but one's.
  if (error > 10 * marginal_tolerance) {
    warn("tolerance", "The average over new groups may be off by {signif(error, 1)} posterior sds.")
  }
  rule
}
