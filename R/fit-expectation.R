#' The posterior expectation of any function
#'
#' Averages `f` over every step of every chain. If the stored draws were thinned, the run is
#' repeated from its seed, because quasi-Monte Carlo is most accurate over a whole run.
#'
#' The estimate is a plain average, without control variates. Its standard error is computed like
#' the `error` of [summary()][summary.lqmc_fit], but does not include step-size bias. A tuned fit
#' that was saved before version 0.7.0 cannot be repeated, so only its stored draws are averaged.
#'
#' @param fit An `lqmc_fit` from [lqmc()].
#' @param f A function that takes a named numeric vector of the parameters, and returns one or more
#'   numbers or logical values.
#' @param vectorised `TRUE` if `f` takes a matrix with a row for each draw, and returns a value or a
#'   row for each draw. This is much faster.
#' @inheritParams extend
#' @return A data frame with a row for each value of `f`, and the columns `estimate` and `se`. Both
#'   are `NA` if the value is too heavy-tailed to have a mean.
#' @export
#' @examples
#' fit <- lqmc(model_double_well(), seed = 1)
#' expectation(fit, function(theta) c(square = theta[["x"]]^2, positive = theta[["x"]] > 0))
#' expectation(fit, function(draws) abs(draws[, "x"]), vectorised = TRUE)
expectation <- function(fit, f, vectorised = FALSE, threads = NULL) {
  check_supplied("fit", "f")
  fit <- check_fit(fit)
  if (is_pooled(fit)) {
    return(pooled_expectation(lapply(fit$imputations, expectation, f, vectorised, threads)))
  }
  average <- running_average(
    check_function(f, "f"), check_flag(vectorised, "vectorised"), fit$model$variables
  )
  threads <- check_threads(threads)
  if (length(fit$iterations) == fit$steps || !can_repeat_run(fit)) {
    average$add(fit$draws, stored_draw_weights(fit))
  } else {
    replay_fit(fit, average, threads)
  }
  by_chain <- average$value()
  labels <- rownames(by_chain)
  errors <- mcse_inflation(fit) * chain_mcse(by_chain, fit$driver$random)
  warn_if_modes_missed(fit)
  draws <- some_draws(fit, min(4096, stored_draw_count(fit)))
  dimnames(draws) <- list(NULL, fit$model$variables)
  undefined <- undefined_moment_flags(integrand_values(f, draws, vectorised))["mean", ]
  data.frame(
    estimate = replace(unname(rowMeans(by_chain)), undefined, NA),
    se = replace(unname(errors), undefined, NA),
    row.names = if (!is.null(labels) && all(nzchar(labels))) make.unique(labels)
  )
}

pooled_expectation <- function(each) {
  across <- function(name) do.call(cbind, lapply(each, `[[`, name))
  within <- sqrt(rowSums(across("se")^2)) / length(each)
  replace(each[[1]], c("estimate", "se"), list(
    rowMeans(across("estimate")), pmax(chain_mcse(across("estimate")), within)
  ))
}

replay_fit <- function(fit, average, threads) {
  model <- sampled_model(fit)
  bar <- delayed_progress_bar("Averaging", fit$steps)
  on.exit(bar$close())
  before <- 0
  for (i in seq_along(fit$periods)) {
    period <- driver_period_for_fit(fit, i, fit$periods[[i]]$steps)
    period[c("stride", "permutes")] <- fit$periods[[i]][c("stride", "permutes")]
    then <- replace(fit, "sampler", list(past_period_sampler(fit, i)))
    sampler <- sampler_for_period(then, model, threads, before, period$steps)
    run_in_segments(
      sampler, period, fit$periods[[i]]$start,
      function(run, end) average$add(run$draws, segment_draw_weights(sampler, run, end)),
      progress = function(done) bar$update(before + done)
    )
    before <- before + period$steps
  }
}

# Returns the weights of the draws in `run`, which are consecutive steps that finish at step `end`.
segment_draw_weights <- function(sampler, run, end) {
  step_size_weights(sampler$kernel, end - rev(seq_len(nrow(run$draws))) + 1)
}

# Returns two functions that accumulate the weighted mean of `f` in each chain. add() takes draws as
# an iteration x chain x variable array. value() returns a matrix of means, with a row for each
# element of the result of `f` and a column for each chain.
running_average <- function(f, vectorised, variables) {
  sums <- NULL
  total <- 0
  list(
    add = function(draws, weights) {
      shape <- dim(draws)
      weights <- weights %||% rep(1, shape[1])
      draws <- pooled_draws(draws)
      colnames(draws) <- variables
      values <- integrand_values(f, draws, vectorised, nrow(sums))
      new <- matrix(crossprod(weights, matrix(values, shape[1])), ncol = shape[2], byrow = TRUE)
      rownames(new) <- colnames(values)
      sums <<- (sums %||% 0) + new
      total <<- total + sum(weights)
    },
    value = function() sums / total
  )
}

# Evaluates `f` at each draw and returns a matrix with a row for each. `width`, unless NULL, is the
# number of values that `f` must return.
integrand_values <- function(f, draws, vectorised, width = NULL) {
  values <- if (vectorised) f(draws) else rbind_vectors(lapply(seq_len(nrow(draws)), function(i) {
    f(draws[i, ])
  }))
  if (!(is.numeric(values) || is.logical(values)) || length(values) == 0 ||
        NROW(values) != nrow(draws) || NCOL(values) != (width %||% NCOL(values))) {
    abort("integrand", "{.arg f} must return the same number of values for every draw.")
  }
  if (!all(is.finite(values))) {
    abort("integrand", "{.arg f} must be finite, but returned {values[!is.finite(values)][1]}.")
  }
  as.matrix(values)
}

# Binds a list of vectors as the rows of a matrix. Returns NULL unless they are plain vectors of one
# length.
rbind_vectors <- function(values) {
  flat <- unlist(values, use.names = FALSE)
  width <- length(values[[1]])
  if (is.atomic(values[[1]]) && !is.factor(flat) && width > 0 && all(lengths(values) == width)) {
    matrix(flat, ncol = width, byrow = TRUE, dimnames = list(NULL, names(values[[1]])))
  }
}
