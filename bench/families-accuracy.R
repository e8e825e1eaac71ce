# Default fits of every family, with and without groups, against long runs of NUTS, over 20 seeds.
source("bench/measure.R")
source("tests/testthat/helper-families.R")
references <- read.csv("tests/testthat/fixtures/families-nuts.csv")
cases <- family_cases()

found <- lapply(setNames(nm = names(cases)), function(name) {
  do.call(rbind, lapply(1:20, function(seed) {
    fit <- suppressWarnings(do.call(lqmc, c(cases[[name]], seed = seed)))
    distances <- distances_from(fit, references[references$case == name, ])
    cbind(distances, warned = !startsWith(generics::glance(fit)$verdict, "OK"))
  }))
})

figures <- function(table) {
  within <- abs(table$distance) < 3 * table$allowed
  sds <- table$distance[table$figure == "sd"]
  list(
    means_within_3 = mean(within[table$figure == "mean"]),
    quantiles_within_3 = mean(within[startsWith(table$figure, "q")]),
    sds_within_2_percent = mean(abs(sds) < 0.02), sd_rms = rms(sds), sd_worst = max(abs(sds)),
    warned = mean(table$warned)
  )
}
grouped <- endsWith(names(found), "_groups")
all_of <- function(chosen) do.call(rbind, found[chosen])
report("Against NUTS", lapply(
  c(found, list(plain = all_of(!grouped), groups = all_of(grouped))), figures
))
