# What the choice of stride gains. For ULA on Gaussian and logistic targets, this gives the variance
# of an average with pseudo-random noise over that with the default driver, and over that with the
# same generator and shift at the paper's stride. Variances need no ground truth, and leave out the
# step-size bias that all drivers share.
source("bench/measure.R")

# Both kinds of posterior have variances of about 1, so a chain's memory is about 1 / (2 h) steps.
targets <- list(
  Gaussian = function(d) model_linear(diag(d), numeric(d), sqrt(2), prior_sd = sqrt(2)),
  Logistic = function(d) {
    set.seed(d)
    x <- matrix(rnorm(40 * d), 40) / sqrt(max(d, 10))
    model_logistic(x, rbinom(40, 1, plogis(x %*% rnorm(d))))
  }
)
drivers <- list(iid = driver_iid(), before = driver_cud(stride = "paper"), after = driver_cud())
replicates <- 64

gains_of <- function(setting) {
  d <- setting$d
  unused <- list(mean = numeric(d), square = numeric(d), cross = numeric(d - 1))
  # Each replicate starts from its own draw from the posterior, which the burn-in reaches.
  study <- suppressWarnings(classes = "lqmc_warning_short_period", mse_study(
    targets[[setting$target]](d), 12:18, unused, kernel = kernel_ula(setting$h), driver = drivers,
    replicates = replicates, warmup = ceiling(8 / setting$h), seed = 1
  ))
  variances <- split(summary(study)$errors, ~method)
  data.frame(
    setting, variances$iid[c("m", "integrand")], row.names = NULL,
    before = variances$iid$variance / variances$before$variance,
    after = variances$iid$variance / variances$after$variance
  )
}

settings <- expand.grid(
  d = c(2, 3, 5, 10, 20, 30, 50, 100), h = c(0.001, 0.01, 0.1), target = names(chosen(targets)),
  stringsAsFactors = FALSE
)
gains <- do.call(rbind, on_cores(split(settings, seq_len(nrow(settings))), gains_of))

# A gain is a ratio of two variances, each pooled over the integrand's values. It is significantly
# below 1 if a one-sided F test rejects at the 1% level, with no allowance for multiple testing.
freedom <- (replicates - 1) * (gains$d - (gains$integrand == "cross"))
gains$limit <- qf(0.01, freedom, freedom)
gains$integrand <- c(mean = "means", square = "squares", cross = "cross moments")[gains$integrand]

describe_gains <- function(cells) {
  both <- function(f) paste(figure(f(cells$before)), "→", figure(f(cells$after)))
  list(
    Cells = nrow(cells), `Geometric mean` = both(geometric_mean), Worst = both(min),
    `Significantly below 1` = both(function(gain) sum(gain < cells$limit))
  )
}
groups <- paste0(gains$target, " ", gains$integrand, ", d ", ifelse(gains$d <= 30, "≤", ">"), " 30")
publish("stride", lapply(split(gains, groups), describe_gains), "Target and integrand")
squares <- subset(gains, target == "Gaussian" & integrand == "squares" & d <= 30)
if (nrow(squares) > 0) {
  improvement <- geometric_mean(squares$after / squares$before)
  cat("Gaussian squares up to d = 30 improve", signif(improvement, 3), "times.\n")
  stopifnot(improvement >= 3, squares$after >= 2)
}
stopifnot(gains$after >= gains$limit)
