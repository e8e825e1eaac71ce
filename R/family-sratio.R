family_sratio <- function(spec) {
  name <- spec$link %||% "logit"
  unsorted_ordinal_family(
    spec, c("logit", "probit", "cloglog"), paste0("sratio_", name),
    cost = length(spec$labels) * c(logit = 40, probit = 75, cloglog = 60)[[name]],
    thresholds = function(counts) {
      links[[name]]$apply(counts / rev(cumsum(rev(counts))))[-length(counts)]
    },
    passed = function(y, k) y > k
  )
}
