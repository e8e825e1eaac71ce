#' @rdname accessors
#' @importFrom stats update
#' @export
update.lqmc_regression <- function(object, formula. = NULL, ..., evaluate = TRUE) { # nolint
  call <- check_regression(object, "object")$call
  if (!is.null(formula.)) {
    call$formula <- with_context(
      as.call(as.list(stats::update.formula(expanded_formula(object), formula.))),
      "formula", "The formula cannot be updated"
    )
  }
  changes <- as.list(substitute(list(...)))[-1]
  if (length(changes) > 0 && (is.null(names(changes)) || any(names(changes) == ""))) {
    abort("argument", "Every change given to {.fn update} needs a name.")
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (!check_flag(evaluate, "evaluate")) {
    return(call)
  }
  warn_if_inputs_differ(object, names(changes), parent.frame())
  call[[1]] <- quote(lqmc::lqmc)
  eval(call, parent.frame())
}

# With any `.` written out, since update.formula() cannot see the data.
expanded_formula <- function(fit) {
  formula <- stats::formula(fit)
  if ("." %in% all.vars(formula)) {
    add <- function(right, bar) call("+", right, if (is_bar(bar)) call("(", bar) else bar)
    smooths <- Filter(function(smooth) smooth$predictor == 1, fit$design[["smooths"]])
    others <- c(unique(lapply(smooths, `[[`, "written")), split_terms(formula[[3]])$bars)
    formula[[3]] <- Reduce(add, others, fit$design$fixed[[2]])
  }
  formula
}

# The call's names are looked up where update() is called, and may mean something else there.
warn_if_inputs_differ <- function(fit, changed, frame) {
  call <- fit$call
  design <- fit$design
  again <- function(name) {
    context <- sprintf("`update()` cannot find the fit's `%s`, so give it again", name)
    with_context(eval(call[[name]], frame), "argument", context)
  }
  kept <- setdiff(names(call), changed)
  differs <- vapply(intersect(kept, names(design$priors)), function(name) {
    !identical(again(name), design$priors[[name]])
  }, NA)
  if ("family" %in% kept) {
    differs["family"] <- !identical(check_family(again("family")), design$family)
  }
  if ("covariances" %in% kept) {
    differs["covariances"] <- !identical(
      tryCatch(check_covariances(again("covariances"), design), lqmc_error_covariance = identity),
      design$covariances
    )
  }
  if (!"data" %in% changed) {
    data <- again("data")
    extras <- as.list(call)[intersect(c("weights", "offset", "subset", "se"), names(call))]
    now <- tryCatch(
      suppressWarnings(read_design(
        eval(design$formula, frame), data, design$family, extras,
        again("na.action") %||% stats::na.omit, NULL, lapply(design[["auxiliary"]], `[[`, "written")
      ))$frame,
      lqmc_error = function(error) NULL
    )
    differs["data"] <- !isTRUE(all.equal(lapply(now, as.vector), lapply(design$frame, as.vector)))
  }
  if (any(differs)) {
    warn(
      "data", "The {.arg {names(which(differs))}} that {.fn update} finds here differ from the
               fit's own, and the new fit uses those found here.",
      "Give {.fn update} the {.arg {names(which(differs))}} that you mean."
    )
  }
}
