# Methods for marginaleffects and tidybayes, which both use posterior draws for each row of a data
# frame.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method marginaleffects::get_predict
get_predict.lqmc_regression <- function(model, newdata = NULL, type = "response", ...,
                                        resp = NULL) {
  fit <- check_regression(model, "model")
  given <- list(...)
  refuse_foreign_args(
    given, harmless = c("re.form", "re_formula", "dpar", "include_random", "marginal")
  )
  re_form <- marginal_re_form(
    given_re_form(given, if (isFALSE(given[["include_random"]])) NA), given[["marginal"]] %||% FALSE
  )
  draws <- bind_response_results(fit, resp, rank = 2, along = 2, function(r) {
    if (type %in% timed_types) {
      draws <- some_draws(fit, given[["ndraws"]])
      return(timed_prediction_draws(fit, r, newdata, re_form, draws, type, given[["times"]]))
    }
    prediction_draws_of_type(fit, r, newdata, re_form, type, given[["dpar"]], given[["ndraws"]])
  })
  layers <- dimnames(draws)[-(1:2)]
  rows <- ncol(draws)
  draws <- matrix(as.numeric(draws), nrow(draws))
  table <- data.frame(
    rowid = newdata[["rowid"]] %||% seq_len(rows),
    estimate = drop(column_quantiles(draws, 0.5))
  )
  if (length(layers) > 0) table$group <- rep(in_order(layers[[1]]), each = rows)
  structure(table, posterior_draws = t(draws))
}

#' @exportS3Method marginaleffects::get_coef
get_coef.lqmc_regression <- function(model, ...) coef(model)

# marginaleffects needs no covariance matrix, because it takes the uncertainty from the draws.

#' @exportS3Method marginaleffects::get_vcov
get_vcov.lqmc_regression <- function(model, ...) NULL

# These methods are needed because tidybayes' default methods do not name the column of categories,
# and ignore `dpar`.

#' @exportS3Method tidybayes::epred_draws
epred_draws.lqmc_regression <- function(object, newdata, ..., value = ".epred",
                                        category = ".category", dpar = NULL) {
  tidybayes_draws_with_dpars("epred_draws", object, newdata, value, category, dpar, ...)
}

#' @exportS3Method tidybayes::linpred_draws
linpred_draws.lqmc_regression <- function(object, newdata, ..., value = ".linpred",
                                          category = ".category", dpar = NULL) {
  tidybayes_draws_with_dpars("linpred_draws", object, newdata, value, category, dpar, ...)
}

#' @exportS3Method tidybayes::residual_draws
residual_draws.lqmc_regression <- function(object, newdata, ..., value = ".residual", resp = NULL) {
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  if (!is.null(fit_family(fit, r)$categories)) {
    abort("argument", "A categorical response has no residual draws.",
          "{.fn residuals} gives a residual for each category.")
  }
  rows <- prediction_rows(fit, r, as.data.frame(newdata), NA)
  seen <- stats::napredict(rows$omitted, replace(rows$y, !is_uncensored(rows), NA))
  table <- tidybayes::predicted_draws(object, newdata, ..., value = value, resp = resp)
  table[[value]] <- seen[table$.row] - table[[value]]
  table
}

# nolint end

# Returns draws of the given `type` of prediction. The types of glmmTMB and pscl, such as "zprob"
# and "count", are also accepted.
prediction_draws_of_type <- function(fit, r, newdata, re_form, type, dpar, ndraws) {
  components <- foreign_prediction_types(fit_response(fit, r))
  type <- check_choice(type, "type", c("response", "link", "prediction", names(components)))
  dpar <- check_parameter_name(dpar, fit_response(fit, r))
  draws <- some_draws(fit, ndraws)
  if (!type %in% c("response", "link")) refuse_foreign_args(list(dpar = dpar))
  if (type == "prediction") {
    return(prediction_draws(fit, r, newdata, re_form, draws, "draw"))
  }
  if (type == "link") {
    return(prediction_draws(fit, r, newdata, re_form, draws, "link", dpar))
  }
  quantity <- dpar %||% c(components, response = "response")[[type]]
  quantity_draws(fit, r, newdata, re_form, quantity, NULL, draws)
}

# Calls tidybayes' default method, and adds a column of draws for each parameter in `dpar`. As in
# brms, TRUE means every parameter that has a formula, and names on `dpar` rename the columns.
tidybayes_draws_with_dpars <- function(generic, fit, newdata, value, category, dpar, ...) {
  default <- utils::getS3method(generic, "default", envir = asNamespace("tidybayes"))
  table <- default(fit, newdata, ..., value = value, category = category)
  method <- if (generic == "epred_draws") posterior_epred else posterior_linpred
  draw <- function(name, ..., seed) method(fit, newdata = newdata, ..., dpar = name)
  if (length(dpar) > 0 && !isFALSE(dpar)) {
    design <- one_response_design(fit, list(...)[["resp"]])
    if (isTRUE(dpar)) dpar <- dpar_names(design)
  }
  if (isFALSE(dpar)) dpar <- NULL
  columns <- element_names(dpar)
  for (k in seq_along(dpar)) {
    name <- if (columns[k] == "") dpar[[k]] else columns[k]
    table[[name]] <- draw(dpar[[k]], ...)[cbind(table$.draw, table$.row)]
  }
  table
}

# marginaleffects accepts a model class that it does not know only if this option lists the class.
hook_into_marginaleffects <- function(...) {
  classes <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(classes, "lqmc_regression"))
}
