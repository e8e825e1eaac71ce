#' Fixed effects, random effects and variance components
#'
#' These methods work as they do in lme4, and return posterior means.
#'
#' @param object,x An `lqmc_regression`: a fit from [lqmc()] with a formula.
#' @param sigma Must be 1. It is an argument of the generic.
#' @param condVar `TRUE` adds the posterior covariance matrix of each level's random effects, as the
#'   attribute `postVar`.
#' @param resp A string: one of several responses. `NULL` means all.
#' @param ... Not used.
#' @return `fixef()` returns a named vector. `ranef()` returns a list with a data frame for each
#'   grouping factor.
#'
#'   `VarCorr()` returns a list of class `lqmc_varcorr`, with a covariance matrix for each
#'   random-effect term. Each matrix has the attributes `stddev` and `correlation`. They are
#'   posterior means too, so `stddev` is slightly below the square root of the diagonal.
#'   `as.data.frame()` lists them.
#' @name group_effects
#' @aliases fixef ranef VarCorr
#' @importFrom nlme fixef ranef VarCorr
#' @rawNamespace export(fixef, ranef, VarCorr)
#' @examples
#' fit <- lqmc(weight ~ 1 + (1 | feed), data = chickwts, seed = 1)
#' fixef(fit)
#' ranef(fit)
#' VarCorr(fit)
NULL

#' @rdname group_effects
#' @export
fixef.lqmc_regression <- function(object, ..., resp = NULL) {
  coef(check_regression(object, "object"), ..., resp = resp)
}

#' @rdname group_effects
#' @export
ranef.lqmc_regression <- function(object, ..., resp = NULL,
                                  condVar = FALSE) { # nolint: object_name_linter.
  check_method_dots(...)
  object <- check_regression(object, "object")
  terms <- fitted_group_terms(object, one_or_all_responses(object, resp))
  tables <- lapply(terms, function(term) {
    means <- object$estimates$mean[term$positions$effects[, term$columns]]
    as.data.frame(matrix(means, length(term$levels), dimnames = list(term$levels, term$names)))
  })
  groups <- split(seq_along(terms), in_order(term_group_names(terms)))
  lapply(groups, function(chosen) {
    same <- tables[chosen]
    # The tables of random effects are matched by group level, because different responses may have
    # different levels of one grouping factor.
    levels <- unique(unlist(lapply(same, row.names)))
    joined <- do.call(cbind, lapply(same, function(table) {
      `row.names<-`(table[match(levels, row.names(table)), , drop = FALSE], levels)
    }))
    positions <- do.call(cbind, lapply(terms[chosen], function(term) {
      term$positions$effects[match(levels, term$levels), term$columns, drop = FALSE]
    }))
    structure(
      joined, postVar = if (check_flag(condVar, "condVar")) level_covariances(object, positions)
    )
  })
}

# Returns the posterior covariance matrix of each level's random effects, as effect x effect x
# level. `positions` has a row for each level.
level_covariances <- function(fit, positions) {
  draws <- some_draws(fit)
  scaled <- lapply(asplit(positions, 2), function(columns) {
    deviations <- centre_columns(draws[, columns, drop = FALSE])
    deviations * rep(fit$estimates$sd[columns] / sqrt(colSums(deviations^2)), each = nrow(draws))
  })
  size <- ncol(positions)
  products <- Map(function(a, b) colSums(a * b), rep(scaled, size), rep(scaled, each = size))
  array(do.call(rbind, products), c(size, size, nrow(positions)))
}

#' @rdname group_effects
#' @export
VarCorr.lqmc_regression <- function(x, sigma = 1, ..., resp = NULL) { # nolint: object_name_linter.
  check_method_dots(...)
  if (!isTRUE(all.equal(sigma, 1))) abort_argument("sigma", sigma, "1, as the fit has its own")
  x <- check_regression(x, "x")
  r <- one_or_all_responses(x, resp)
  terms <- fitted_group_terms(x, r)
  draws <- some_draws(x)
  means <- rbind(x$estimates$mean)
  matrices <- lapply(terms, function(term) {
    square <- function(values) {
      matrix(colMeans(values), length(term$names), dimnames = list(term$names, term$names))
    }
    sds <- term$positions$sd[term$columns]
    covariance <- square(covariance_matrices(draws, term$positions, term$columns))
    diag(covariance) <- means[sds]^2 + x$estimates$sd[sds]^2
    structure(
      covariance, stddev = stats::setNames(means[sds], term$names),
      correlation = square(correlation_matrices(means, term$positions$correlation, term$columns))
    )
  })
  has_sigma <- by_response(fit_responses(x, r), function(design) {
    "sigma" %in% parameter_names(design_family(design))
  })
  structure(
    stats::setNames(matrices, make.unique(term_group_names(terms))),
    sc = stats::sigma(x, resp = resp), useSc = unlist(has_sigma), class = "lqmc_varcorr"
  )
}

#' @export
as.data.frame.lqmc_varcorr <- function(x, ...) {
  check_method_dots(...)
  rows <- lapply(names(x), function(group) {
    covariance <- x[[group]]
    pairs <- which(upper.tri(covariance), arr.ind = TRUE)
    names <- colnames(covariance)
    data.frame(
      grp = group, var1 = c(names, names[pairs[, 1]]),
      var2 = c(NA[seq_along(names)], names[pairs[, 2]]),
      vcov = c(diag(covariance), covariance[pairs]),
      sdcor = c(attr(covariance, "stddev"), attr(covariance, "correlation")[pairs]),
      row.names = NULL
    )
  })
  sigma <- attr(x, "sc")
  residual <- data.frame(
    grp = "Residual", var1 = names(sigma) %||% NA, var2 = NA, vcov = sigma^2, sdcor = sigma,
    row.names = NULL
  )
  do.call(rbind, c(rows, list(residual[attr(x, "useSc"), ])))
}

#' @export
print.lqmc_varcorr <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  what <- ifelse(is.na(table$var2), table$var1, paste(table$var1, "with", table$var2))
  print(data.frame(
    Group = table$grp,
    Parameter = trimws(
      paste(ifelse(is.na(table$var2), "sd", "cor"), replace(what, is.na(what), ""))
    ),
    Mean = as.character(signif(table$sdcor, digits))
  ), row.names = FALSE, right = FALSE)
  invisible(x)
}
