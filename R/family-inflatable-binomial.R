# The binomial family with the logit link, with its data encoded as zero inflation requires.
family_inflatable_binomial <- function(spec) {
  utils::modifyList(family_binomial(replace(spec, "link", "logit")), list(
    links = "logit", density = "inflatable_binomial",
    encode = function(data) list(extra = data$trials),
    check = function(data, name) refuse_single_trials(data, name, "zi")
  ))
}
