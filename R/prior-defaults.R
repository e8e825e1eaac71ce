# The prior of every coefficient, parameter of the family and sd, in the order of the variables: the
# user's, or else the default.
resolve_priors <- function(given, data, family) {
  # Weighting by trials makes every way of writing the same data give the same priors.
  weight <- data$frequency * data$trials
  scale <- family$scale(data)
  slopes <- !data$is_intercept
  spreads <- column_spreads(data$x, weight, centred = data$intercept)
  fill <- function(argument, default, names, prior = given[[argument]]) {
    if (length(names) > 0) prior_table(prior %||% default, length(names), names, argument)
  }
  # Thresholds have the intercept's prior, among the family's parameters.
  linear <- seq_len(length(data$coefficients) - length(threshold_names(family)))
  intercepts <- linear[!slopes[linear]]
  coefficients <- cbind(
    fill(
      "prior_intercept", prior_normal(scale$centre, 2.5 * scale$spread),
      data$coefficients[intercepts]
    ),
    slope_priors(
      given[["prior"]], 2.5 * scale$spread / spreads$spread[slopes],
      data$coefficients[which(slopes)]
    )
  )
  own <- Map(function(name, parameter) {
    prior <- given[[parameter$argument]]
    if (!inherits(prior, "lqmc_prior")) prior <- prior[[name]]
    names <- if (is.null(parameter$known)) parameter$names %||% name
    fill(parameter$argument, parameter$default(data, scale), names, prior)
  }, names(family$parameters), family$parameters)
  sds <- unlist(lapply(data$terms, function(term) term$sd_names))
  table <- do.call(cbind, c(
    list(coefficients[, order(c(intercepts, which(slopes))), drop = FALSE]), unname(own),
    list(fill("prior_sd", prior_exponential(group_spreads(data$terms, weight) / scale$spread), sds))
  ))
  centred <- data$intercept &&
    (is.null(given$prior_intercept) || isTRUE(given$prior_intercept$centred))
  # In units of the intercept's column, which for thresholds is -1.
  means <- spreads$centre * slopes * sign(spreads$centre[data$intercepts])
  list(
    table = table, centres = means * centred, lkj_shape = given$prior_cor$scale %||% 1,
    means = means, literal_intercept = data$intercept && !centred
  )
}

# From one prior for all of them, or a list for some.
slope_priors <- function(given, default_scales, names) {
  some <- if (is_prior_list(given)) Filter(Negate(is.null), given)
  unknown <- setdiff(names(some), names)
  if (length(unknown) > 0) {
    abort(
      "prior", "{.arg prior} names {.field {unknown}}, which is not among the fit's slopes.",
      if (length(names) > 0) "They are {.field {names}}.",
      "The intercept and the thresholds take {.arg prior_intercept}."
    )
  }
  if (length(names) == 0) {
    return(NULL)
  }
  shared <- if (inherits(given, "lqmc_prior")) given else prior_normal(0, default_scales)
  table <- prior_table(shared, length(names), names)
  for (name in names(some)) table[, match(name, names)] <- prior_table(some[[name]], 1, name)
  table
}

# The weighted mean of each column, and its spread about that mean or about zero.
column_spreads <- function(x, weight, centred) {
  share <- weight / sum(weight)
  centre <- drop(crossprod(share, x))
  squares <- .Call(c_column_squares, list(
    x = x, rows = nrow(x), columns = ncol(x), weight = share, centre = centred * centre
  ))
  spread <- sqrt(squares)
  constant <- spread <= 1e-13 * abs(centre)
  spread[constant] <- abs(centre[constant])
  list(centre = unname(centre), spread = replace(spread, spread == 0, 1))
}

# An intercept far from its slopes' data must be free to vary more.
group_spreads <- function(terms, weight) {
  unlist(lapply(terms, function(term) {
    intercept <- colnames(term$z) == "(Intercept)"
    columns <- column_spreads(term$z, weight, centred = any(intercept))
    replace(columns$spread, intercept, 1 / sqrt(sum((columns$centre / columns$spread)^2)))
  }))
}
