# The strata of a Cox model each have a level for their baseline hazard. The levels are the effects
# of a term with a wide and constant sd, so that thousands of matched sets cost little. Integrating
# out such a level gives the conditional likelihood.
term_strata <- function() {
  utils::modifyList(term_group(), list(
    random = FALSE,
    hyperparameters = function(written) {
      name <- paste0("sd_", written$columns)
      new_variables(name, "derived", bounds_of[["scale"]], section = "baseline")
    },
    effect_names = function(written) {
      cbind(sprintf("%s[%s]", written$columns, make.unique(index_safe(written$levels))))
    },
    default_priors = function(...) prior_table(prior_constant(stratum_sd), 1)
  ))
}

# The prior of a level then has a hundredth of the information of one event.
stratum_sd <- 10
