# Every function that takes a fit starts here, and goes on with the result.
check_fit <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_fit", "a fit from `lqmc()`")
  check_format(fit$format, fit_format, "fit")
  fit <- with_context(upgrade_fit(fit), "malformed", "The object is damaged")
  check_intact(c(settings_intact(fit), run_intact(fit), averages_intact(fit)))
  fit
}

settings_intact <- function(fit) {
  kernel <- fit$sampler$kernel
  c(
    model = outline_intact(fit$model),
    design = is.null(fit$design) || (is.list(fit$design) && length(fit$design) > 0),
    counts = all_are(fit[c("chains", "steps", "max_draws")], is_positive),
    seed = all_are(fit[c("seed", "first_stream", "warmup")], is_number),
    tolerance = is.null(fit$tolerance) || is_positive(fit$tolerance),
    kernel = is.list(check_kernel(fit$kernel)) && is_flag(fit$kernel$adjusted) &&
      is_number(fit$kernel$batch_size),
    driver = is.list(check_driver(fit$driver)),
    sampler = is_flag(kernel$weighted) && is_string(kernel$kind) &&
      all_are(kernel[c("step", "decay", "batch_size")], is_number) &&
      is_number(kernel$leapfrogs %||% 1) && is_positive(fit$sampler$driven)
  )
}

sampled_dim <- function(fit) {
  if (isTRUE(fit$sampler$marginal)) length(variance_positions(fit$model)) else fit$model$dim
}

run_intact <- function(fit) {
  size <- length(fit$model$variables)
  by_chain <- c(sampled_dim(fit), fit$chains)
  starts <- lapply(fit$periods, function(period) period$start$state)
  c(
    draws = has_shape(fit$draws, c(length(fit$iterations), fit$chains, size)),
    iterations = is_numbers(fit$iterations),
    position = all_are(c(starts, list(fit$position$state)), has_shape, by_chain),
    periods = sum(vapply(fit$periods, `[[`, 0, "steps")) == fit$steps
  )
}

averages_intact <- function(fit) {
  size <- length(fit$model$variables)
  c(
    moments = moments_intact(fit$moments, fit),
    half_step = is.null(fit$half_step) || moments_intact(fit$half_step$moments, fit),
    controls = is.null(fit$controls) || controls_intact(fit$controls, sampled_dim(fit), size),
    grid = is.null(fit$grid) || (
      is_filled(fit$grid$knots, c(length(grid_scores), size)) &&
        all_are(fit$estimates[c("quantile_error", "quantile_mcse")], has_shape, size)
    ),
    stein = is.null(fit$grid$stein) || stein_intact(fit$grid$stein, size),
    estimates = all_are(
      fit$estimates[c("mean", "sd", "mcse", "sd_mcse", "sd_bias", "error", "rhat")], has_shape, size
    ),
    unbalanced = is_flag(fit$estimates$unbalanced),
    modes = modes_intact(fit[["modes"]], fit$estimates[["left_out"]], size)
  )
}

modes_intact <- function(modes, left_out, size) {
  if (is.null(modes)) {
    return(is.null(left_out))
  }
  shape <- c(size, length(modes$shares))
  is_numbers(modes$shares) && all_are(modes[c("means", "sds")], is_filled, shape) &&
    (is.null(left_out) || all(
      is_number(left_out$share), all_are(left_out[c("mean", "sd")], is_filled, size)
    ))
}

controls_intact <- function(controls, dim, size) {
  full <- c(dim, size)
  squares <- !wants_products(controls) || (
    is_filled(controls$origin, dim) && is_filled(controls$for_squares, size) &&
      is_filled(controls$slopes, full) &&
      (is.null(controls$square_slopes) || is_filled(controls$square_slopes, full))
  )
  dense <- if (dim < size && !isTRUE(controls$mapped)) dim else min(NROW(controls$slopes), dim)
  if (isTRUE(controls$mapped)) squares <- squares && is_filled(controls$origin, dim)
  squares && is_filled(controls$own, size) && is_filled(controls$slopes, c(dense, size))
}

moments_intact <- function(moments, fit) {
  size <- length(fit$model$variables)
  by_chain <- moments[c("mean", "variance", "mean_control", "square_control")]
  shares <- if (!is.null(fit$grid)) moments[c("shares", "share_errors")]
  all(
    is_positive(moments$weight), is_filled(moments$acceptance, fit$chains),
    is_number(moments[["divergent"]] %||% 0), is_flag(moments$bounded),
    is.null(moments[["heaviest"]]) || is_filled(moments$heaviest, 8 * fit$chains),
    all_are(by_chain, is_filled, c(size, fit$chains)),
    is_filled(moments$mean_gradient, c(sampled_dim(fit), fit$chains)),
    all_are(shares, has_shape, c(length(grid_scores), size))
  )
}

stein_intact <- function(stein, size) {
  is.integer(stein$bounds) && all(stein$bounds %in% bounds_of) && is_number(stein$first) &&
    stein$first %in% 0:size && stein$first + length(stein$bounds) <= size
}
