# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method emmeans::recover_data
recover_data.lqmc_regression <- function(object, data = NULL, ...) {
  fit <- check_regression(object, "object")
  design <- fit$design
  terms <- stats::delete.response(stats::terms(fit))
  names <- population_variables(population_design(design))
  data <- data %||% whole_data(design, names)
  # The variables of a smooth, or of an offset that was given as an argument, are in the grid too.
  extra <- setdiff(names, all.vars(terms))
  call <- fit$call
  family <- design_family(design)
  # emmeans would undo any function in the response, even Surv(), on top of the link.
  if (family$link != "identity" || !family$inverts_link || is_censored(design)) {
    call$formula[[2]] <- quote(response)
  }
  found <- emmeans::recover_data(
    call, terms, NULL, data = data, params = setdiff(all.vars(terms), names), addl.vars = extra
  )
  weights <- design_response(design)$frequency
  if (is.data.frame(found) && nrow(found) == length(weights)) found[["(weights)"]] <- weights
  found
}

#' @exportS3Method emmeans::emm_basis
emm_basis.lqmc_regression <- function(object, trms, xlev, grid, ..., epred = FALSE) {
  fit <- check_regression(object, "object")
  family <- design_family(fit$design)
  basis <- if (check_flag(epred, "epred") || !is.null(family$predictors)) {
    expected_basis(fit, family, grid)
  } else {
    linear_basis(fit, family, grid)
  }
  c(basis, list(
    nbasis = matrix(NA_real_), V = stats::cov(basis$post.beta), dffun = function(k, dfargs) Inf,
    dfargs = list()
  ))
}

# nolint end

linear_basis <- function(fit, family, grid) {
  design <- fit$design
  rows <- prediction_rows(fit, grid, NA, "link")
  thresholds <- length(threshold_names(family))
  # The latent scale is centred on the mean of the thresholds.
  x <- cbind(rows$x, matrix(-1 / thresholds, nrow(rows$x), thresholds), smooth_block(rows))
  smooths <- term_positions(fit)[vapply(rows$terms, `[[`, 0, "index")]
  chosen <- c(seq_along(design$coefficients), unlist(lapply(smooths, `[[`, "effects")))
  draws <- some_draws(fit)[, chosen, drop = FALSE]
  estimates <- fit$estimates$mean[chosen]
  misc <- list()
  if (thresholds == 0) {
    on_log <- identical(family$transform(list(y = 1))$y, 0)
    link <- if (on_log) "log" else family$link
    misc <- emmeans::.std.link.labels(list(family = family$name, link = link), misc)
  }
  # emmeans adds the formula's own offsets, and knows nothing of the argument.
  if ("(offset)" %in% design$offsets) {
    x <- cbind(x, new_frame(population_design(design), grid)[["(offset)"]])
    draws <- cbind(draws, 1)
    estimates <- c(estimates, 1)
  }
  list(X = unname(x), bhat = estimates, post.beta = draws, misc = misc)
}

expected_basis <- function(fit, family, grid) {
  draws <- posterior_epred(fit, grid, re.form = NA)
  draws <- matrix(draws, nrow(draws))
  misc <- list(offset.mult = 0)
  if (!is.null(family$categories)) {
    misc$ylevs <- stats::setNames(list(family$categories), make.names(names(fit$design$frame)[1]))
  }
  list(X = diag(ncol(draws)), bhat = colMeans(draws), post.beta = draws, misc = misc)
}
