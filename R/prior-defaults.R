check_priors <- function(prior, prior_intercept, prior_sigma, prior_sd, prior_cor, prior_shape) {
  unbounded <- c("normal", "student_t", "flat")
  positive <- c("normal", "student_t", "exponential")
  list(
    prior = check_prior(prior, "prior", unbounded),
    prior_intercept = check_prior(prior_intercept, "prior_intercept", unbounded),
    prior_sigma = check_prior(prior_sigma, "prior_sigma", c(positive, "flat")),
    prior_sd = check_prior(prior_sd, "prior_sd", c(positive, "flat")),
    prior_cor = check_prior(prior_cor, "prior_cor", "lkj"),
    # The likelihood levels off as the shape grows, so a flat prior is always improper.
    prior_shape = check_prior(prior_shape, "prior_shape", positive)
  )
}

# The prior of every coefficient, the dispersion and every sd: the user's, or else the default.
resolve_priors <- function(given, data, family) {
  x <- data$x
  # Weighting by trials makes every way of writing the same data give the same priors.
  weight <- data$frequency * data$trials
  response <- response_scale(data, family)
  slopes <- seq_len(ncol(x)) > data$intercept
  spreads <- column_spreads(x, weight, centred = data$intercept)
  fill <- function(argument, default, names) {
    if (length(names) > 0) {
      prior_table(given[[argument]] %||% default, length(names), names, argument)
    }
  }
  sds <- unlist(lapply(data$terms, function(term) term$sd_names))
  dispersion <- dispersion_name(family)
  table <- cbind(
    fill(
      "prior_intercept", prior_normal(response$centre, 2.5 * response$spread), colnames(x)[!slopes]
    ),
    fill(
      "prior", prior_normal(0, 2.5 * response$spread / spreads$spread[slopes]), colnames(x)[slopes]
    ),
    if (family$name == "gaussian") {
      fill("prior_sigma", prior_exponential(1 / response$spread), dispersion)
    } else {
      fill("prior_shape", prior_exponential(1 / max(10, response$mean)), dispersion)
    },
    fill("prior_sd", prior_exponential(group_spreads(data$terms, weight) / response$spread), sds)
  )
  centred <- data$intercept && is.null(given$prior_intercept)
  list(
    table = table, centres = spreads$centre * slopes * centred,
    lkj_shape = given$prior_cor$scale %||% 1, means = spreads$centre,
    literal_intercept = data$intercept && !centred
  )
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

response_scale <- function(data, family) {
  mean <- stats::weighted.mean(data$y, data$frequency)
  if (family$name == "gaussian") {
    net <- column_spreads(cbind(data$y - data$offset), data$frequency, centred = data$intercept)
    return(list(centre = net$centre, spread = net$spread, mean = mean))
  }
  centre <- if (family$name == "binomial") {
    -stats::weighted.mean(data$offset, data$frequency * data$trials)
  } else {
    largest <- max(data$offset)
    exposure <- sum(data$frequency * exp(data$offset - largest))
    log(max(sum(data$frequency * data$y), 0.5) / exposure) - largest
  }
  list(centre = centre, spread = 1, mean = mean)
}

# An intercept far from its slopes' data must be free to vary more.
group_spreads <- function(terms, weight) {
  unlist(lapply(terms, function(term) {
    intercept <- colnames(term$z) == "(Intercept)"
    columns <- column_spreads(term$z, weight, centred = any(intercept))
    replace(columns$spread, intercept, 1 / sqrt(sum((columns$centre / columns$spread)^2)))
  }))
}

#' The priors of a fit
#'
#' @param object An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param ... Must be empty.
#' @return A data frame: `variable`, `prior`, and a `note` on how it applies.
#' @seealso [priors] for the defaults.
#' @export
#' @examples
#' prior_summary(lqmc(mpg ~ wt, data = mtcars, seed = 1))
prior_summary <- function(object, ...) UseMethod("prior_summary")

#' @rdname prior_summary
#' @rawNamespace S3method(rstantools::prior_summary, lqmc_regression)
#' @export
prior_summary.lqmc_regression <- function(object, ...) {
  check_dots_empty(...)
  model <- check_regression(object, "object")$model
  table <- model$priors
  note <- ifelse(seq_len(ncol(table)) > length(model$centres), "truncated at 0", "")
  note[table["kind", ] == 3] <- ""
  if (any(model$centres != 0)) note[1] <- "predictors centred"
  correlations <- setdiff(seq_len(model$global), seq_len(ncol(table)))
  lkj <- if (length(correlations) > 0) format_prior("lkj", scale = model$terms[[1]]$lkj_shape)
  data.frame(
    variable = model$variables[seq_len(model$global)],
    prior = c(
      unlist(Map(format_prior, prior_kinds[table[1, ] + 1], table[2, ], table[3, ], table[4, ]),
             use.names = FALSE),
      rep(lkj, length(correlations))
    ),
    note = c(note, rep("jointly", length(correlations)))
  )
}
