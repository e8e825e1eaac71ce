# Default fits against maximum likelihood and REML. The other benchmarks share the package's priors
# with their references, so only this one can show that a default prior overrules the data.
# Arguments pick models, as kind.name.
source("bench/measure.R")
source("bench/models/agreement.R")

# A fit agrees if every posterior mean is this near, and every posterior sd at least this large,
# both in the peer's standard errors. A survival curve must be within one of them.
farthest_mean <- 0.5
least_sd <- 0.8

# The observations, or the events where those are fewer, for each coefficient that is compared.
data_per_coefficient <- function(fit, count) {
  rows <- asNamespace("lqmc")$prepared_observations(fit$model$design)[[1]]
  total <- sum(rows$frequency * rows$trials)
  family <- fit$model$design$responses[[1]]$family$name
  events <- if (grepl("^(beta_|zero_inflated_)?binomial$", family)) {
    sum(rows$frequency * rows$y) * c(1, -1) + c(0, total)
  } else if (!is.null(rows$upper)) {
    sum(rows$frequency * is.finite(rows$upper))
  }
  min(total, events) / count
}

compare <- function(model) {
  usual <- quietly(model$by(model$case))
  time <- processor_seconds(fit <- fit_case(model$case, seed = 1))
  ours <- as.data.frame(summary(fit))
  both <- cbind(usual, ours[match(usual$variable, ours$variable), c("mean", "sd")])
  if (!is.null(attr(usual, "curves"))) both <- rbind(both, attr(usual, "curves")(fit))
  distances <- abs(both$mean - both$estimate) / both$se
  stopifnot(all(is.finite(distances)))
  list(
    distance = max(distances), at = both$variable[which.max(distances)],
    sd = min(both$sd / both$se),
    survival = if (is.null(attr(usual, "survival"))) NA_real_ else attr(usual, "survival")(fit),
    data = data_per_coefficient(fit, max(nrow(usual), 1)), seconds = time,
    warned = as.integer(has_warned(fit))
  )
}

agrees <- function(found) {
  found$distance < farthest_mean && found$sd >= least_sd && !isTRUE(found$survival > 1)
}

kinds <- rep(names(agreement_models), lengths(agreement_models))
models <- do.call(c, unname(agreement_models))
names(kinds) <- names(models) <- paste(tolower(sub("\\W.*", "", kinds)), names(models), sep = ".")
found <- on_cores(chosen(models), compare)
print_table(found)
stopifnot(each(found, "data") >= 20)

sets <- split(found, factor(kinds[names(found)], names(agreement_models)), drop = TRUE)
publish("agreement", first = "Kind (peer)", lapply(c(sets, list(`**All**` = found)), function(set) {
  list(
    Models = length(set), Agree = sum(vapply(set, agrees, NA)),
    `Largest difference: typical` = median(each(set, "distance")),
    Worst = max(each(set, "distance")),
    `Smallest sd: typical` = median(each(set, "sd")), Worst = min(each(set, "sd")),
    `Fits that warn` = sum(each(set, "warned"))
  )
}))
curves <- na.omit(each(found, "survival"))
if (length(curves) > 0) {
  publish_lines("curves", sprintf(
    "A Cox model's largest difference is typically %s standard errors, and at worst %s.",
    figure(median(curves)), figure(max(curves))
  ))
}
publish("disagreement", lapply(Filter(Negate(agrees), found), function(one) {
  list(`Largest difference` = one$distance, Of = sprintf("`%s`", one$at), `Smallest sd` = one$sd)
}))
