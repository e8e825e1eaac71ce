# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method emmeans::recover_data
recover_data.lqmc_regression <- function(object, data = NULL, ..., resp = NULL) {
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  request <- emmeans_request(fit, r, ...)
  design <- request$design
  names <- grid_variables(request)
  data <- as.data.frame(data %||% required_design_data(design, names))
  terms <- grid_terms(fit, request)
  if (request$averages_offset) {
    data[[offset_column]] <- data[[offset_column]] %||% evaluate_offset_argument(data, design)
    names <- c(names, offset_column)
  }
  # Grouping variables and monotonic predictors are converted to factors. If they were left as
  # numbers, emmeans would hold them at their means.
  steps <- Filter(
    function(name) is.name(design$expressions[[name]]), names(Filter(is_monotonic, design$frame))
  )
  groups <- c(
    setdiff(source_variables(design, design$kept$groups), effects_plot_variables(design)),
    intersect(source_variables(design, steps), names(data))
  )
  data[groups] <- lapply(data[groups], factor)
  # emmeans ignores further variables if the fixed effects have none.
  if (length(all.vars(terms)) == 0) {
    terms <- rhs_terms(join_calls("+", c(1, lapply(names, as.name))))
  }
  found <- emmeans::recover_data(
    emmeans_call(fit, request), terms, NULL, data = data, params = setdiff(all.vars(terms), names),
    addl.vars = setdiff(names, all.vars(terms))
  )
  weights <- observed_response(design)$frequency
  if (is.data.frame(found) && nrow(found) == length(weights)) found[["(weights)"]] <- weights
  found
}

#' @exportS3Method emmeans::emm_basis
emm_basis.lqmc_regression <- function(object, trms, xlev, grid, ..., epred = FALSE,
                                      resp = NULL) {
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  refuse_counts_in_ggemmeans(fit_family(fit, r))
  request <- emmeans_request(fit, r, ..., epred = epred)
  if (request$averages_offset) {
    fit$model$design$responses[[r]] <- with_offset_column(fit_response(fit, r))
  }
  basis <- if (request$linear) {
    linear_emmeans_basis(fit, request, grid)
  } else {
    nonlinear_emmeans_basis(fit, request, grid)
  }
  if (!is.null(request$label)) {
    basis$misc$postGridHook <- estimate_renaming_hook(request$label)
  }
  c(basis, list(
    nbasis = matrix(NA_real_), V = stats::cov(basis$post.beta), dffun = function(k, dfargs) Inf,
    dfargs = list()
  ))
}

# nolint end

# The name of the reference grid's column for the fit's `offset` argument. As for glm(), the column
# holds the mean offset.
offset_column <- ".offset.value"

offset_variables <- function(request) {
  source_variables(request$design, intersect("(offset)", request$design$kept$offsets))
}

# Returns the fit's `offset` argument for each row of `data`. It is evaluated again if the user gave
# emmeans other data than were fitted.
evaluate_offset_argument <- function(data, design) {
  if (identical(row.names(data), row.names(design$frame))) {
    return(design$frame[["(offset)"]])
  }
  newdata_model_frame(replace(design, "kept", list(list(offsets = "(offset)"))), data)[["(offset)"]]
}

with_offset_column <- function(design) {
  design$expressions[["(offset)"]] <- as.name(offset_column)
  design$per_row <- c(design$per_row, offset_column)
  design
}

grid_variables <- function(request) {
  kept <- request$design$kept
  offsets <- setdiff(kept$offsets, if (request$averages_offset) "(offset)")
  source_variables(request$design, c(kept$columns, offsets, kept$groups))
}

# Returns the terms object for the reference grid. It includes the offsets, which emmeans then adds
# itself, so that the `offset` argument of emmeans can replace them.
grid_terms <- function(fit, request) {
  design <- fit_response(fit, request$r)
  if (request$averages_offset) design <- with_offset_column(design)
  number <- request$design$kept$predictors[1]
  side <- if (number == 1) fixed_effects_rhs(design) else design$predictors[[number]]$fixed[[2]]
  if (number == 1 && "(offset)" %in% design$predictors$mu$offsets) {
    side <- call("+", side, call("offset", design$expressions[["(offset)"]]))
  }
  home <- list2env(stored_formula_constants(list(design), side), parent = globalenv())
  terms_with_predvars(eval(call("~", side), home), design)
}

# Returns a minimal model call for emmeans, which inspects the call for offsets and transformations
# of the response. Given the real call, it would treat any function on the left of the formula, even
# Surv(), as a transformation to be inverted along with the link.
emmeans_call <- function(fit, request) {
  design <- fit_response(fit, request$r)
  plain <- mean_equals_eta(design_family(design)) && !is_censored(design)
  undoes <- plain && is.null(request$dpar)
  response <- if (undoes) design$formula[[2]] else quote(response)
  call("lqmc", formula = call("~", response, 1))
}

# Returns the emmeans basis for a quantity that is linear in the coefficients. Their posterior means
# come from every step of the run, and not only from the stored draws.
linear_emmeans_basis <- function(fit, request, grid) {
  r <- request$r
  family <- fit_family(fit, r)
  rows <- prediction_rows(fit, r, grid, NA, "link", request$dpar)
  rows <- with_predictor_as_mean(rows, request$design$kept$predictors)
  thresholds <- length(threshold_names(family))
  # For an ordinal model, emmeans reports the linear predictor minus the mean of the thresholds, so
  # each threshold gets a column of -1 / (number of thresholds).
  x <- cbind(rows$x, matrix(-is.null(request$dpar) / thresholds, nrow(rows$x), thresholds))
  x <- do.call(cbind, c(list(x), lapply(rows$terms, term_basis_matrix)))
  smooths <- piece_positions(fit$model)[term_indices(rows$terms)]
  chosen <- c(unname(coefficient_positions(fit, r)), unlist(lapply(smooths, `[[`, "effects")))
  list(
    X = unname(x), bhat = fit$estimates$mean[chosen],
    post.beta = some_draws(fit, request$ndraws)[, chosen, drop = FALSE],
    misc = emmeans_link_labels(family, request)
  )
}

emmeans_link_labels <- function(family, request) {
  # emmeans has no name for a link whose upper bound is other than 1.
  capped <- isTRUE(family$parameters[[request$dpar %||% ""]]$ceiling != 1)
  latent <- !is.null(family$categories) && is.null(request$dpar)
  if (any(request$quantity != "link", latent, identical(request$link, "identity"), capped)) {
    return(list())
  }
  link <- if (is.null(request$dpar)) response_link(family) else request$link
  # emmeans labels the results "prob" if the family's name contains "binomial", and "rate" if it
  # contains "poisson". So "binomial" is removed from the name of the negative binomial family.
  name <- if (has_trials(family)) "binomial" else sub("binomial", "", family$name)
  labels <- emmeans::.std.link.labels(
    list(family = if (is.null(request$dpar)) name else "", link = link), list()
  )
  if (!request$inverted) {
    return(labels)
  }
  c(labels[names(labels) != "inv.lbl"], inv.lbl = "emmean", predict.type = "response")
}

# Returns the name of the link function that takes the response, on its original scale, to the
# linear predictor. For a lognormal family this is "log", although `family$link` is "identity",
# because that family models the log of the response.
response_link <- function(family) {
  of_log <- !has_power_link(family) && family$of_log
  if (of_log) "log" else family$link
}

# Returns the emmeans basis for a quantity that is not linear in the coefficients, as posterior
# draws with one column for each row of the reference grid and each category.
nonlinear_emmeans_basis <- function(fit, request, grid) {
  r <- request$r
  design <- fit_response(fit, r)
  family <- design_family(design)
  # The draws are computed with the `offset` that the user gave to emmeans. It is subtracted from
  # them afterwards, because emmeans adds it again.
  offset <- if (is.null(request$dpar)) request$offset
  chosen <- some_draws(fit, request$ndraws)
  values <- function(quantity) {
    quantity_draws(fit, r, grid, request$re_form, quantity, offset, chosen)
  }
  found <- if (!is.null(request$dpar) && request$quantity == "link") {
    list(draws = link_of(parameter_link_spec(family, request$dpar))$apply(values(request$dpar)))
  } else if (request$quantity %in% category_modes && !is.null(family$categories)) {
    # The response categories become a factor named after the response. A multinomial's matrix of
    # counts has no name that a user could type, so the factor is then called "category".
    names <- c(names(grid), if (has_category_counts(family)) "category" else names(design$frame)[1])
    convert_category_probs(values("response"), request$quantity, family, rev(make.unique(names))[1])
  } else if (request$quantity == "link" && !is.null(family$categories)) {
    thresholds <- family_parameter_draws(fit, r, chosen)$threshold
    list(draws = values("link") - rowMeans(thresholds))
  } else {
    list(draws = values(request$dpar %||% request$quantity))
  }
  draws <- request$finish(matrix(found$draws, nrow(found$draws))) - (request$offset %||% 0)
  misc <- c(emmeans_link_labels(family, request), found$misc, offset.mult = 0)
  list(X = diag(ncol(draws)), bhat = colMeans(draws), post.beta = draws, misc = misc)
}

# The quantities that are computed from category probabilities. They follow the `mode` options that
# emmeans has for ordinal::clm() and nnet::multinom().
category_modes <- c(
  "response", "prob", "cum.prob", "exc.prob", "mean.class", "linear.predictor", "log_odds"
)

# Converts draws of the category probabilities `probs` to draws of `quantity`, one of
# `category_modes`. Returns those `draws`, and in `misc` the labels that emmeans needs for them.
convert_category_probs <- function(probs, quantity, family, name) {
  labels <- family$categories
  count <- length(labels)
  height <- nrow(probs)
  probs <- matrix(probs, ncol = count)
  below <- probs %*% upper.tri(diag(count))[, -1, drop = FALSE]
  draws <- switch(quantity,
    cum.prob = below, exc.prob = 1 - below, mean.class = probs %*% seq_len(count),
    linear.predictor = links[[family$link]]$apply(below),
    log_odds = log(probs) - rowMeans(log(probs)), probs
  )
  levels <- if (quantity %in% c("cum.prob", "exc.prob", "linear.predictor")) {
    list(cut = paste(labels[-count], labels[-1], sep = "|"))
  } else if (quantity != "mean.class") {
    stats::setNames(list(labels), make.names(name))
  }
  list(
    draws = matrix(draws, height),
    misc = c(list(ylevs = levels), if (quantity == "linear.predictor") {
      list(tran = family$link, inv.lbl = "cumprob")
    })
  )
}

# Returns a hook that renames the column of estimates, which emmeans names after the basis is built.
# The hook's environment holds only the label, so it does not keep the fit in memory.
estimate_renaming_hook <- function(label) {
  rename <- function(object, ...) stats::update(object, estName = label)
  environment(rename) <- list2env(list(label = label), parent = baseenv())
  rename
}
