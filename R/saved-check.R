# Every function that takes a fit starts here, and goes on with the result.
check_fit <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_fit", "a fit from `lqmc()`")
  check_format(fit$format, saved_format, "fit")
  fit <- with_context(upgrade_fit(fit), "malformed", "The object is damaged")
  check_intact(c(settings_intact(fit), run_intact(fit), averages_intact(fit)))
  fit
}

check_regression <- function(fit, name = "fit") {
  check_class(fit, name, "lqmc_regression", "a fit from `lqmc()` with a formula")
  fit <- check_fit(fit, name)
  # The view of one response comes from a fit that has been checked.
  if (!is.null(fit$model$design[["whole"]])) {
    return(fit)
  }
  check_intact(c(model = inherits(fit$model, "lqmc_model_regression"), call = is.call(fit$call)))
  check_intact(model_intact(fit$model))
  fit
}

has_formula <- function(fit) inherits(fit, "lqmc_regression")

# Every function that evaluates or samples a model starts here, and goes on with the result.
open_checked <- function(model, coordinates = NULL) {
  check_class(model, "model", "lqmc_model", "a model such as `model_logistic(x, y)`")
  check_format(model$format %||% 0, saved_format, "model")
  model <- with_context(upgrade_model(model), "malformed", "The model is damaged")
  check_intact(c(variables = outline_intact(model)))
  check_intact(c(model = model_intact(model)))
  # The user's own functions raise the errors of a model that R computes.
  model <- if (model$abilities$calls_r) {
    open_model(model)
  } else {
    with_context(open_model(model, coordinates), "malformed", "The model is damaged")
  }
  check_intact(c(mode = mode_intact(model)))
  trace_model(model, numeric())
  model
}

outline_intact <- function(model) {
  count <- length(model$variables)
  table <- model$table
  hyperparameters <- model$hyperparameters
  flags <- setdiff(names(new_abilities()), "batch_rows")
  is_string(model$label) && is_positive(model$dim) && is.character(model$variables) && all(
    is.data.frame(table), lengths(table[names(new_variables(""))[-1]]) == count,
    count >= model$dim, is.integer(table$bounds), table$bounds %in% bounds_of,
    is.character(table$role), !anyNA(table[c("role", "lower", "upper")]),
    all_are(table[c("lower", "upper", "coordinate", "set")], is.numeric),
    table$coordinate %in% c(NA, 0:count),
    identical(model$before_effects, sum(table$role != "effect")), model$before_effects > 0,
    all_are(model$abilities[flags], is_flag), is_number(model$abilities$batch_rows),
    hyperparameters$coordinates %in% seq_len(model$dim), diff(hyperparameters$coordinates) == 1,
    is.integer(hyperparameters$bounds), hyperparameters$bounds %in% bounds_of,
    length(hyperparameters$bounds) == length(hyperparameters$coordinates),
    is_number(hyperparameters$shared), is_flag(hyperparameters$curved), is.null(model$refit)
  )
}

mode_intact <- function(model) {
  axes <- model$mode$axes
  is.null(model$mode) ||
    (all_are(c(model$mode["point"], model$mode$rivals), is_filled, model$dim) &&
       (is.null(axes) || is_filled(axes, rep(NROW(axes), 2))) &&
       modes_intact(model$mode[["table"]], NULL, length(model$variables)))
}

settings_intact <- function(fit) {
  c(
    model = outline_intact(fit$model),
    design = !has_formula(fit) || (is.list(fit$model$design) && length(fit$model$design) > 0),
    counts = all_are(fit[c("chains", "steps", "max_draws")], is_positive),
    seed = all_are(fit[c("seed", "first_stream", "warmup")], is_number),
    tolerance = is.null(fit$tolerance) || is_positive(fit$tolerance),
    kernel = is.list(check_kernel(fit$kernel)) && is_flag(fit$kernel$adjusted) &&
      is_number(fit$kernel$batch_size),
    driver = is.list(check_driver(fit$driver)),
    sampler = sampler_intact(fit$sampler, fit$model)
  )
}

sampler_intact <- function(sampler, model) {
  kernel <- sampler$kernel
  all(
    is_flag(kernel$weighted), is_string(kernel$kind),
    all_are(kernel[c("step", "decay", "batch_size")], is_number),
    is_number(kernel$leapfrogs %||% 1), is_positive(sampler$driven),
    all_are(sampler[c("integrates", "conditional", "preconditioned", "adapted")], is_flag)
  ) && (kernel$batch_size == 0 || isTRUE(model$abilities$batch_rows > 0))
}

sampled_dim <- function(fit) {
  if (fit$sampler$integrates) NROW(fit$sampler$metric$centre) else fit$model$dim
}

run_intact <- function(fit) {
  size <- length(fit$model$variables)
  positions <- Filter(Negate(is.null), c(lapply(fit$periods, `[[`, "start"), fit["position"]))
  c(
    draws = has_shape(fit$draws, c(length(fit$iterations), fit$chains, size)),
    iterations = is_numbers(fit$iterations),
    imputations = !is_pooled(fit) || length(lapply(fit$imputations, check_fit)) > 1,
    position = (fit$sampler$adapted || length(positions) > length(fit$periods)) &&
      all_are(lapply(positions, `[[`, "state"), has_shape, c(sampled_dim(fit), fit$chains)),
    periods = sum(vapply(fit$periods, `[[`, 0, "steps")) == fit$steps &&
      all_are(lapply(seq_along(fit$periods), period_sampler, fit = fit), sampler_intact, fit$model)
  )
}

averages_intact <- function(fit) {
  size <- length(fit$model$variables)
  c(
    moments = moments_intact(fit$moments, fit),
    flaw = is.null(fit[["flaw"]]) || all_are(fit$flaw[c("class", "line", "hints")], is_string),
    half_step = is.null(fit$half_step) || moments_intact(fit$half_step$moments, fit),
    controls = is.null(fit$controls) || controls_intact(fit$controls, sampled_dim(fit), size),
    grid = is.null(fit$grid) || (
      all_are(fit$grid[c("controlled", "by_atanh")], is_flag) &&
        is_filled(fit$grid$knots, c(length(grid_scores), size)) &&
        all_are(fit$estimates[c("quantile_error", "quantile_mcse")], has_shape, size)
    ),
    stein = is.null(fit$grid$stein) || stein_intact(fit$grid$stein, size),
    estimates = all_are(
      fit$estimates[c("mean", "sd", "mcse", "sd_mcse", "sd_bias", "error", "rhat")], has_shape, size
    ),
    plain_mcse = !is.null(fit$grid) || has_shape(fit$estimates$plain_mcse, size),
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
    is_filled(controls$for_squares, size) && is_filled(controls$slopes, full) &&
      (is.null(controls$square_slopes) || is_filled(controls$square_slopes, full))
  )
  squares && is_filled(controls$origin, dim) && is_filled(controls$own, size) &&
    is_filled(controls$slopes, c(min(NROW(controls$slopes), dim), size))
}

moments_intact <- function(moments, fit) {
  size <- length(fit$model$variables)
  by_chain <- moments[c("mean", "variance", "mean_control", "square_control")]
  shares <- if (!is.null(fit$grid)) moments[c("shares", "share_errors")]
  all(
    is_positive(moments$weight), is_filled(moments$acceptance, fit$chains),
    is_number(moments[["divergent"]] %||% 0), is_flag(moments$bounded),
    is.null(moments[["heaviest"]]) || is_filled(moments$heaviest, kept_weights * fit$chains),
    all_are(by_chain, is_filled, c(size, fit$chains)),
    is.null(fit$position) || is_filled(moments$mean_gradient, c(sampled_dim(fit), fit$chains)),
    all_are(shares, has_shape, c(length(grid_scores), size))
  )
}

stein_intact <- function(stein, size) {
  is.integer(stein$bounds) && all(stein$bounds %in% bounds_of) && is_number(stein$first) &&
    stein$first %in% 0:size && stein$first + length(stein$bounds) <= size
}
