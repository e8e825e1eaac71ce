# The logit binomial, with its rows as a model of extra zeros needs them.
family_inflatable_binomial <- function(spec) {
  utils::modifyList(family_binomial(replace(spec, "link", "logit")), list(
    links = "logit", density = "inflatable_binomial",
    encode = function(data) list(extra = data$trials),
    check = function(data, name) refuse_single_trials(data, name, "zi")
  ))
}
