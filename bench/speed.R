# Default fits of the models that the sampler was developed on, beside their point estimates.
# Arguments pick sets.
source("bench/measure.R")
for (set in c("mixed", "slow", "families", "terms", "structures")) {
  source(sprintf("bench/models/%s.R", set))
}
source("tests/testthat/helper-families.R")
source("tests/testthat/helper-further-families.R")
invisible(lapply(c("lme4", "glmmTMB", "mgcv", "ordinal", "metafor", "coxme"), loadNamespace))

with_peers <- function(cases) lapply(cases, do.call, what = with_peer, quote = TRUE)
families <- family_cases(c(family_models(), further_family_models(), more = more_family_models()))
families <- families[endsWith(names(families), "_groups")]
families <- with_peers(setNames(families, sub("_groups$", "", names(families))))
is_cox <- grepl("cox", names(families))

sets <- chosen(c(
  list(
    `Textbook mixed models` = with_peers(lapply(textbook_models, mixed_case)),
    `Variances near 0, correlations near 1, tiny groups` =
      with_peers(lapply(awkward_models, mixed_case)),
    `Large or hard models` = hard_models, `Slow models from earlier test sets` = slow_models,
    `Other families, mixed` = families[!is_cox],
    `Cox, with frailties` = families[is_cox]
  ),
  term_models, structure_models
))
races <- lapply(sets, lapply, race)
for (set in races) print_table(set)
publish("speed", lapply(races, race_figures), "Set")
