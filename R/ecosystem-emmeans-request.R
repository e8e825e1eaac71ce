# Works out which quantity a call to emmeans asks for. The call may use the arguments that emmeans
# has for brms, glmmTMB, pscl or ordinal fits.

# The column heading of the estimates for each `mode`, as emmeans writes it for ordinal::clm().
mode_labels <- c(
  prob = "prob", cum.prob = "cumprob", exc.prob = "exc.prob", mean.class = "mean.class"
)

emmeans_request <- function(fit, r, ..., epred = FALSE, dpar = NULL, component = NULL, mode = NULL,
                            re_formula = NA, re.form = NA, # nolint: object_name_linter.
                            ndraws = NULL, rescale = c(0, 1), marginal = FALSE) {
  refuse_foreign_args(list(...))
  family <- fit_family(fit, r)
  re_form <- marginal_re_form(if (identical(re_formula, NA)) re.form else re_formula, marginal)
  epred <- check_flag(epred, "epred") || marginal
  asked <- requested_quantity(fit_response(fit, r), epred, dpar, component, mode)
  request <- list(
    # `quantity` names what to predict, such as "response" or "link" (see quantity_draws()). With a
    # distributional parameter `dpar`, "link" means that parameter's link scale.
    quantity = asked$quantity, dpar = asked$dpar,
    link = if (!is.null(asked$dpar)) parameter_link_spec(family, asked$dpar)$link,
    inverted = FALSE, # whether the inverse link is applied to the means after averaging
    finish = latent_rescaler(rescale, asked$quantity, family), # applied to the draws
    label = if (isTRUE(mode %in% names(mode_labels))) mode_labels[[mode]],
    r = r, re_form = re_form, ndraws = ndraws, offset = emmeans_offset()
  )
  if (!is.null(calling_frame("ggeffects", "ggemmeans"))) {
    request <- adapt_request_to_ggemmeans(request, family, mode, !is.null(c(dpar, component)))
  }
  with_grid_design(request, fit$model$design$responses)
}

# Adds three fields to `request`, which describes the quantity that emmeans is asked to estimate:
# - `design`: the response's design, with only the linear predictors that the quantity needs.
# - `linear`: whether the quantity is linear in the coefficients.
# - `averages_offset`: whether the `offset` that was given to lqmc() is held at its mean.
with_grid_design <- function(request, responses) {
  design <- responses[[request$r]]
  modelled <- isTRUE(request$dpar %in% dpar_names(design))
  predictors <- if (request$quantity == "link") {
    needed_predictors(design, "link", if (modelled) request$dpar)
  } else {
    needs_all <- request$quantity == "prob0" || modelled
    setdiff(needed_predictors(design, if (needs_all) "draw" else "mean"), if (has_se(design)) 2)
  }
  request$design <- keep_predictors(
    keep_re_form_terms(design, request$re_form, responses), predictors
  )
  request$linear <- all(
    request$quantity == "link", modelled || is.null(request$dpar), length(predictors) == 1,
    identical(request$finish, identity),
    vapply(request$design$terms, `[[`, "", "kind") == "smooth"
  )
  if (length(request$offset) > 1 && !request$linear) {
    abort("argument", "On this scale {.arg offset} must be one number.",
          "For several, give the offset's variable in {.arg at}.")
  }
  at <- names(argument_value_in_frame(calling_frame("emmeans", "ref_grid"), "at"))
  request$averages_offset <- "(offset)" %in% request$design$kept$offsets &&
    !any(offset_variables(request) %in% at)
  request
}

requested_quantity <- function(design, epred, dpar, component, mode) {
  family <- design_family(design)
  zero <- zero_probability_name(family)
  dpar <- check_parameter_name(dpar, design)
  if (!is.null(component)) {
    parameters <- c(zi = zero, Filter(Negate(is.na), foreign_prediction_types(design)["disp"]))
    offered <- c("cond", names(parameters), "cmean", "response")
    component <- check_choice(component, "component", offered)
    if (component %in% names(parameters)) dpar <- c(dpar, parameters[[component]])
  }
  if (!is.null(mode)) {
    mode <- check_choice(mode, "mode", available_emmeans_modes(family))
    if (mode == "zero") dpar <- c(dpar, zero)
  }
  scales <- unique(c(
    if (epred || identical(mode, "zero")) "response", intersect(component, c("cmean", "response")),
    setdiff(mode, c("link", "latent", "zero"))
  ))
  check_quantity_arguments_agree(scales, dpar, mode)
  usual <- if (is.null(family$predictors)) "link" else if (identical(mode, "latent")) "log_odds"
  list(quantity = c(setdiff(scales, "response"), scales, usual, "response")[1], dpar = dpar[1])
}

check_quantity_arguments_agree <- function(scales, dpar, mode) {
  on_link <- identical(mode, "latent") && length(scales) > 0
  if (length(unique(dpar)) > 1 || length(setdiff(scales, "response")) > 1 || on_link ||
        (length(dpar) > 0 && any(scales != "response"))) {
    abort("argument", "{.arg epred}, {.arg dpar}, {.arg component} and {.arg mode} disagree.",
          "Give one of them.")
  }
}

available_emmeans_modes <- function(family) {
  c(
    "response",
    if (is.null(family$predictors)) "link",
    if (family$zeros != "plain") c("count", "zero", if (!has_trials(family)) "prob0"),
    if (!is.null(family$categories)) c("latent", "prob"),
    if (length(threshold_names(family)) > 0) {
      c("linear.predictor", "cum.prob", "exc.prob", "mean.class")
    }
  )
}

# Returns a function that shifts and scales draws of an ordinal model's latent variable, as the
# `rescale` argument of emmeans does for ordinal::clm().
latent_rescaler <- function(rescale, quantity, family) {
  if (isTRUE(all.equal(rescale, c(0, 1)))) {
    return(identity)
  }
  if (!is_numbers(rescale) || length(rescale) != 2 || quantity != "link" ||
        is.null(family$categories)) {
    abort_argument("rescale", rescale, "two numbers, for the latent scale of a cumulative fit")
  }
  function(draws) rescale[1] + rescale[2] * draws
}

# Returns the `offset` that the user gave to emmeans, read from the call stack. lqmc must apply it
# itself, because emmeans simply adds it to the results, which is correct only on the link scale.
emmeans_offset <- function() {
  argument_value_in_frame(calling_frame("emmeans", "emmeans"), "offset") %||%
    argument_value_in_frame(calling_frame("emmeans", "ref_grid"), "offset")
}

# Adjusts the `request` when ggemmeans() is the caller. The aim is that each `type` in ggemmeans()
# gives the same quantity as it does in ggpredict(), and for glmmTMB fits.
#
# This function cannot see `type`, because ggemmeans() translates it into an emmeans `mode` that
# depends on the family. If that mode is "link", ggemmeans() applies the inverse link to the result,
# so the result must be the link function of the expected response.
adapt_request_to_ggemmeans <- function(request, family, mode, has_parameter) {
  if (has_parameter) {
    abort(
      "argument", "{.fn ggemmeans} would put a parameter on the scale of the response.",
      "Give {.arg dpar} to {.fn emmeans::emmeans} or to {.fn ggpredict}."
    )
  }
  if (identical(mode, "link") && (request$quantity != "link" || !family$inverts_link)) {
    link <- links[[response_link(family)]]$apply
    return(replace(request, c("quantity", "finish"), list("response", link)))
  }
  if (identical(mode, "prob0")) {
    fields <- list(
      dpar = zero_probability_name(family), link = "logit", quantity = "link", inverted = TRUE
    )
    return(replace(request, names(fields), fields))
  }
  if (request$quantity == "count" && family$link == "log") {
    return(replace(request, c("quantity", "inverted"), list("link", TRUE)))
  }
  request
}

# ggemmeans() fails on a multinomial response, because it looks for each column of counts among the
# variables of the reference grid.
refuse_counts_in_ggemmeans <- function(family) {
  if (has_category_counts(family) && !is.null(calling_frame("ggeffects", "ggemmeans"))) {
    abort("argument", "{.fn ggemmeans} cannot take a response of several columns.",
          "Use {.fn ggpredict}, or {.fn emmeans::emmeans}.")
  }
}
