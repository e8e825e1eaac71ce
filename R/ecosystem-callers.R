# Checks of the arguments that other packages pass to this package's methods.

# Arguments that lqmc's methods refuse, each with the hint for its error message. For models from
# other packages these arguments change the result, so ignoring them here would mislead the user.
# Any unknown argument that is not in this list must be ignored, because a calling package may pass
# its own internal arguments along with the user's.
unsupported_arguments <- c(
  dpar = "`posterior_epred(dpar = )` draws a parameter.",
  component = "Name the parameter with `dpar`, as in `dpar = \"zi\"`.",
  mode = "`emmeans::emmeans()` takes `mode`.",
  offset = "Set the offset's variables in the new data or the grid.",
  re_formula = "`predict()` takes `re_formula`.", re.form = "`predict()` takes `re.form`.",
  include_random = "Give `re_formula`.", random.only = "Give `re_formula`.",
  what = "Name the parameter with `dpar`.", zitype = "Name the parameter with `dpar`.",
  lin.pred = "Give `dpar`, or leave `mode` out, for a linear predictor.",
  resp = "`predict()` and `posterior_epred()` take `resp`.",
  nlpar = "Name the nonlinear parameter with `dpar`.",
  marginal = "`predict()`, `posterior_epred()`, emmeans and marginaleffects take `marginal`.",
  draw_ids = "Give `ndraws`.",
  exclude = "Smooths are always included; `re_formula` drops only random effects.",
  sample_new_levels = "A new group always gets a new random effect.",
  vcov. = "The uncertainty comes from the posterior draws.",
  vcov = "The uncertainty comes from the posterior draws.",
  bootstrap = "The uncertainty comes from the posterior draws.",
  p_adjust = "A posterior has no p-values.",
  standardize = "Fit the model to scaled variables.",
  summary = "`summary()` gives the posterior's summary."
)

# Raises an error if `given`, the list of a method's unused arguments, has an unsupported one.
# Arguments that are FALSE or NULL are ignored.
refuse_foreign_args <- function(given, harmless = NULL) {
  asked <- names(Filter(function(value) !is.null(value) && !isFALSE(value), given))
  name <- setdiff(intersect(names(unsupported_arguments), as.character(asked)), harmless)[1]
  if (!is.na(name)) {
    abort("argument", "lqmc does not support {.arg {name}} here.", unsupported_arguments[[name]])
  }
}

# Calls another package's method for its `generic`, by default the default one, on a list of
# `models`. The method sees them under the expressions that the user wrote, in the call `written`,
# since it names its results after those.
call_default_method <- function(package, generic, models, written, ..., class = "default") {
  names <- make.unique(vapply(as.list(written)[-1], function(x) {
    if (is.language(x)) deparse1(x) else "model"
  }, "", USE.NAMES = FALSE))
  method <- utils::getS3method(generic, class, envir = asNamespace(package))
  do.call(
    method, c(lapply(names, as.name), list(...)), envir = list2env(stats::setNames(models, names))
  )
}

# The methods whose generics only recent versions of their packages have. They are registered at run
# time, because the NAMESPACE would fail on an older version.
recent_generics <- list(
  ggeffects = c(get_predictions = "grid_predictions"),
  performance = c(check_zeroinflation = "check_zero_count"),
  DHARMa = c(getFamily = "dharma_family", getData = "dharma_data")
)

register_recent_generics <- function(package, ...) {
  home <- asNamespace(package)
  methods <- recent_generics[[package]]
  for (generic in intersect(names(methods), getNamespaceExports(home))) {
    registerS3method(generic, "lqmc_regression", get(methods[[generic]]), home)
  }
}
