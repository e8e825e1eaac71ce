# The terms rw1(time) and rw2(time) are Brownian motion and its integral, at the fitted times. Both
# are defined in continuous time, so the times may be uneven. The effects of a series sum to zero,
# and those of rw2() also have no linear trend.
#
# Time is measured in spans of the fitted times. The variances are scaled so that the term's sd is
# the root mean square of a walk over one span. `written$spec` has the walk's `order` and that
# `span`. The levels are the (group, time) pairs, then for rw2() the slope at each, then the partial
# sums.
term_random_walk <- function(random) {
  sparse_term_kind(
    walk_precision_matrix, random = random, redrawn = TRUE,
    configure = function(written, options, frame) {
      replace(written, c("columns", "spec"), list(paste0("rw", options$order), options["order"]))
    },
    set_levels = function(written, frame) {
      written <- with_series(with_levels_of(written, frame), frame)
      if (written$spec$order == 2) check_second_order_times(written, frame)
      written$spec$span <- written$spec$span %||% diff(range(written$series$time))
      written
    },
    hyperparameters = function(written) covariance_variables(series_sd_name(written)),
    effect_names = function(written) {
      sums <- sum(!is.na(series_blocks(written)$parent))
      count <- written$spec$order * (length(written$keys) + sums) - length(written$keys)
      with_latent_names(series_effect_names(written), written, count)
    },
    load = fill_series_design, unseen = walk_effects_at_new_times,
    note = function(written, design) {
      levels_note(written, paste(", a random walk of order", written$spec$order))
    },
    describe = function(written, design) {
      paste(
        "a", c("first", "second")[written$spec$order], "order random walk", series_phrase(written)
      )
    }
  )
}

check_second_order_times <- function(written, frame) {
  name <- time_name(written)
  if (is.factor(frame[[name]])) {
    abort("data", "The time {.field {name}} of {.fn rw2} must be numbers or dates, not a factor.")
  }
  if (max(table(written$series$label)) < 3) {
    abort("data", "No series of {.fn rw2} has three different values of {.field {name}}.")
  }
}

# Over a unit of time, Brownian motion has a mean square of 1 / 6 about its mean, and its integral
# has one of 1 / 420 about its least-squares line.
walk_variance_rates <- c(6, 420)

# This is added to the variance of each step. Without it, two nearly equal times would make the
# precision matrix too ill-conditioned to factorise.
least_step_variance <- 1e-9

# Returns the matrix S for which S (x, y) has independent standard normal elements, where x and y
# are the states of a walk at two times `gap` apart. A state is the value, and for order 2 the
# slope. The result is an array of gap x element x column.
walk_step_roots <- function(gap, order) {
  rate <- walk_variance_rates[order]
  if (order == 1) {
    return(array(outer((rate * gap + least_step_variance)^-0.5, c(-1, 1)), c(length(gap), 1, 2)))
  }
  value <- (rate * gap^3 / 12 + least_step_variance)^-0.5
  slope <- (rate * gap + least_step_variance)^-0.5
  half <- -value * gap / 2
  array(c(-value, 0 * gap, half, -slope, value, 0 * gap, half, slope), c(length(gap), 2, 4))
}

# Divides each series into short blocks of consecutive times, for zero_sum_rows().
series_blocks <- function(written) {
  label <- written$series$label
  starts <- sequence(rle(label)$lengths) %% 4 == 1
  parent <- seq_len(sum(starts)) + 1L
  list(
    block = cumsum(starts),
    parent = replace(parent, !duplicated(label[starts], fromLast = TRUE), NA)
  )
}

walk_precision_matrix <- function(written, unit = NULL) {
  order <- written$spec$order
  label <- written$series$label
  count <- length(label)
  gaps <- time_differences(written$series) / written$spec$span
  before <- which(!is.na(gaps))
  roots <- walk_step_roots(gaps[before], order)
  column <- slice.index(roots, 3) - 1
  steps <- sparse_matrix(
    slice.index(roots, 1) + length(before) * (slice.index(roots, 2) - 1),
    before[slice.index(roots, 1)] + column %/% order + count * (column %% order), roots,
    order * length(before), order * count
  )
  blocks <- series_blocks(written)
  kept <- as.numeric(keeps_constraint(label, unit))
  centred <- written$series$time - stats::ave(written$series$time, label)
  trend <- finite_or_zero(centred / sqrt(stats::ave(centred^2, label)))
  constraints <- lapply(list(kept, kept * trend)[seq_len(order)], function(weights) {
    zero_sum_rows(blocks$block, blocks$parent, weights)
  })
  sums <- Matrix::bdiag(lapply(constraints, `[[`, "sums"))
  effects <- do.call(rbind, lapply(constraints, `[[`, "effects"))
  zeros <- function(rows, columns) sparse_matrix(integer(), integer(), 0, rows, columns)
  root <- rbind(
    cbind(steps, zeros(nrow(steps), ncol(sums))),
    cbind(effects, zeros(nrow(sums), (order - 1) * count), sums)
  )
  # A series with one time has no trend to constrain, so its slope is set to 0.
  single <- count + which(!label %in% label[duplicated(label)] & order == 2)
  Matrix::crossprod(root) + sparse_matrix(single, single, constraint_tightness^2, ncol(root))
}

# Draws the effects at new times. In a fitted series, each is conditioned on the latest state before
# it, new or fitted, and on the next fitted state after it.
walk_effects_at_new_times <- function(design, rows, keys, draws, positions, noise) {
  if (is.null(keys)) {
    return(new_unobserved_effects())
  }
  written <- rows$written
  later <- rows$later
  noise <- noise %||% function(label) numeric(nrow(draws))
  states <- matrix(c(positions$effects, positions$latent)[
    seq_len(written$spec$order * length(written$keys))
  ], ncol = written$spec$order)
  found <- vector("list", length(later$key))
  for (label in unique(later$label[later$key %in% keys])) {
    path <- which(later$label == label)
    path <- path[order(later$time[path])]
    fitted <- which(written$series$label == label)
    found[path] <- if (length(fitted) == 0) {
      new_series_effects(written, later$time[path], lapply(later$key[path], noise))
    } else {
      extend_walk(
        written$spec, written$series$time[fitted], states[fitted, , drop = FALSE], draws,
        later$time[path], function(k, element) c(noise(paste(later$key[path[k]], element)))
      )
    }
  }
  new_unobserved_effects(found[match(keys, later$key)])
}

# Returns a list of the effects at the sorted `new` times of one series. `states` has the columns of
# `draws` for each of its fitted `times`, and noise(k, element) gives the innovations at time k.
extend_walk <- function(spec, times, states, draws, new, noise) {
  own <- seq_len(spec$order)
  root <- function(gap) matrix(walk_step_roots(gap / spec$span, spec$order), spec$order)
  state <- function(i) draws[, states[i, ], drop = FALSE]
  last <- NULL
  found <- vector("list", length(new))
  for (k in seq_along(new)) {
    i <- findInterval(new[k], times)
    if (i > 0 && !isTRUE(last$time > times[i])) last <- list(time = times[i], state = state(i))
    sides <- list(
      if (!is.null(last)) list(root(new[k] - last$time), spec$order + own, last$state),
      if (i < length(times)) list(root(times[i + 1] - new[k]), own, state(i + 1))
    )
    precision <- pull <- 0
    for (side in Filter(length, sides)) {
      here <- side[[1]][, side[[2]], drop = FALSE]
      precision <- precision + crossprod(here)
      pull <- pull - side[[3]] %*% crossprod(side[[1]][, -side[[2]], drop = FALSE], here)
    }
    factor <- chol(precision)
    innovations <- do.call(rbind, lapply(own, noise, k = k))
    drawn <- t(backsolve(factor, backsolve(factor, t(pull), transpose = TRUE) + innovations))
    last <- list(time = new[k], state = drawn)
    found[[k]] <- drawn[, 1]
  }
  found
}

# Returns a list of the effects of a new series at some `times`, from a list of their `innovations`.
# The walk is centred, and for order 2 detrended, over the span of the fitted times.
new_series_effects <- function(written, times, innovations) {
  order <- written$spec$order
  grid <- seq(0, 1, length.out = 101)
  times <- (times - min(written$series$time)) / written$spec$span
  powers <- function(x) outer(x, seq_len(order) - 1, "^")
  contrasts <- cbind(diag(length(times)), -powers(times) %*% qr.solve(powers(grid), diag(101)))
  # This generalised covariance gives the covariance of contrasts that cancel the walk's null space.
  distances <- abs(outer(c(times, grid), c(times, grid), "-"))
  kernel <- walk_variance_rates[order] * if (order == 1) -distances / 2 else distances^3 / 12
  covariance <- contrasts %*% tcrossprod(kernel, contrasts)
  root <- chol(covariance + diag(least_step_variance * max(1, covariance), length(times)))
  lapply(asplit(do.call(cbind, innovations) %*% root, 2), c)
}
