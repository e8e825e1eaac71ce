# Returns the observations that cross-validation leaves out, for the responses in `resp`. It leaves
# out one "unit" at a time, which is an observation or, with `group`, a group of them.
#
# Weights are frequencies: a data row of weight 3.5 is three identical observations of weight 1, and
# one of weight 0.5. Identical observations are stored once, so that row gives two distinct
# observations. In a group, it is one observation of weight 3.5.
# * `rows` has the distinct observations, with their weights (here 1 and 0.5) as `frequency`.
# * `whole` is like `rows`, but has every response. It is NULL unless `resp` omits some responses
#   and the residuals are correlated, in which case all the responses must be left out together.
# * `row` and `unit` give the data row and the distinct unit of each distinct observation.
# * `repeats` gives each unit's index among the distinct ones (here 1, 1, 1, 2).
# * `groups` has the groups' labels, or is NULL.
# * `own` has the random effects to integrate out, from find_own_effects(), if `integrate` is TRUE.
cv_observations <- function(fit, resp = NULL, group = NULL, integrate = FALSE) {
  refuse_without_likelihood(fit, "Cross-validation")
  rows <- density_rows(fit, NULL, NULL, resp)
  weight <- rows$frequency * is_informative(rows)
  found <- if (is.null(group)) single_units(weight) else group_units(fit, weight, group)
  select <- function(rows) replace(subset_rows(rows, found$row), "frequency", found["weight"])
  design <- fit$model$design
  whole <- if (design$rescor && length(rows$responses) < length(design$responses)) {
    select(density_rows(fit, NULL, NULL))
  }
  observations <- list(
    rows = select(rows), whole = whole, row = found$row, unit = found$unit, repeats = found$repeats,
    groups = found$groups, frequency = rows$frequency
  )
  c(observations, list(own = if (integrate) find_own_effects(fit, observations)))
}

single_units <- function(weight) {
  if (sum(weight) > limits$observations) {
    abort("limit", "The weights add up to more than 2^24 observations.")
  }
  copies <- rbind(floor(weight + 1e-9), weight - floor(weight + 1e-9) > 1e-9)
  row <- col(copies)[copies > 0]
  list(
    row = row, weight = rbind(1, weight - copies[1, ])[copies > 0], unit = seq_along(row),
    repeats = rep(seq_along(row), copies[copies > 0])
  )
}

group_units <- function(fit, weight, group) {
  row <- which(weight > 0)
  group <- factor(read_per_row_argument(model_data(fit$model$design), group, "group")[row])
  if (nlevels(group) < 2) abort("argument", "{.arg group} must have two or more groups.")
  list(
    row = row, weight = weight[row], unit = as.integer(group), repeats = seq_len(nlevels(group)),
    groups = levels(group)
  )
}

# Stops unless the fit is an ordinary posterior, from a prior and the likelihood of its data.
refuse_without_likelihood <- function(fit, what) {
  refuse_survey(fit, what)
  if (isTRUE(fit$model$design$prior_only)) {
    abort("argument", "{what} needs a posterior, and this fit has {.code prior_only = TRUE}.")
  }
}

# Splits the distinct units into blocks, to limit the memory used. Returns a list with
# f(values, chosen) for each block, where `chosen` indexes the block's units and `values` is their
# log-likelihood matrix, with a row per draw.
map_blocks <- function(fit, observations, f, draws = some_draws(fit)) {
  sizes <- tabulate(observations$unit)
  blocks <- row_blocks(length(sizes), nrow(draws), sizes)
  map_with_progress("Leaving out", blocks, function(chosen) {
    f(cv_log_density(fit, observations, chosen, draws), chosen)
  })
}

# Returns the log densities that determine the leave-one-out importance weights of the `chosen`
# units. Usually these are `values`, the log densities of the responses being assessed. With
# correlated residuals, all of an observation's responses are left out together, so their joint log
# density is returned.
log_density_for_loo_weights <- function(fit, observations, values, chosen) {
  if (is.null(observations$whole)) {
    return(values)
  }
  cv_log_density(fit, replace(observations, "rows", observations["whole"]), chosen, some_draws(fit))
}

# Returns the log densities of the `chosen` units, with a row per draw. With multiple imputation, a
# unit's densities are rescaled to have the same mean in every imputation, so that importance
# weights compare draws only within an imputation.
cv_log_density <- function(fit, observations, chosen, draws) {
  values <- unit_log_density(fit, observations, chosen, draws)
  align_imputation_densities(values, rownames(draws), log_mean_exp)
}

# Returns the log densities of the `chosen` units, with their own random effects integrated out if
# `observations` lists those. Any attribute `lpd` is that of integrated_log_density(), or NA for a
# unit with no such effects. `fitted` is FALSE if `fit` is a refit without these units.
unit_log_density <- function(fit, observations, chosen, draws, fitted = TRUE) {
  grouped <- !is.null(observations$groups)
  members <- if (grouped) which(observations$unit %in% chosen) else chosen
  rows <- subset_rows(observations$rows, members)
  unit <- match(observations$unit[members], chosen)
  values <- if (grouped) {
    Reduce(function(total, block) {
      densities <- joint_log_density(fit, subset_rows(rows, block), draws)
      total + sum_columns(densities, unit[block], length(chosen))
    }, row_blocks(length(unit), nrow(draws)), 0)
  } else {
    joint_log_density(fit, rows, draws)
  }
  if (grouped) colnames(values) <- observations$groups[chosen]
  if (is.null(observations$own)) {
    return(values)
  }
  owners <- sort(unique(unit[rowSums(!is.na(observations$own$slots[members, , drop = FALSE])) > 0]))
  if (length(owners) > 0) {
    among <- which(unit %in% owners)
    integrated <- with_seed(refit_seed(fit, chosen[1]), integrated_log_density(
      fit, subset_rows(rows, among), match(unit[among], owners),
      select_own_effects(fit, observations$own, members[among]), draws, fitted
    ))
    values[, owners] <- integrated
    attr(values, "lpd") <- replace(NA * chosen, owners, attr(integrated, "lpd"))
  }
  values
}

log_mean_exp <- function(values, ...) {
  largest <- finite_or_zero(apply(values, 2, max))
  largest + log(colMeans(exp(centre_columns(values, largest))))
}

# Returns the pointwise elpd, effective number of parameters and information criterion, given each
# observation's log predictive density when it is held out (`elpd`) and when it is not (`within`).
elpd_columns <- function(elpd, within) cbind(elpd, within - elpd, -2 * elpd)

# Recomputes the totals of a loo result from its pointwise values, and sets the attribute `yhash`,
# which loo_compare() uses to detect fits to different responses.
with_loo_totals <- function(result, observations) {
  columns <- result$pointwise[, rownames(result$estimates), drop = FALSE]
  result$estimates[] <- c(colSums(columns), sqrt(nrow(columns)) * apply(columns, 2, stats::sd))
  # Older versions of loo also store each estimate as a separate field.
  fields <- c(colnames(columns), paste0("se_", colnames(columns)))
  if (all(fields %in% names(result))) result[fields] <- as.list(result$estimates)
  attr(result, "dims")[2] <- nrow(columns)
  observed <- do.call(cbind, lapply(
    unname(observations$rows$responses),
    function(rows) {
      entry <- if (any(is.finite(rows[["entry"]]) & rows[["entry"]] != 0)) rows$entry
      # These columns identify the response data, so that fits to different data can be detected.
      # Only a Cox model has `event`, so it never matches another survival model. That is intended:
      # its likelihood is for the order of the events within strata, and not for their times.
      cbind(
        rows$y, rows$trials, rows$lower, rows$upper, entry, rows[["counts"]], rows[["event"]],
        if (!is.null(rows[["stratum"]])) match(rows$stratum, rows$stratum), deparse.level = 0
      ) * NA^rows$absent
    }
  ))
  structure(result, yhash = if (is.null(observations$groups)) {
    observed[observations$repeats, , drop = FALSE]
  } else {
    cbind(observed, observations$unit)
  })
}

# Stops unless the likelihoods of the `fits` are of the same data, whatever the order of its rows. A
# Cox model's likelihood is of the order of the times within its strata, so those must match too.
refuse_different_responses <- function(fits) {
  refuse_cox_beside_parametric(fits)
  seen <- lapply(fits, function(fit) {
    lapply(unname(fit$model$design$responses), function(design) {
      response <- observed_response(design)
      y <- as.numeric(response$y)
      counts <- rowsum(response$frequency, y)
      strata <- if (design_family(design)$stratifies) {
        stratum <- if (is.null(design[["strata"]])) 0 * y else design$frame[[design$strata]]
        sort(rowsum(response$frequency * y, stratum))
      }
      list(counts[counts > 0, ], strata)
    })
  })
  if (!all_are(seen, function(one) isTRUE(all.equal(one, seen[[1]])))) {
    abort(
      "argument", "The fits have different responses, so their likelihoods cannot be compared.",
      "Fit all the models to the same observations: a missing predictor may have dropped some. Cox
       models can be compared only if they have the same strata."
    )
  }
}

refuse_cox_beside_parametric <- function(fits) {
  is_cox <- unlist(lapply(fits, function(fit) {
    responses <- fit$model$design$responses
    if (length(responses) == 1) design_family(responses[[1]])$stratifies
  }))
  if (length(unique(is_cox)) > 1) {
    abort(
      "argument", "A Cox model cannot be compared with a parametric model, because its likelihood is
                   not a density in time.",
      "Check each one with {.code plot(fit, \"residuals\")}."
    )
  }
}
