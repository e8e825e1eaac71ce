# Methods for the bayestestR package.

# Does the work of a bayestestR method, by calling `summariser` on the draws of the variables that
# the user selected. `given` lists the method's arguments, starting with the fit. The fit is passed
# on by position, because the name of that argument differs between versions of bayestestR.
summarise_selected_draws <- function(summariser, given) {
  summarise <- function(fit, ..., effects = "fixed", component = "location", parameters = NULL,
                        resp = NULL) {
    fit <- check_fit(fit)
    r <- one_or_all_responses(fit, resp, "fit")
    refuse_foreign_args(list(...))
    draws <- selected_variable_draws(fit, r, effects, component, parameters)
    with_full_run_estimates(summariser(fit, r, draws, ...), fit)
  }
  do.call(summarise, c(unname(given[1]), given[-1]))
}

call_bayestestr <- function(name, given) {
  summarise_selected_draws(function(fit, r, draws, ...) {
    getExportedValue("bayestestR", name)(draws, ...)
  }, given)
}

# Calls a bayestestR function that takes a region of practical equivalence (ROPE) as its `range`.
call_bayestestr_with_rope <- function(name, given) {
  summarise_selected_draws(function(fit, r, draws, range = "default", ...) {
    getExportedValue("bayestestR", name)(draws, range = equivalence_region(fit, r, range), ...)
  }, given)
}

# Replaces the means, sds, medians and equal-tailed intervals in `table` by those of summary() and
# confint(), which use every step of the run and not only the stored draws.
with_full_run_estimates <- function(table, fit) {
  rows <- match(table$Parameter, fit$model$variables)
  known <- which(!is.na(rows))
  if (!is.data.frame(table) || length(known) == 0) {
    return(table)
  }
  rows <- rows[known]
  quantiles <- function(probabilities) {
    distinct <- unique(probabilities)
    found <- posterior_quantiles(fit, distinct, rows, errors = FALSE)$value
    found[cbind(match(probabilities, distinct), seq_along(rows))]
  }
  figures <- list(Mean = fit$estimates$mean[rows], SD = fit$estimates$sd[rows])
  if ("Median" %in% names(table)) figures$Median <- quantiles(0.5)
  level <- table[["CI"]][known] %||% attr(table, "ci")
  method <- tolower(attr(table, "ci_method") %||% if (inherits(table, "bayestestR_eti")) "eti")
  if (isTRUE(method %in% c("eti", "quantile", "ci")) && length(level) %in% c(1, length(rows)) &&
        all(level < 1)) {
    figures[c("CI_low", "CI_high")] <- list(quantiles(0.5 - level / 2), quantiles(0.5 + level / 2))
  }
  for (name in intersect(names(figures), names(table))) table[[name]][known] <- figures[[name]]
  table
}

# Returns the region of practical equivalence. By bayestestR's convention, the default is plus or
# minus a tenth of the response's standard deviation on the link scale.
equivalence_region <- function(fit, r, range = "default") {
  if (!identical(range, "default")) {
    return(range)
  }
  if (!has_formula(fit)) {
    return(c(-0.1, 0.1))
  }
  design <- one_response_design(fit, if (length(r) == 1) r)
  family <- design_family(design)
  response <- family$transform(observed_response(design))
  if (has_power_link(family)) response$y <- family$start(response)$eta
  spread <- switch(family$link, identity = , sqrt = , inverse = stats::sd(response$y),
                   logit = pi / sqrt(3), 1)
  c(-0.1, 0.1) * spread
}

# Calls `summariser` with a region of practical equivalence (ROPE). If `r` selects several
# responses, no default region suits them all, so the ROPE test is omitted unless the user asks.
rope_summary <- function(summariser, fit, r, draws, range, ...) {
  if (length(r) > 1 && identical(range, "default") && !"test" %in% ...names()) {
    return(summariser(draws, ..., test = "pd"))
  }
  summariser(draws, ..., rope_range = equivalence_region(fit, r, range))
}

# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method bayestestR::describe_posterior
describe_posterior.lqmc_fit <- function(...) {
  summarise_selected_draws(function(fit, r, draws, ..., rope_range = "default") {
    rope_summary(bayestestR::describe_posterior, fit, r, draws, rope_range, ...)
  }, list(...))
}

#' @exportS3Method bayestestR::describe_posterior
describe_posterior.lqmc_regression <- function(...) describe_posterior.lqmc_fit(...)

#' @exportS3Method bayestestR::ci
ci.lqmc_fit <- function(...) call_bayestestr("ci", list(...))

#' @exportS3Method bayestestR::eti
eti.lqmc_fit <- function(...) call_bayestestr("eti", list(...))

#' @exportS3Method bayestestR::hdi
hdi.lqmc_fit <- function(...) call_bayestestr("hdi", list(...))

#' @exportS3Method bayestestR::point_estimate
point_estimate.lqmc_fit <- function(...) call_bayestestr("point_estimate", list(...))

#' @exportS3Method bayestestR::p_direction
p_direction.lqmc_fit <- function(...) call_bayestestr("p_direction", list(...))

#' @exportS3Method bayestestR::rope
rope.lqmc_fit <- function(...) call_bayestestr_with_rope("rope", list(...))

#' @exportS3Method bayestestR::p_rope
p_rope.lqmc_fit <- function(...) call_bayestestr_with_rope("p_rope", list(...))

#' @exportS3Method bayestestR::equivalence_test
equivalence_test.lqmc_fit <- function(...) call_bayestestr_with_rope("equivalence_test", list(...))

#' @exportS3Method bayestestR::p_significance
p_significance.lqmc_fit <- function(...) {
  summarise_selected_draws(function(fit, r, draws, threshold = "default", ...) {
    if (identical(threshold, "default")) threshold <- equivalence_region(fit, r)[2]
    bayestestR::p_significance(draws, threshold = threshold, ...)
  }, list(...))
}

#' @exportS3Method bayestestR::bayesfactor_parameters
bayesfactor_parameters.lqmc_regression <- function(posterior, prior = NULL, ...) {
  summarise_selected_draws(function(fit, r, draws, ...) {
    prior <- if (is.null(prior)) {
      refuse_flat_priors(fit$model, "There is no Bayes factor")
      sample_prior_of_fit(fit, fit$seed, 2^14)
    } else {
      check_regression(prior, "prior")
    }
    lacking <- setdiff(names(draws), prior$model$variables)
    if (length(lacking) > 0) abort("argument", "{.arg prior} lacks {.field {lacking}}.")
    bayestestR::bayesfactor_parameters(draws, as.data.frame(prior)[names(draws)], ...)
  }, list(posterior, ...))
}

#' @exportS3Method bayestestR::rope_range
rope_range.lqmc_fit <- function(x, ...) equivalence_region(check_fit(x, "x"), NULL)

#' @exportS3Method bayestestR::describe_prior
describe_prior.lqmc_regression <- function(model, ...) {
  priors <- insight::get_priors(model)
  stats::setNames(priors, c("Parameter", paste0("Prior_", names(priors)[-1])))
}

# bayestestR's method for rstanarm needs only bridge_sampler(). It is told not to warn about the
# number of draws, since bridge_sampler() runs until its own estimate is precise.
#' @exportS3Method bayestestR::bayesfactor_models
bayesfactor_models.lqmc_regression <- function(..., denominator = 1, verbose = TRUE) {
  fits <- list(...)
  written <- substitute(list(...))
  if (!is.numeric(denominator)) {
    if (!any(vapply(fits, identical, NA, denominator))) {
      fits <- c(fits, list(denominator))
      written <- as.call(c(as.list(written), substitute(denominator)))
    }
    denominator <- Position(function(fit) identical(fit, denominator), fits)
  }
  refuse_different_responses(lapply(fits, check_regression))
  call_default_method(
    "bayestestR", "bayesfactor_models", fits, written, denominator = denominator, verbose = FALSE,
    class = "stanreg"
  )
}

# nolint end
