#' The regularised horseshoe prior
#'
#' A shrinkage prior for many slopes of which few matter, even if there are more slopes than
#' observations. It shrinks most slopes nearly to zero, and leaves the large ones alone. Give it to
#' [lqmc()] as `prior`.
#'
#' The prior is on standardised slopes, so you need not scale the predictors. Let \eqn{s_j} be the
#' standard deviation of predictor \eqn{j}, and \eqn{s} the spread of the response, as in [priors].
#' Then
#' \deqn{\beta_j s_j / s \sim N(0, 1 / (1 / (\tau \lambda_j)^2 + 1 / c^2)).}{
#'   beta_j s_j / s ~ N(0, 1 / (1 / (tau lambda_j)^2 + 1 / c^2)).}
#' The local scales \eqn{\lambda_j} and the global scale \eqn{\tau} have half-t priors, and the slab
#' variance \eqn{c^2} has an inverse gamma prior. A half-Cauchy variable has no mean, so the fit
#' reports their logs: `log_hs_local[x]`, `log_hs_global` and `log_hs_slab`.
#'
#' The prior does not cover the intercept, smooths, or the slopes in `auxiliary`. To exempt another
#' slope, give it a prior of its own: `prior = list(dose = prior_normal(0, 1), prior_horseshoe())`.
#'
#' Nearly collinear predictors, or a very small `global_scale`, can make the posterior multimodal:
#' see [sampler_settings].
#'
#' @param ... Must be empty.
#' @param expected A positive number: your guess at how many of the \eqn{p} slopes matter. With
#'   \eqn{n} observations, it sets `global_scale` to `expected / (p - expected) / sqrt(n)`. `NULL`
#'   means a tenth of the slopes, but at least 1, or 0.5 if there is only one slope.
#' @param global_scale A positive number, the scale of the prior on \eqn{\tau}. Give either this or
#'   `expected`.
#' @param df,global_df Positive numbers: the degrees of freedom of the local and global scales.
#' @param slab_df,slab_scale Positive numbers: the degrees of freedom and scale of the Student t
#'   prior that a large slope has.
#' @concept variable selection
#' @concept sparse regression
#' @return An object of class `lqmc_prior`.
#' @references Piironen, J. and Vehtari, A. (2017). Sparsity information and regularization in the
#'   horseshoe and other shrinkage priors. \doi{10.1214/17-EJS1337SI}
#' @export
#' @examples
#' fit <- lqmc(mpg ~ ., data = mtcars, prior = prior_horseshoe(), seed = 1)
#' round(coef(fit), 2)
prior_horseshoe <- function(..., expected = NULL, global_scale = NULL, df = 1, global_df = 1,
                            slab_scale = 2.5, slab_df = 4) {
  check_dots_empty(...)
  if (!is.null(expected) && !is.null(global_scale)) {
    abort("prior", "Give {.arg expected} or {.arg global_scale}, not both.")
  }
  optional <- function(x, name) if (!is.null(x)) check_positive(x, name)
  structure(
    list(
      kind = "horseshoe", expected = optional(expected, "expected"),
      global_scale = optional(global_scale, "global_scale"), df = check_positive(df, "df"),
      global_df = check_positive(global_df, "global_df"),
      slab_scale = check_positive(slab_scale, "slab_scale"),
      slab_df = check_positive(slab_df, "slab_df")
    ),
    class = "lqmc_prior"
  )
}

# The horseshoe prior is a term whose effects are the shrunk slopes: see src/term/horseshoe.h.
term_horseshoe <- function() {
  new_term_kind(
    grouped = FALSE,
    hyperparameters = function(written) {
      bind_variable_tables(list(
        new_variables(c("log_hs_global", "log_hs_slab"), section = "log scale"),
        new_variables(
          sprintf("log_hs_local[%s]", safe_label(written$names)), "effect", section = "log scale"
        )
      ))
    },
    effect_names = function(written) NULL, load = NULL, unseen = NULL,
    default_priors = function(written, spread, unit, given, count) {
      horseshoe_priors(shared_prior(given[["prior"]]), length(written$names), count)
    },
    check_flat = NULL, describe = NULL, marginals = horseshoe_marginals,
    # log(2) is from the Jacobian: the prior is on 1 / slab^2, but the sampler works with log(slab).
    log_constant = function(term) {
      log_scale_prior_normaliser(term$priors) + log(2) - length(term$effects) * log(2 * pi) / 2
    },
    notes = function(term) {
      scales <- ifelse(seq_len(ncol(term$priors)) == 2, "for 1 / scale^2", "for the scale, above 0")
      units <- paste("in units of", signif(term$units, 3))
      stats::setNames(c(scales, units), c(term$hyperparameters, term$effects))
    },
    prepare = NULL,
    precision = function(term, rows) {
      count <- length(term$effects)
      new_prior_precision(
        "horseshoe", 1 / term$units, rep(1, count), term$effects, term$effects, 1,
        bounds = rep("none", count + 2), if (count > most_dense_effects) "diagonal" else "dense",
        cost = 150 * count
      )
    },
    start = function(term, rows, unit) {
      slab <- term$priors[, 2]
      replace(log(term$priors["scale", ]), 2, -log(slab[["df"]] * slab[["scale"]]) / 2)
    },
    coordinates = function(values, rows) values,
    effect_sds = function(term, values) {
      logs <- values[term$hyperparameters]
      term$units / sqrt(exp(-2 * (logs[1] + logs[-(1:2)])) + exp(-2 * logs[2]))
    },
    other_starts = horseshoe_ridge_start, admit = widen_local_scales
  )
}

horseshoe_terms <- function(design) {
  slopes <- match(design[["shrunk"]], design$coefficients)
  if (length(slopes) > 0) {
    list(list(kind = "horseshoe", names = design$shrunk, slopes = slopes))
  }
}

# Returns the priors of the global scale, of 1 / slab^2, and of each of `count` local scales. The
# slab is the scale c of ?prior_horseshoe, which limits the prior sd of a large slope. `rows` is the
# number of observations.
horseshoe_priors <- function(prior, count, rows) {
  expected <- prior[["expected"]] %||% min(count / 2, max(1, count / 10))
  if (expected >= count) {
    abort("prior", "{.arg expected} must be less than the {count} slope{?s} of the horseshoe.")
  }
  global <- prior$global_scale %||% (expected / (count - expected) / sqrt(rows))
  slab <- prior_gamma(prior$slab_df / 2, prior$slab_df * prior$slab_scale^2 / 2)
  of_scales <- list(prior_student_t(prior$global_df, 0, global), slab, prior_student_t(prior$df))
  do.call(cbind, Map(prior_table, of_scales, c(1, 1, count)))
}

# Returns the marginal prior distribution functions of the log scales and the slopes. A slope's
# prior is a scale mixture of normals, integrated over the three scales by quasi-Monte Carlo.
horseshoe_marginals <- function(term) {
  table <- term$priors[, 1:3]
  uniforms <- outer(seq_len(4096), sqrt(c(2, 3, 5))) %% 1
  half_t <- function(k) table["scale", k] * stats::qt((1 + uniforms[, k]) / 2, table["df", k])
  slab <- stats::qgamma(uniforms[, 2], table["df", 2], scale = table["scale", 2])
  roots <- sqrt((half_t(1) * half_t(3))^-2 + slab)
  slopes <- lapply(term$units, function(unit) {
    function(x) colMeans(stats::pnorm(outer(roots, x / unit)))
  })
  scales <- lapply(prior_distributions(table), truncated_cdf, c(0, Inf))
  logs <- c(
    function(x) scales[[1]](exp(x)), function(x) 1 - scales[[2]](exp(-2 * x)),
    rep(list(function(x) scales[[3]](exp(x))), length(slopes))
  )
  stats::setNames(c(logs, slopes), c(term$hyperparameters, term$effects))
}

# Returns a ridge regression estimate, with no slope shrunk to zero, from which to search for a
# second posterior mode under a horseshoe prior. The first search starts with every slope shrunk.
horseshoe_ridge_start <- function(term, rows, values, triangle, ...) {
  last <- ncol(triangle)
  ridge <- outer(c(term$effects), seq_len(last), "==") / term$units
  stacked <- rbind(triangle, ridge)
  values[seq_len(last - 1)] <- least_squares(stacked[, -last, drop = FALSE], stacked[, last], 1)
  list(widen_local_scales(term, values))
}

# Sets each local scale large enough that its slope's current value is plausible under the prior.
widen_local_scales <- function(term, values) {
  logs <- term$hyperparameters
  values[logs[-(1:2)]] <- pmax(log(abs(values[term$effects]) / term$units) - values[logs[1]], 0)
  values
}
