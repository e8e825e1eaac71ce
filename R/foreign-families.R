# Families of MASS, brms, rstanarm and glmmTMB, as this package's.

family_aliases <- c(
  bernoulli = "binomial", negative_binomial = "neg_binomial", negbinomial = "neg_binomial",
  neg_binomial_2 = "neg_binomial", nbinom2 = "neg_binomial", t = "student", gamma = "Gamma",
  Beta = "beta", betabinomial = "beta_binomial", hurdle_negbinomial = "hurdle_neg_binomial",
  zero_inflated_negbinomial = "zero_inflated_neg_binomial"
)

own_family_name <- function(name) {
  if (name %in% names(family_aliases)) family_aliases[[name]] else name
}

# The name and any fixed shape. An option that would change the model is refused.
translate_family <- function(family) {
  name <- toString(family[["family"]])
  shape <- family[["shape"]]
  if (startsWith(name, "Negative Binomial(")) shape <- environment(family$variance)$.Theta
  if (!is.null(family[["refcat"]])) {
    abort("family", "{.fn relevel} on the response is lqmc's equivalent of {.arg refcat}.")
  }
  if (!identical(family[["threshold"]] %||% "flexible", "flexible")) {
    abort("family", "lqmc has no equivalent of {.val {family$threshold}} thresholds.",
          "Its thresholds are flexible.")
  }
  list(name = if (is.null(shape)) name else "neg_binomial", shape = shape)
}

# A family of brms also has a link for each parameter, which counts once that has a formula.
check_parameter_links <- function(given, family, modelled) {
  for (name in modelled) {
    link <- given[[paste0("link_", name)]]
    own <- family$parameters[[name]]$link
    if (!is.null(link) && !identical(link, own)) {
      abort(
        "family", "lqmc has no equivalent of {.code link_{name} = \"{link}\"}.",
        "A formula for {.field {name}} has the {own} link. Leave {.arg link_{name}} out to use it."
      )
    }
  }
}
