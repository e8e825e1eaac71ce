family_acat <- function(spec) {
  unsorted_ordinal_family(
    spec, "logit", "acat_logit", cost = 40 + 30 * length(spec$labels),
    thresholds = function(counts) -diff(log(counts)), passed = function(y, k) y == k + 1
  )
}
