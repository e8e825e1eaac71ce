# marginaleffects and tidybayes, which both work on draws for the rows of a table.

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method marginaleffects::get_predict
get_predict.lqmc_regression <- function(model, newdata = NULL, type = "response", ...) {
  type <- check_choice(type, "type", c("response", "link", "prediction"))
  method <- switch(type,
    response = posterior_epred, link = posterior_linpred, prediction = posterior_predict
  )
  # marginaleffects passes its own arguments along with the user's.
  given <- list(...)
  own <- given[intersect(c("re.form", "re_formula", "ndraws"), names(given))]
  draws <- do.call(method, c(list(quote(model), newdata = quote(newdata)), own))
  layers <- dimnames(draws)[-(1:2)]
  rows <- ncol(draws)
  draws <- matrix(as.numeric(draws), nrow(draws))
  table <- data.frame(
    rowid = newdata[["rowid"]] %||% seq_len(rows),
    estimate = drop(draw_quantiles(array(draws, c(nrow(draws), 1, ncol(draws))), 0.5))
  )
  if (length(layers) > 0) table$group <- rep(in_order(layers[[1]]), each = rows)
  structure(table, posterior_draws = t(draws))
}

#' @exportS3Method marginaleffects::get_coef
get_coef.lqmc_regression <- function(model, ...) coef(model)

# The draws carry the uncertainty.

#' @exportS3Method marginaleffects::get_vcov
get_vcov.lqmc_regression <- function(model, ...) NULL

# tidybayes' default methods have no name for the column of categories.

#' @exportS3Method tidybayes::epred_draws
epred_draws.lqmc_regression <- function(object, newdata, ..., category = ".category") {
  NextMethod(category = category)
}

#' @exportS3Method tidybayes::linpred_draws
linpred_draws.lqmc_regression <- function(object, newdata, ..., category = ".category") {
  NextMethod(category = category)
}

# nolint end

# marginaleffects takes only the classes that are listed in this option.
admit_to_marginaleffects <- function(...) {
  classes <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(classes, "lqmc_regression"))
}
