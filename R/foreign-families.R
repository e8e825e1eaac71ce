# Translation of families from MASS, brms, rstanarm, glmmTMB and mgcv to those of lqmc.

family_aliases <- c(
  bernoulli = "binomial", negative_binomial = "neg_binomial", negbinomial = "neg_binomial",
  neg_binomial_2 = "neg_binomial", nbinom2 = "neg_binomial", t = "student", gamma = "Gamma",
  Beta = "beta", betabinomial = "beta_binomial", hurdle_negbinomial = "hurdle_neg_binomial",
  zero_inflated_negbinomial = "zero_inflated_neg_binomial", `negative binomial` = "neg_binomial",
  `Beta regression` = "beta", `scaled t` = "student", Tweedie = "tweedie"
)

canonical_family_name <- function(name) {
  if (name %in% names(family_aliases)) family_aliases[[name]] else name
}

# Returns the name of another package's family object, and its negative binomial shape if that is
# fixed. Stops if the object has an option that changes the model and that lqmc does not support.
translate_family <- function(family) {
  name <- toString(family[["family"]])
  shape <- family[["shape"]]
  if (startsWith(name, "Negative Binomial(")) shape <- environment(family$variance)$.Theta
  if (startsWith(name, "Tweedie(") || (name == "Tweedie" && is.null(family[["n.theta"]]))) {
    abort("family", "{.code family = \"tweedie\", prior_aux = list(power = prior_constant(p))} is
                     lqmc's equivalent of a Tweedie family with a fixed power.")
  }
  # An mgcv family whose parameters were given has no `theta` left to estimate.
  if (inherits(family, "extended.family") && isTRUE(family[["n.theta"]] == 0)) {
    if (canonical_family_name(name) != "neg_binomial") {
      abort("family", "{.fn prior_constant} is lqmc's equivalent of a fixed {.arg theta}.")
    }
    shape <- family$getTheta(TRUE)
  }
  if (!is.null(family[["refcat"]])) {
    abort("family", "{.fn relevel} on the response is lqmc's equivalent of {.arg refcat}.")
  }
  if (!identical(family[["threshold"]] %||% "flexible", "flexible")) {
    abort("family", "lqmc has no equivalent of {.val {family$threshold}} thresholds.",
          "Its thresholds are flexible.")
  }
  list(name = if (is.null(shape)) name else "neg_binomial", shape = shape)
}

# The user's family object, `given`, has a link for each distributional parameter if it is from
# brms. Stops if one of those links differs from the link that lqmc's `family` uses. Only the
# parameters that have a formula, which `modelled` names, are checked.
check_parameter_links <- function(given, family, modelled) {
  for (name in modelled) {
    link <- given[[paste0("link_", name)]]
    ours <- family$parameters[[name]]$link
    if (!is.null(link) && !identical(link, ours)) {
      abort(
        "family", "lqmc has no equivalent of {.code link_{name} = \"{link}\"}.",
        "A formula for {.field {name}} has the {ours} link. Leave {.arg link_{name}} out to use it."
      )
    }
  }
}
