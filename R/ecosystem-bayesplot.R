#' @rdname ecosystem
#' @exportS3Method bayesplot::pp_check
pp_check.lqmc_regression <- function(object, # nolint: object_name_linter.
                                     type = "dens_overlay", ndraws = NULL, ..., seed = NULL,
                                     group = NULL, x = NULL, resp = NULL) {
  fit <- check_regression(object, "object")
  r <- one_response_number(fit, resp)
  offered <- sub("^ppc_", "", grep("^ppc_", getNamespaceExports("bayesplot"), value = TRUE))
  type <- check_choice(type, "type", sort(offered))
  plotter <- function(type) getExportedValue("bayesplot", paste0("ppc_", type))
  relatives <- intersect(c(type, sub("_grouped$", "", type)), offered)
  known <- c("type", "ndraws", unlist(lapply(relatives, function(x) names(formals(plotter(x))))))
  columns <- Filter(Negate(is.null), list(group = group, x = x))
  unknown <- Filter(
    function(name) !any(startsWith(c(known, "facet_args"), name)), c(...names(), names(columns))
  )
  if (length(unknown) > 0) abort_unknown_args(unknown, unique(known))
  response <- observed_response(fit_response(fit, r))
  if (!is.null(response[["counts"]])) {
    abort("argument", "bayesplot needs one number for each observation, but this response has
                       several counts.",
          "{.code plot(fit, \"predictive\")} compares the proportion of each category.")
  }
  if (!all(is_uncensored(response))) {
    abort("argument", "The replicated data are not censored, so they cannot be compared with a
                       censored response.",
          "{.code plot(fit, \"predictive\")} compares their survival curves.")
  }

  ndraws <- ndraws %||% min(default_ppc_ndraws(type), stored_draw_count(fit))
  replicates <- posterior_predict(fit, ndraws = ndraws, seed = seed, resp = r)
  attr(replicates, "levels") <- NULL
  supplied <- Map(function(value, name) read_per_row_argument(fit_response(fit, r), value, name),
                  columns, names(columns))
  if (startsWith(type, "loo_") && !any(c("lw", "psis_object", "pit") %in% ...names())) {
    one_copy <- log_lik_for_psis(fit, r, ndraws) / rep(pmax(response$frequency, 1), each = ndraws)
    weights <- loo_psis_weights(one_copy, fit)
    both <- list(psis_object = weights, lw = stats::weights(weights))
    supplied <- c(supplied, both[intersect(names(both), known)[1]])
  }
  values <- c(list(y = response$y, yrep = replicates), supplied)
  by_name <- lapply(stats::setNames(nm = names(values)), as.name)
  eval(as.call(c(plotter(type), by_name, quote(...))), values, environment())
}

# Returns the log likelihood from which the leave-one-out weights of response r are computed. If the
# residuals are correlated, an observation is left out with all of its responses.
log_lik_for_psis <- function(fit, r, ndraws) {
  design <- fit$model$design
  values <- if (design$rescor) {
    rows <- match(design$responses[[r]]$rows, model_data(design)$rows)
    log_lik(fit, ndraws = ndraws)[, rows, drop = FALSE]
  } else {
    log_lik(fit, ndraws = ndraws, resp = r)
  }
  align_imputation_densities(values, rownames(some_draws(fit, ndraws)), log_mean_exp)
}

default_ppc_ndraws <- function(type) {
  panels <- "^(hist|dens|freqpoly|boxplot|scatter|error_(hist|scatter|binned))(_grouped)?$"
  if (startsWith(type, "loo_")) {
    Inf
  } else if (grepl("overlay", type)) {
    50
  } else if (grepl(panels, type)) {
    8
  } else {
    1000
  }
}
