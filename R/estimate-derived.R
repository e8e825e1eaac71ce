# Estimates the posterior mean and sd of a function of some variables, from its values at the stored
# draws. The variables and their squares serve as control variates, because their averages are known
# from every step of the run and not only from the stored draws.

# Each control variate needs this many draws, or estimating its coefficient would add more noise
# than it removes.
draws_per_control <- 50

# Returns the posterior mean and sd of a derived quantity, with their Monte Carlo errors, from its
# `values` at the stored draws (iteration x chain x 1). `used` indexes the model's variables that
# serve as control variates.
derived_moments <- function(values, fit, used) {
  weights <- stored_draw_weights(fit) %||% rep(1, nrow(values))
  by_chain <- function(x) {
    matrix(crossprod(weights / sum(weights), matrix(x, nrow(values))), fit$chains)
  }
  estimates <- fit$estimates
  used <- utils::head(used[estimates$sd[used] > 0], length(values) %/% (2 * draws_per_control))
  x <- centre_columns(pooled_draws(fit$draws[, , used, drop = FALSE]), estimates$mean[used])
  moment <- function(name) t(fit$moments[[name]][used, , drop = FALSE])
  offsets <- centre_columns(moment("mean"), estimates$mean[used])
  whole_run <- cbind(
    offsets - estimates$controlled * moment("mean_control"),
    moment("variance") + offsets^2 - estimates$controlled * moment("square_control")
  )
  controls <- cbind(x, x^2)
  decomposition <- pivoted_qr(cbind(1, controls))
  average <- function(y) {
    slopes <- finite_or_zero(qr.coef(decomposition, y)[-1])
    chains <- c(by_chain(y) + (whole_run - by_chain(controls)) %*% slopes)
    list(
      mean = mean(chains), mcse = chain_mcse(rbind(chains), fit$driver$random), slopes = slopes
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
    error = sqrt((mcse_inflation(fit) * first$mcse)^2 + bias^2),
    sd_error = finite_or_zero(sd_mcse_with_bias(fit, second$mcse / (2 * sd), sd))
  )
}

# Applies derived_moments() to the draws of each imputed data set, and pools the results. The
# stored iterations cycle through the imputations.
pooled_derived_moments <- function(values, fit, used) {
  fits <- fit$imputations
  each <- lapply(seq_along(fits), function(k) {
    rows <- imputation_ids(fit) == k
    one <- replace(fits[[k]], c("draws", "iterations"), list(
      fit$draws[rows, , , drop = FALSE], fits[[k]]$iterations[seq_len(sum(rows))]
    ))
    derived_moments(values[rows, , , drop = FALSE], one, used)
  })
  pool_estimates(each)[c("mean", "sd", "mcse", "error", "sd_error")]
}
