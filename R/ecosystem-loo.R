# nolint start: object_name_linter.

#' @rdname ecosystem
#' @exportS3Method loo::loo
loo.lqmc_regression <- function(x, ..., save_psis = FALSE, cores = getOption("mc.cores", 1),
                                is_method = "psis") {
  check_one_fit(...)
  check_dots_empty(...)
  chain <- rep(seq_len(check_regression(x, "x")$chains), each = length(x$iterations))
  by_observation(x, check_flag(save_psis, "save_psis"), function(pointwise) {
    scaled <- exp(centre_columns(pointwise, apply(pointwise, 2, max)))
    loo::loo(
      pointwise, r_eff = loo::relative_eff(scaled, chain), save_psis = save_psis, cores = cores,
      is_method = is_method
    )
  })
}

#' @rdname ecosystem
#' @exportS3Method loo::waic
waic.lqmc_regression <- function(x, ...) {
  check_one_fit(...)
  check_dots_empty(...)
  by_observation(check_regression(x, "x"), FALSE, loo::waic)
}

# nolint end

check_one_fit <- function(...) {
  unnamed <- which((...names() %||% character(...length())) %in% c("", NA))
  if (length(unnamed) > 0 && inherits(...elt(unnamed[1]), "lqmc_fit")) {
    abort("argument", "{.code loo_compare(loo(one), loo(two))} is lqmc's equivalent of giving
                       several fits at once.")
  }
}

# A row of weight 3 is three observations, each left out alone. A fraction of a weight is one more
# observation, of that weight. `criterion` sees each distinct one once, unless `in_full`.
by_observation <- function(fit, in_full, criterion) {
  response <- design_response(fit$design)
  weight <- response$frequency * is_informative(response)
  if (sum(weight) > 2^24) abort("limit", "The weights add up to more than 2^24 observations.")
  copies <- rbind(floor(weight + 1e-9), weight - floor(weight + 1e-9) > 1e-9)
  share <- rbind(1, weight - copies[1, ])[copies > 0]
  row <- col(copies)[copies > 0]
  repeats <- rep(seq_along(row), copies[copies > 0])
  pointwise <- log_lik(fit)
  if (any(weight != 1)) {
    pointwise <- pointwise[, row, drop = FALSE] * rep(share / weight[row], each = nrow(pointwise))
  }
  result <- if (in_full) {
    criterion(pointwise[, repeats, drop = FALSE])
  } else {
    repeat_observations(criterion(pointwise), repeats)
  }
  # loo_compare() warns if this differs between models.
  observed <- cbind(response$y, response$trials, response$lower, response$upper)
  structure(result, yhash = observed[row[repeats], , drop = FALSE])
}

repeat_observations <- function(result, repeats) {
  if (!anyDuplicated(repeats)) {
    return(result)
  }
  result$pointwise <- result$pointwise[repeats, , drop = FALSE]
  if (!is.null(result$diagnostics)) result$diagnostics <- lapply(result$diagnostics, `[`, repeats)
  columns <- result$pointwise[, rownames(result$estimates), drop = FALSE]
  result$estimates[] <- c(colSums(columns), sqrt(nrow(columns)) * apply(columns, 2, stats::sd))
  result[c(colnames(columns), paste0("se_", colnames(columns)))] <- as.list(result$estimates)
  attr(result, "dims")[2] <- length(repeats)
  result
}
