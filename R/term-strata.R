# Each stratum of a Cox model has an intercept for its log baseline hazard. The intercepts are
# treated as random effects with a large fixed sd, so that thousands of strata, such as the matched
# sets of a case-control study, are cheap to fit. Integrating out a stratum's intercept gives the
# conditional likelihood of that stratum.
term_strata <- function() {
  utils::modifyList(term_group(), list(
    describe = function(written, design) NULL,
    note = function(written, design) NULL,
    configure = function(written, ...) replace(written, "columns", "strata"),
    level_precision = function(written, ...) {
      levels <- seq_along(written$keys)
      new_level_precision(length(levels), levels, levels, stratum_sd^-2)
    },
    random = FALSE,
    hyperparameters = function(written) {
      name <- paste0("sd_", written$columns)
      new_variables(name, "derived", bound_codes[["scale"]], section = "baseline")
    },
    effect_names = function(written) {
      cbind(sprintf("%s[%s]", written$columns, make.unique(safe_label(written$levels))))
    },
    default_priors = function(...) prior_table(prior_constant(stratum_sd), 1)
  ))
}

# The prior sd of each stratum's intercept in a Cox model. Its precision, 0.01, is a hundredth of
# the information in one event.
stratum_sd <- 10
