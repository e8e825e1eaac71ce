# Adds periods until the fit meets its tolerance, or is seen to be unable to within the budget. A
# run is given up only if it is faulty: it then counts as warm-up.
sample_to_tolerance <- function(warm, settings) {
  # A long run would only confirm a flaw that warm-up has shown.
  m <- if (shows_flaw(warm)) least_m(warm, settings) else first_m(warm, settings)
  repeat {
    share <- if (settings$first_stream == 0) 0.2 else 0.6
    m <- min(max(m, least_m(warm, settings)), longest_m(warm, settings))
    round <- sample_period(warm, settings, 2^m - 1, share)
    run <- lengthen_run(round$fit, round$warm, settings)
    if (run$final) {
      return(run$fit)
    }
    settings$first_stream <- settings$first_stream + length(run$fit$periods)
    # A biased run's step is halved, and the next must then be longer.
    growth <- if (is_biased(run$fit)) min(max(run$needed / run$fit$steps, 2), 8) else 1
    m <- min(round(log2(growth * run$fit$steps)), longest_m(run$warm, settings))
    warm <- continue_warm(run$warm, run$fit, settings, m)
    if (run$needed > long_run && may_have_shoulder(warm, settings)) {
      warm <- cover_shoulder(warm, settings)
      if (warm$proposal == "mixture") m <- first_m(warm, settings)
    }
  }
}

shows_flaw <- function(warm) {
  !is.null(warm$grid) && !is.null(model_flaw(warm$model, colMeans(warm$grid$knots)))
}

# One estimate of an error is noisy, and more so the fewer draws it rests on. So a period is at most
# this many times as long as the run before it.
most_growth <- 4

# A run that needs this many times its steps may rest on a poor warm-up, which is therefore resumed.
far_too_short <- 8

# Gives the `fit` and its `warm` state, the steps `needed`, and whether it is `final` or faulty.
lengthen_run <- function(fit, warm, settings) {
  repeat {
    needed <- steps_needed(fit, warm$model)
    most <- most_steps(settings, warm$model, step_gradients(warm, settings), warm$steps)
    faulty <- needs_other_steps(fit, warm) || (needed > fit$steps && found_edge(fit))
    final <- !is.null(fit$flaw) || !faulty && any(
      needed <= fit$steps, diverges(fit), misses_modes(fit), fit$steps > 0.9 * most,
      is.null(settings$max_m) && is_out_of_reach(fit, needed, most)
    )
    shoulder <- needed > long_run && may_have_shoulder(warm, settings)
    if (any(final, faulty, is_biased(fit), shoulder)) {
      return(list(fit = fit, warm = warm, needed = needed, final = final))
    }
    m <- next_m(fit, warm, settings, needed, most)
    if (needed >= far_too_short * fit$steps && can_resume(fit, warm)) {
      warm$state <- fit$position$state
      warm <- warm_up_again(warm, settings, 2^max(5, m - 3))
      fit <- retuned(fit, new_fit(ready_to_sample(warm, settings, 2^m - 1), warm, settings))
      fit$warmup <- warm$steps
    }
    fit <- add_period(fit, warm$model, 2^m - 1, settings$threads, settings$progress, 0.6)
  }
}

# Whether to stop early. What a run needs is known only to a factor of two, and not even that until
# it has had a second period and a fair share of the `most` steps.
is_out_of_reach <- function(fit, needed, most) {
  needed > 2 * most && length(fit$periods) > 1 && fit$steps >= most / 16
}

# A run that is judged often tends to stop just when it has missed a tail, and so understates its
# error. So what seems to be needed is added at once, up to this many operations: a tenth of a
# second.
cheap_period <- 5e8

next_m <- function(fit, warm, settings, needed, most) {
  cheap <- cheap_period / step_cost(settings, warm$model, step_gradients(warm, settings))
  wanted <- max(min(needed - fit$steps, max(most_growth * (fit$steps + 1), cheap)), fit$steps / 5)
  m <- min(round(log2(wanted) - 0.25), floor(log2(most - fit$steps + 64)))
  max(m, least_m(warm, settings))
}

# The grid's shares and a kernel's measured bias must mean the same after new tuning.
can_resume <- function(fit, warm) {
  fit$sampler$adapted && has_sound_grid(fit) && is.null(fit$half_step) && warm$proposal != "mixture"
}

# The error falls at least as fast as n^-1/2, with CUD noise faster, and for weighted proposals
# faster still.
steps_needed <- function(fit, model) {
  shortfall <- precision_shortfall(fit, model)
  if (!isTRUE(shortfall > 1)) {
    return(0)
  }
  fit$steps * (1.05 * shortfall)^if (weighs_proposals(fit$kernel)) 1.6 else 1.9
}

# About 3,000 independent draws, or more where a gradient is so cheap that R's overhead would be
# most of the time. Too few chains to steer by get a fixed effort.
first_m <- function(warm, settings) {
  if (!settings$adapts) {
    return(13)
  }
  cheap <- warm$model$cost < 1e5 && !warm$model$abilities$calls_r
  draws <- if (settings$chains < 4 || !settings$driver$random) {
    3 / settings$tolerance^2
  } else {
    min(1, 0.02 / settings$tolerance) * if (cheap && takes_steps(warm)) 4500 else 3200
  }
  # Each chain's average is a ratio, whose bias is not small until it has seen every mode often.
  if (warm$proposal == "mixture") draws <- 4 * draws
  steps <- max(draws / settings$chains, 64) / mixing_rate(final_motion(warm, settings))
  leading <- leading_coordinates(warm$model)
  # CUD noise gains most if it can drive all of those, which is worth a little time.
  driving <- steps_per_column * (leading + 1) + 1
  if (driving * step_cost(settings, warm$model) < cheap_period) steps <- max(steps, driving)
  usual <- max(ceiling(log2(steps)), smallest_m(settings$driver), 8)
  if (is_dear(warm$model, settings) && usual == 8) least_m(warm, settings) else usual
}

# The shortest period worth running. Where a gradient is dear, weighted proposals need only enough
# draws to give their errors, and Langevin steps enough for R-hat.
least_m <- function(warm, settings) {
  model <- warm$model
  short <- settings$adapts && is_dear(model, settings) && model$dim <= all_dense_limit &&
    settings$chains >= 16 && settings$driver$random
  m <- if (!short) 8 else if (takes_steps(warm)) 7 else if (is_dear(model, settings, 8)) 5 else 6
  max(m, shortest_tuned_m(settings$driver))
}

# A run that diverges needs shorter steps. Where weighted proposals miss a tail, Langevin steps take
# over, or a mixture is fitted again.
needs_other_steps <- function(fit, warm) {
  disagrees <- fit$estimates$unbalanced || chains_disagree(fit)
  # What is integrated out is averaged exactly, whatever the stored draws make of it.
  misses_tail <- !takes_steps(warm) &&
    (has_heavy_weights(fit) || (disagrees && !warm$model$abilities$integrates))
  (misses_tail || diverges(fit)) && can_cut_step(warm)
}

# An edge that warm-up missed spoils the shares at the knots. Quantiles then come from the stored
# draws, which a longer run would not add to.
found_edge <- function(fit) fit$moments$bounded && isTRUE(fit$grid$controlled)

is_biased <- function(fit) {
  estimates <- fit$estimates
  isTRUE(any(
    abs(estimates$bias) > pmax(fit$tolerance * estimates$sd / 2, 3 * estimates$mcse) |
      abs(estimates$sd_bias) > pmax(0.005 * estimates$sd, 3 * estimates$sd_mcse)
  ))
}

continue_warm <- function(warm, fit, settings, m) {
  warm$state <- fit$position$state
  warm$steps <- fit$warmup + fit$steps
  warm$has_edge <- warm$has_edge || fit$moments$bounded
  if (is_biased(fit)) warm$caution <- warm$caution / 2
  # Proposals that were fitted to a short warm-up get one more fitting, to a longer one.
  refits <- !takes_steps(warm) && warm$model$abilities$regular && warm$cuts == 0 && !diverges(fit)
  if (needs_other_steps(fit, warm) && (covers_modes(fit) || refits)) {
    warm$cuts <- warm$cuts + 1
  } else if (needs_other_steps(fit, warm)) {
    if (diverges(fit)) warm <- cut_step(warm, fit$sampler$kernel$step)
    warm <- settle_step(replace(warm, "proposal", "langevin"), settings)
  }
  if (settings$adapts) {
    return(warm_up_again(warm, settings, 2^max(5, m - 4)))
  }
  warm$noise <- fit$position$noise
  warm
}
