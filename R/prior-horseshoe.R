#' The regularised horseshoe prior
#'
#' For many slopes of which few matter, also more of them than rows. It pulls most to nearly zero
#' and leaves the large ones alone. Give it to [lqmc()] as `prior`.
#'
#' It is a prior for standardised slopes, so the predictors need no scaling. With the sds \eqn{s_j}
#' of a predictor and \eqn{s_y} of the response, as in [priors],
#' \deqn{\beta_j s_j / s_y \sim N(0, 1 / (1 / (\tau \lambda_j)^2 + 1 / c^2)).}
#' Each local scale \eqn{\lambda_j} is half-t with `df`, the global scale \eqn{\tau} is half-t with
#' `global_df` and `global_scale`, and \eqn{c^2} is inverse gamma, so that a large slope has a t
#' prior with `slab_df` and `slab_scale`. A half-Cauchy has no mean, so the fit has the logs:
#' `log_hs_global`, `log_hs_slab` and `log_hs_local[x]`.
#'
#' It covers the slopes of the mean: not an intercept, a smooth or the slopes in `auxiliary`. To
#' spare others, name them beside it: `prior = list(dose = prior_normal(0, 1), prior_horseshoe())`.
#'
#' Predictors that are nearly copies of each other can give the posterior several modes. So can a
#' very small `global_scale`. See the section on several modes in [lqmc()].
#'
#' @param ... Must be empty.
#' @param expected A positive number: a guess at how many of the \eqn{p} slopes matter. It sets
#'   `global_scale` to `expected` \eqn{/ (p -} `expected`\eqn{) / \sqrt n} for \eqn{n} rows. `NULL`
#'   means a tenth of them, and at least 1 (or half of a single one).
#' @param global_scale A positive number, in place of `expected`; or `NULL`.
#' @param df,global_df,slab_df,slab_scale Positive numbers.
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

# A slope's column of the table of priors has its unit as the scale: see src/model/horseshoe.h.
horseshoe_table <- function(units) {
  table <- normal_table(0 * units, units)
  replace(table, row(table) == 1, match("horseshoe", prior_kinds) - 1)
}

is_horseshoe <- function(table) prior_kinds[table["kind", ] + 1] == "horseshoe"

# As lq_horseshoe has them in C; NULL if no slope is shrunk.
horseshoe_priors <- function(prior, count, rows) {
  if (count == 0) {
    return(NULL)
  }
  expected <- prior[["expected"]] %||% min(count / 2, max(1, count / 10))
  if (expected >= count) {
    abort("prior", "{.arg expected} must be under the {count} slope{?s} of the horseshoe.")
  }
  global <- prior$global_scale %||% (expected / (count - expected) / sqrt(rows))
  slab <- prior_gamma(prior$slab_df / 2, prior$slab_df * prior$slab_scale^2 / 2)
  laws <- list(prior_student_t(prior$global_df, 0, global), slab, prior_student_t(prior$df))
  list(priors = do.call(cbind, lapply(laws, prior_table, 1)))
}

horseshoe_names <- function(slopes) {
  if (length(slopes) > 0) {
    c("log_hs_global", "log_hs_slab", sprintf("log_hs_local[%s]", index_safe(slopes)))
  }
}

shrunk_columns <- function(model) {
  if (is.null(model[["horseshoe"]])) integer() else which(is_horseshoe(model$priors))
}

# Of the logs of its scales, among the variables.
horseshoe_positions <- function(model) {
  count <- length(shrunk_columns(model))
  if (count > 0) model$global - (count + 1):0 else integer()
}

# The priors of all those scales; the slab's is that of 1 / c^2.
horseshoe_columns <- function(model) {
  model$horseshoe$priors[, pmin(seq_along(horseshoe_positions(model)), 3), drop = FALSE]
}

horseshoe_start <- function(model) {
  table <- horseshoe_columns(model)
  if (is.null(table)) {
    return(numeric())
  }
  replace(log(table["scale", ]), 2, -log(table["df", 2] * table["scale", 2]) / 2)
}

# The slopes' prior sds, given the leading variables.
horseshoe_sds <- function(model, values) {
  logs <- values[horseshoe_positions(model)]
  model$priors["scale", shrunk_columns(model)] /
    sqrt(exp(-2 * (logs[1] + logs[-(1:2)])) + exp(-2 * logs[2]))
}
