# The prior of every coefficient, parameter of the family and sd, in the order of the variables: the
# user's, or else the default.
resolve_priors <- function(given, data, family) {
  # Weighting by trials makes every way of writing the same data give the same priors.
  weight <- data$frequency * data$trials
  scale <- response_scale(data, family)
  scales <- part_scales(data, family, scale)
  spreads <- column_spreads(data$x, weight, centred = data$has_intercept[data$part])
  own <- Map(function(name, parameter) {
    prior <- given[[parameter$argument]]
    if (!inherits(prior, "lqmc_prior")) prior <- prior[[name]]
    names <- parameter$names %||% name
    if (is.null(parameter$known)) {
      prior <- prior %||% parameter$default(data, scale)
      prior_table(prior, length(names), names, parameter$argument)
    }
  }, names(family$parameters), family$parameters)
  coefficients <- coefficient_priors(given, data, family, scales, spreads$spread)
  table <- do.call(cbind, c(
    list(coefficients), unname(own), list(sd_priors(given$prior_sd, data, scales$spread))
  ))
  centred <- data$has_intercept & vapply(seq_along(data$has_intercept), function(k) {
    name <- data$coefficients[match(k, data$part)]
    prior <- if (k == 1) given$prior_intercept else named_priors(given[["prior"]])[[name]]
    is.null(prior) || isTRUE(prior$centred)
  }, NA)
  # In units of the intercept's column, which for thresholds is -1.
  means <- spreads$centre * (!data$is_intercept) * sign(spreads$centre[data$intercepts])
  shrunk <- data$coefficients[which(is_horseshoe(coefficients))]
  list(
    table = table, centres = means * centred[data$part], lkj_shape = given$prior_cor$scale %||% 1,
    means = means * (data$part == 1), literal_intercept = data$intercept && !centred[1],
    shrunk = shrunk,
    horseshoe = horseshoe_priors(shared_prior(given[["prior"]]), length(shrunk), sum(weight))
  )
}

# Estimates may agree better than their standard errors say, and must not then tighten the priors.
response_scale <- function(data, family) {
  scale <- family$scale(data)
  if (!is.null(data$se)) {
    scale$spread <- max(scale$spread, stats::weighted.mean(data$se^-2, data$frequency)^-0.5)
  }
  scale
}

# The centre and the spread of each part's linear predictor. A parameter's is centred on the link of
# the value that is typical under its own default prior.
part_scales <- function(data, family, scale) {
  centres <- vapply(seq_along(family$varying), function(k) {
    prior <- family$parameters[[family$varying[k]]]$default(data, scale)
    (if (prior$kind == "exponential") log(prior$scale) else prior$location) -
      stats::weighted.mean(data$auxiliary_offset[, k], data$frequency)
  }, 0)
  spreads <- vapply(family$parameters[family$varying], `[[`, 0, "spread")
  about_zero <- !data$has_intercept[1 + seq_along(centres)]
  list(
    centre = unname(c(scale$centre[1], centres)),
    spread = unname(c(scale$spread, sqrt(spreads^2 + about_zero * centres^2)))
  )
}

# Thresholds are not here: they have the intercept's prior, among the family's parameters.
coefficient_priors <- function(given, data, family, scales, spreads) {
  linear <- seq_len(length(data$coefficients) - length(threshold_names(family)))
  names <- data$coefficients[linear]
  part <- data$part[linear]
  intercept <- data$is_intercept[linear]
  units <- scales$spread[part] / ifelse(intercept, 1, spreads[linear])
  extreme <- names[!(units > 1e-100 & units < 1e100)]
  if (length(extreme) > 0) {
    abort("data", "{.field {extreme}} is on a scale too far from the response's to compute with.")
  }
  table <- normal_table(scales$centre[part] * intercept, 2.5 * units)
  table <- set_priors(table, given$prior_intercept, names, intercept & part == 1, "prior_intercept")
  shared <- shared_prior(given[["prior"]])
  if (identical(shared$kind, "horseshoe")) {
    shrunk <- !intercept & part == 1 & !data$in_smooth[linear]
    table[, shrunk] <- horseshoe_table(units[shrunk])
  } else {
    table <- set_priors(table, shared, names, !intercept & part == 1, "prior")
  }
  some <- named_priors(given[["prior"]])
  check_named_priors(some, names[!intercept | part > 1], "prior", "slopes")
  for (name in names(some)) {
    if (isTRUE(some[[name]]$centred) && !intercept[match(name, names)]) refuse_centred("prior")
    table <- set_priors(table, some[[name]], names, match(name, names), "prior")
  }
  table
}

normal_table <- function(location, scale) {
  ones <- rep(1, length(scale))
  rbind(kind = ones, location = location, scale = scale, df = ones)
}

set_priors <- function(table, prior, names, chosen, argument) {
  if (!is.null(prior) && length(names[chosen]) > 0) {
    table[, chosen] <- prior_table(prior, length(names[chosen]), names[chosen], argument)
  }
  table
}

# A smooth's sd has a heavier tail, as a curve with sharp turns needs one far above its own size.
sd_priors <- function(given, data, spreads) {
  table <- do.call(cbind, Map(function(term, spread) {
    scale <- spreads[min(term$predictor, length(spreads))] / spread
    prior_table(
      if (is_smooth(term)) prior_student_t(4, 0, 2.5 * scale) else prior_exponential(1 / scale),
      length(scale)
    )
  }, data$terms, term_spreads(data, centred = TRUE)))
  names <- as.character(unlist(lapply(data$terms, `[[`, "sd_names")))
  table <- set_priors(table, shared_prior(given), names, seq_along(names), "prior_sd")
  some <- named_priors(given)
  check_named_priors(some, names, "prior_sd", "sds")
  for (name in names(some)) {
    table <- set_priors(table, some[[name]], names, match(name, names), "prior_sd")
  }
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

# For each column of each term, how far an sd of 1 spreads the linear predictor. If `centred`, an
# intercept far from its slopes' data must be free to vary more.
term_spreads <- function(data, centred) {
  weight <- data$frequency * data$trials
  lapply(data$terms, function(term) {
    intercept <- centred & (colnames(term$z) %||% "") == "(Intercept)"
    columns <- column_spreads(term$z, weight, centred = any(intercept))
    variances <- if (is_smooth(term)) rowSums(term$loadings^2) else diag(term$covariance %||% 0)
    spread <- if (any(variances > 0)) sqrt(stats::weighted.mean(variances[term$level], weight))
    replace(columns$spread, intercept, 1 / sqrt(sum((columns$centre / columns$spread)^2))) *
      (if (isTRUE(spread > 0)) spread else 1)
  })
}
