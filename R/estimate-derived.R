# The mean and sd of a function of some variables, from its values at the stored draws. What those
# variables and their squares explain of it is averaged over the whole run instead.

# Each control variate needs this many draws, or its slope would add more noise than it takes out.
draws_per_control <- 50

# `values` is iteration x chain x 1. The result has the fields that summary_table() takes.
controlled_moments <- function(values, fit, used) {
  weights <- stored_weights(fit) %||% rep(1, nrow(values))
  by_chain <- function(x) {
    matrix(crossprod(weights / sum(weights), matrix(x, nrow(values))), fit$chains)
  }
  estimates <- fit$estimates
  used <- utils::head(used[estimates$sd[used] > 0], length(values) %/% (2 * draws_per_control))
  x <- centre_columns(pooled_draws(fit$draws[, , used, drop = FALSE]), estimates$mean[used])
  own <- function(name) t(fit$moments[[name]][used, , drop = FALSE])
  offsets <- centre_columns(own("mean"), estimates$mean[used])
  whole_run <- cbind(
    offsets - estimates$controlled * own("mean_control"),
    own("variance") + offsets^2 - estimates$controlled * own("square_control")
  )
  controls <- cbind(x, x^2)
  decomposition <- pivoted_qr(cbind(1, controls))
  average <- function(y) {
    slopes <- finite_or_zero(qr.coef(decomposition, y)[-1])
    chains <- c(by_chain(y) + (whole_run - by_chain(controls)) %*% slopes)
    list(
      mean = mean(chains), mcse = chain_error(rbind(chains), fit$driver$random), slopes = slopes
    )
  }
  first <- average(c(values))
  second <- average((c(values) - first$mean)^2)
  sd <- if (all(values == values[1])) 0 else sqrt(max(second$mean, 0))
  unseen <- sqrt(estimates$bias^2 + (estimates[["left_out"]]$mean %||% 0)^2)
  bias <- sum(abs(first$slopes[seq_along(used)]) * unseen[used])
  first$mcse <- pmax(first$mcse, rounding_error(first$mean, sd) * (sd > 0))
  list(
    mean = first$mean, sd = sd, mcse = first$mcse,
    error = sqrt((error_allowance(fit) * first$mcse)^2 + bias^2),
    sd_error = finite_or_zero(error_allowance(fit) * second$mcse / (2 * sd))
  )
}

# The same for a fit of several imputations, whose draws take them in turn.
pooled_moments <- function(values, fit, used) {
  fits <- fit$imputations
  each <- lapply(seq_along(fits), function(k) {
    own <- imputation_of(fit) == k
    one <- replace(fits[[k]], c("draws", "iterations"), list(
      fit$draws[own, , , drop = FALSE], fits[[k]]$iterations[seq_len(sum(own))]
    ))
    controlled_moments(values[own, , , drop = FALSE], one, used)
  })
  pool_figures(each)[c("mean", "sd", "mcse", "error", "sd_error")]
}
