# Returns the formulas of `auxiliary`, named by parameter and in the order of the family's
# parameters. If the standard errors are known (`has_se`), the formula ~ 0 is added for sigma. Its
# linear predictor then consists of the offset log(se) alone.
check_auxiliary_formulas <- function(auxiliary, family, has_se) {
  if (is_call_to(auxiliary, "~")) auxiliary <- list(auxiliary)
  if (!is.null(auxiliary) && !(is.list(auxiliary) && all_are(auxiliary, is_call_to, "~"))) {
    abort_argument("auxiliary", auxiliary, "a named list of formulas, such as list(sigma = ~ x)")
  }
  names <- as.character(Map(formula_parameter_name, auxiliary, element_names(auxiliary)))
  offered <- modellable_parameters(family)
  if (!all(names %in% offered) || anyDuplicated(names)) {
    prefixes <- c(zi = "zero_inflated_", hu = "hurdle_")[intersect(names, c("zi", "hu"))]
    instead <- intersect(paste0(prefixes, tolower(family$name)), names(family_builders()))
    abort(
      "formula",
      "{.arg auxiliary} names {.field {names}}, but this {family$name} family takes
       {if (length(offered) == 0) 'no such formula' else 'one formula for '}{.field {offered}}.",
      if (length(prefixes) > 0 && length(instead) > 0) {
        "For extra zeros, use {.code family = \"{instead[1]}\"}."
      } else if (length(prefixes) > 0) {
        "For extra zeros, choose a zero-inflated or hurdle family."
      }
    )
  }
  formulas <- stats::setNames(as.list(auxiliary), names)
  refuse_empty_formulas(formulas)
  if (has_se) {
    check_family_allows_se(family, offered, names)
    formulas$sigma <- call("~", 0)
  }
  formulas[intersect(offered, names(formulas))]
}

refuse_empty_formulas <- function(formulas) {
  sides <- vapply(formulas, function(formula) deparse1(formula[[length(formula)]]), "")
  empty <- names(formulas)[sides %in% c("0", "-1")]
  if (length(empty) > 0) abort("formula", "The formula for {.field {empty}} has no terms.")
}

formula_parameter_name <- function(formula, name) {
  written <- if (length(formula) == 3) deparse1(formula[[2]])
  names <- setdiff(c(name, written), c("", NA))
  if (length(names) != 1) {
    abort("formula", "{.code {deparse1(formula)}} in {.arg auxiliary} needs one parameter's name.",
          "For example {.code auxiliary = list(sigma = ~ x)}.")
  }
  names
}

check_family_allows_se <- function(family, offered, with_formulas) {
  if (!"sigma" %in% offered) {
    abort(
      "family",
      "{.arg se} replaces {.field sigma}, which the {family$name} family lacks.",
      "For estimates with standard errors, use {.code gaussian()} or {.code \"student\"}."
    )
  }
  if ("sigma" %in% with_formulas) {
    abort(
      "formula", "With {.arg se} there is no {.field sigma} for {.arg auxiliary} to model.",
      "For heterogeneity beyond the standard errors, add a random intercept for each observation."
    )
  }
}

read_se <- function(frame) {
  if (is.null(frame[["(se)"]])) {
    return(NULL)
  }
  rows <- attr(frame, "row.names")
  se <- numeric_response(frame[["(se)"]], "se", rows)
  check_rows(se > 1e-100, se, "se", "above 0", rows)
  se
}

# In an ordinal model, the discrimination `disc` is 1 at the origin, where its covariates are all 0.
# That point sets the scale of the coefficients and thresholds, but it may be far from the data, as
# with a calendar year.
#
# The origin counts as too far if d(origin) exceeds this multiple of the largest d(observation),
# where d is the Mahalanobis distance from the covariates' mean.
max_disc_origin_distance <- 1.5

# Centres the covariates of `disc` at their means if the point where they are all 0 is too far from
# the data. The means are stored as the `origin` of the predictor for `disc`.
centre_disc_covariates <- function(design, frequency) {
  disc <- predictors_in_argument(design, "auxiliary")[["disc"]]
  if (is.null(disc) || !any(frequency > 0)) {
    return(design)
  }
  x <- design_matrix(disc$fixed, design$frame)[frequency > 0, , drop = FALSE]
  if (attr(disc$fixed, "intercept") == 1) x <- x[, -1, drop = FALSE]
  if (ncol(x) == 0 || !all(is.finite(x))) {
    return(design)
  }
  weight <- frequency[frequency > 0]
  moments <- column_spreads(x, weight, centred = TRUE)
  centred <- centre_columns(x, moments$centre)
  root <- make_root_full_rank(
    weighted_qr_factor(centred, weight / sum(weight)), diag(moments$spread, ncol(x))
  )
  distances <- colSums(backsolve(root, cbind(moments$centre, t(centred)), transpose = TRUE)^2)
  if (distances[1] > max_disc_origin_distance^2 * max(distances[-1])) {
    design$predictors$disc$origin <- moments$centre
  }
  design
}
