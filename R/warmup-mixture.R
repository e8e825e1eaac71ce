# This file holds the warm-up for a multimodal posterior. A mixture proposal starts with a component
# at each mode, and is refitted by EM to its importance-weighted draws. Components are added where
# the weights are largest (Hoogerheide, Opschoor and van Dijk, 2012, Journal of Econometrics 171,
# 101-120).

# A mixture proposal is rejected if its importance-sampling effective sample size is below this
# fraction of the number of draws.
least_mixture_efficiency <- 0.05

# Returns whether the settings and the model's dimension allow a mixture proposal.
can_cover <- function(model, settings) {
  settings$chooses_kernel && settings$driver$kind != "matrix" &&
    model$dim <= max_mixture_coordinates
}

# With d coordinates, each round of the first fit of a mixture takes `first` + `coordinate` * d
# draws. Each round of a later refit takes between `refit` and `most` draws.
mixture_draws <- c(first = 2048, coordinate = 128, refit = 2^13, most = 2^15)

# Fits a mixture proposal to the modes in `points`. Returns the finished warm-up state, or NULL if
# no mixture covers the posterior well enough.
fit_mixture_to_modes <- function(model, points, table, settings) {
  peaks <- lapply(points, function(point) {
    peak <- find_mode(model, point$point)
    axes <- if (all(is.finite(peak$axes))) peak$axes else diag(model$dim)
    new_metric(peak$point, rescale_axes_to_posterior_sd(model, peak$point, axes), model$dim)
  })
  metric <- peaks[[1]]
  # One of the `points` may lie on a shoulder of the density (a low plateau beside the main mode),
  # from which find_mode() climbs to the main mode. So if find_mode() ends within one sd of the main
  # mode, the mixture component is centred at the original point.
  for (k in seq_along(peaks)[-1]) {
    if (sum(whiten_coordinates(metric, rbind(peaks[[k]]$centre))^2) < 1) {
      peaks[[k]]$centre <- points[[k]]$point
    }
  }
  if (!is.null(model$mode[["plateau_axes"]])) {
    last <- length(points)
    peaks[[last]] <- new_metric(points[[last]]$point, model$mode$plateau_axes, model$dim)
  }
  warm <- new_warmup_state(model, NULL, metric, table)
  warm$proposal <- "mixture"
  at_peaks <- function(fixed) {
    Map(function(peak, share) {
      centre <- drop(whiten_coordinates(metric, rbind(peak$centre)))
      new_component(centre, forwardsolve(metric$root, peak$root), share + 1 / length(peaks), fixed)
    }, peaks, table$shares)
  }
  # Each mode gets two mixture components, one that EM may move and one that it may not, because EM
  # would pull a minor mode's only component away to the tail of a major mode.
  warm$mixture <- c(at_peaks(fixed = TRUE), at_peaks(fixed = FALSE))
  draws <- mixture_draws[["first"]] + mixture_draws[["coordinate"]] * model$dim
  warm <- adapt_mixture(warm, settings, draws)
  if (warm$agree) warm
}

# A density that is nearly bimodal has a long, low shoulder in place of a second mode. Langevin
# chains seldom reach the shoulder and are slow to leave it. A mixture proposal is tried once if
# those chains would need more steps than this.
shoulder_trial_steps <- 2^14

may_need_heavy_tail_mixture <- function(warm, settings) {
  isTRUE(warm$model$mode[["heavy_tailed"]]) && is.null(warm$modes) && !warm$tried_mixture &&
    settings$tolerance >= default_tolerance && can_cover(warm$model, settings)
}

# For a posterior with a shoulder (a long, low plateau beside the mode), the mixture proposal starts
# with components of these widths, in sds.
shoulder_widths <- c(1, 4, 16)

try_heavy_tail_mixture <- function(warm, settings) {
  warm$tried_mixture <- TRUE
  trial <- replace(warm, c("proposal", "controls"), list("mixture", NULL))
  trial$mixture <- lapply(shoulder_widths, function(width) {
    new_component(numeric(warm$model$dim), diag(width, warm$model$dim), 1)
  })
  trial <- adapt_mixture(trial, settings, mixture_draws[["refit"]])
  if (trial$agree) trial else replace(warm, "stages", trial$stages)
}

mixture_rounds <- c(fewest = 3, most = 10)

# An importance weight is an outlier if its ratio to the mean weight exceeds this number plus the
# number of coordinates.
outlying_weight_ratio <- 8

# Refits the mixture in rounds of `count` draws until no importance weight is an outlier.
# `warm$agree` then records whether the effective sample size is large enough.
adapt_mixture <- function(warm, settings, count) {
  for (round in seq_len(mixture_rounds[["most"]])) {
    warm$stages <- warm$stages + 1
    warm$steps <- warm$steps + ceiling(count / settings$chains)
    sample <- mixture_importance_sample(warm, count, settings$seed)
    if (anyNA(sample$weights)) {
      return(replace(warm, "agree", FALSE))
    }
    worst <- max(sample$needs) / mean(sample$needs)
    is_even <- round >= mixture_rounds[["fewest"]] && worst < outlying_weight_ratio + warm$model$dim
    if (is_even || round == mixture_rounds[["most"]]) break
    warm$mixture <- refit_mixture(warm$mixture, sample, grows = round > 1)
  }
  warm$agree <- 1 / sum(sample$weights^2) > least_mixture_efficiency * count
  if (!is.null(warm$modes)) {
    peaks <- Filter(function(component) component$fixed, warm$mixture)
    peaks <- Map(replace, peaks, "share", pmax(warm$modes$shares, 1e-100))
    nearest <- evaluate_mixture(peaks, sample$states)$responsibilities
    warm$modes$shares <- colSums(sample$weights * nearest)
  }
  warm$state <- t(sample$states[resample(sample$weights, settings$chains), , drop = FALSE])
  draws <- sample$states[resample(sample$weights, count), , drop = FALSE]
  # No control variates are fitted, because one set of coefficients would not suit every mode.
  trace <- add_effects(new_trace(warm$model, draws, warm$metric), warm$model, warm$metric)
  warm$grid <- fit_quantile_grid(trace, warm$model, controlled = FALSE, regular = FALSE)
  warm
}

# Draws from the mixture. The result has the draws (`states`), their importance `weights`, and a
# second set of weights, `needs`, to which the mixture is refitted. These are weights * (2 + D),
# where D is the mean of the variables' squared z-scores at the draw. They favour draws far from the
# mean, where a little mass can account for much of a variance.
mixture_importance_sample <- function(warm, count, seed) {
  states <- sample_from_mixture(warm$mixture, count, seed, streams$warmup - warm$stages)
  reported <- min(length(warm$model$variables), 2 * max_mixture_coordinates)
  values <- suppressWarnings(evaluate_states(warm$model, states, warm$metric, reported, TRUE))
  sample <- evaluate_mixture(warm$mixture, states)
  logs <- -values$potential - sample$log_density + 0 * rowSums(values$gradient)
  logs[is.na(logs)] <- -Inf
  weights <- proportions(exp(logs - max(logs)))
  variables <- finite_or_zero(values$variables * (weights > 1e-30))
  squares <- centre_columns(variables, colSums(weights * variables))^2
  distances <- drop(squares %*% finite_or_zero(1 / colSums(weights * squares))) / reported
  c(sample, list(states = states, weights = weights, needs = weights * (2 + distances)))
}

# Each refit of the mixture takes `em_steps` EM steps, and ignores the draws whose weight is below
# `negligible_weight` times the mean weight.
em_steps <- 3
negligible_weight <- 1e-4

# No component's mixing weight falls below `least`, and an added component starts with weight `new`.
component_weights <- c(least = 0.02, new = 0.05)

refit_mixture <- function(components, sample, grows) {
  if (grows) components <- c(components, additional_components(components, sample))
  # The weights are truncated, or a component would collapse onto a few draws with huge weights.
  needs <- pmin(sample$needs, mean(sample$needs) * sqrt(length(sample$needs)))
  used <- needs > negligible_weight * mean(needs)
  states <- sample$states[used, , drop = FALSE]
  for (pass in seq_len(em_steps)) {
    at <- evaluate_mixture(components, states)
    components <- lapply(seq_along(components), function(k) {
      weights <- needs[used] / sum(needs) * at$responsibilities[, k]
      refit_component(components[[k]], states, weights, at$squares[, k])
    })
  }
  components
}

# Returns the weight, as a number of draws, that an EM step gives to a component's previous value.
em_pseudo_observations <- function(dim) 3 * dim + 5

# Takes one EM step for a Student t component. A component with few effective draws is shrunk
# towards its previous value.
refit_component <- function(component, states, weights, squares) {
  dim <- ncol(states)
  component$share <- max(sum(weights), component_weights[["least"]])
  effective <- finite_or_zero(sum(weights)^2 / sum(weights^2))
  if (effective < 1 || component$fixed) {
    return(component)
  }
  trust <- effective / (effective + em_pseudo_observations(dim))
  # Most draws belong to other components, and are dropped to save time.
  near <- weights > negligible_weight * mean(weights)
  states <- states[near, , drop = FALSE]
  weights <- proportions(weights[near]) * (mixture_df + dim) / (mixture_df + squares[near])
  centre <- component$centre + trust * (colSums(weights * states) / sum(weights) - component$centre)
  rows <- rbind(
    sqrt(trust * weights) * centre_columns(states, centre), sqrt(1 - trust) * t(component$root)
  )
  replace(component, c("centre", "root"), list(centre, t(qr_upper_factor(rows))))
}

# Each round of fitting the mixture adds at most 2 components (`added`). Their centres are chosen
# from the 32 draws (`largest`) that have the highest weights.
added_component_limits <- c(added = 2, largest = 32)

# Returns new mixture components, centred at the draws with the highest importance weights. Each
# copies the shape of the nearest existing component, and no existing component is copied twice.
additional_components <- function(components, sample) {
  worst <- order(-sample$needs)[seq_len(added_component_limits[["largest"]])]
  nearest <- max.col(sample$responsibilities[worst, , drop = FALSE], "first")
  lapply(utils::head(which(!duplicated(nearest)), added_component_limits[["added"]]), function(i) {
    widening <- max(1, sqrt(sample$squares[worst[i], nearest[i]] / (4 * ncol(sample$states))))
    root <- widening * components[[nearest[i]]]$root
    new_component(sample$states[worst[i], ], root, component_weights[["new"]])
  })
}
