# This package's generics may mask those of the same name in rstantools, so any object that is not
# an lqmc fit is forwarded to the rstantools generic.
call_rstantools <- function(generic, object, ...) {
  if (!missing(object) && isNamespaceLoaded("rstantools") && !inherits(object, "lqmc_fit")) {
    call_from_outside <- function(f, object, ...) f(object, ...)
    environment(call_from_outside) <- baseenv()
    return(call_from_outside(getExportedValue("rstantools", generic), object, ...))
  }
  abort(
    "argument", "{.fn {generic}} needs a fit from {.fn lqmc} with a formula as its {.arg object}."
  )
}

# nolint start: object_name_linter.

#' @export
posterior_predict.default <- function(object, ...) call_rstantools("posterior_predict", object, ...)

#' @export
posterior_epred.default <- function(object, ...) call_rstantools("posterior_epred", object, ...)

#' @export
posterior_linpred.default <- function(object, ...) call_rstantools("posterior_linpred", object, ...)

#' @export
log_lik.default <- function(object, ...) call_rstantools("log_lik", object, ...)

#' @export
prior_summary.default <- function(object, ...) call_rstantools("prior_summary", object, ...)

# nolint end
