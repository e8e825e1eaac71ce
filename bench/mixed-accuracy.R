# Default fits of the textbook mixed models against independent answers, and what CUD noise adds.
source("bench/measure.R")
options(mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
references <- textbook_references("tests/testthat/fixtures")

# The gain compares the variance over seeds of runs of one length, so it needs no reference.
gains <- function(case, m, seeds) {
  variances <- lapply(list(driver_iid(), driver_cud()), function(driver) {
    tables <- lapply(seeds, function(seed) {
      fit <- suppressWarnings(do.call(lqmc, c(case, list(m = m, driver = driver, seed = seed))))
      head(summary(fit), fit$model$global)
    })
    names <- tables[[1]]$variable
    means <- vapply(tables, `[[`, numeric(length(names)), "mean")
    setNames(apply(means, 1, var) / tables[[1]]$sd^2, names)
  })
  names <- names(variances[[1]])
  sds <- grepl("^(sd_|sigma$)", names)
  coefficients <- !sds & !grepl("^(cor_|shape$)", names)
  gain <- function(chosen) sum(variances[[1]][chosen]) / sum(variances[[2]][chosen])
  list(gain_coefficients = gain(coefficients), gain_sds = gain(sds))
}

measure <- function(name) {
  case <- mixed_case(textbook_models[[name]])
  seeds <- seq_len(if (seconds(do.call(lqmc, c(case, seed = 0))) > 0.8) 8 else 30)
  runs <- lapply(seeds, function(seed) {
    fit <- do.call(lqmc, c(case, seed = seed))
    cbind(distances_from(fit, references[references$case == name, ]), steps = fit$steps)
  })
  found <- do.call(rbind, runs)
  means <- found[found$figure == "mean", ]
  ends <- found[startsWith(found$figure, "q"), ]
  within <- function(rows) mean(abs(rows$distance) < 3 * rows$allowed)
  c(
    list(
      seeds = length(seeds), means = nrow(means), means_within = within(means),
      sds_within = within(found[found$figure == "sd", ]), quantiles_within = within(ends),
      largest_quantile_error = max(ends$error[!ends$effect]),
      quantile_distance = rms(ends$distance[!ends$effect])
    ),
    gains(case, round(log2(median(found$steps))), seeds)
  )
}

rows <- parallel::mclapply(setNames(nm = names(textbook_models)), measure, mc.preschedule = FALSE)
report("Shares within 3 errors; quantiles of coefficients and variances in posterior sds", rows)
table <- do.call(rbind, lapply(rows, as.data.frame))
print(vapply(table[grep("within", names(table))], weighted.mean, 0, table$means), digits = 4)
print(vapply(table[grep("gain", names(table))], function(x) exp(mean(log(x))), 0), digits = 3)
