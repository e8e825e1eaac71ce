# Cross-validation leaves out one "unit" at a time: an observation, or a group of them. A random
# effect is a unit's "own" if no other unit's likelihood depends on it. This file finds those
# effects, and their prior given all the other variables.

# Returns the own effects of the units of `observations`, from cv_observations(), or NULL if there
# are none. The fields in `own_effect_fields` have an element for each effect:
#   variable, unit       its position among the fit's variables, and its unit
#   term, level, column  its place in a term of the model
#   centre               its posterior mean
#
# A "slot" is one column of one term in one linear predictor. The other fields are:
#   slots, z    observation x slot matrices of the effect's index, or NA, and of its multiplier
#   predictor   for each slot, its row in `predictors`
#   predictors  a data frame of each linear predictor's `response`, its `index` in that response,
#               and a `step` for finite differences
#   precisions  for each term that is used, the result of its `level_precision` method
find_own_effects <- function(fit, observations) {
  rows <- observations$whole %||% observations$rows
  unit <- observations$unit
  repeated <- tabulate(observations$repeats)[unit] > 1
  positions <- piece_positions(fit$model)
  pieces <- do.call(c, unname(lapply(rows$responses, function(response) {
    lapply(seq_along(response$terms), function(t) {
      term <- response$terms[[t]]
      level <- own_levels(response, t, unit, repeated)
      if (!all(is.na(level))) {
        c(positions[[term$index]], list(level = level, term = term, r = response$r))
      }
    })
  })))
  pieces <- Filter(Negate(is.null), pieces)
  if (length(pieces) == 0) {
    return(NULL)
  }
  variables <- do.call(cbind, lapply(pieces, function(x) x$effects[x$level, , drop = FALSE]))
  # Each effect comes after those that are nested in it, which keeps the envelope narrow.
  levels <- lapply(pieces, `[[`, "level")
  sorted <- do.call(order, c(list(unit), levels[order(lengths(lapply(levels, unique)))]))
  sizes <- tabulate(variables)[variables]
  dim(sizes) <- dim(variables)
  cells <- order(order(sorted)[row(variables)], sizes)
  cells <- cells[!is.na(variables[cells]) & !duplicated(variables[cells], fromLast = TRUE)]
  observation <- row(variables)[cells]
  slot <- col(variables)[cells]
  piece <- rep(seq_along(pieces), lengths(lapply(pieces, `[[`, "columns")))[slot]
  numbers <- vapply(pieces, `[[`, 0, "number")
  precisions <- list()
  for (x in pieces[!duplicated(numbers)]) {
    owners <- unit[match(seq_len(x$term$levels), x$level)]
    precisions[[x$number]] <- term_kind(x$term)$level_precision(
      x$term$written, fit_response(fit, x$r), owners
    )
  }
  variable <- variables[cells]
  c(
    list(
      variable = variable, unit = unit[observation], term = numbers[piece],
      level = do.call(cbind, levels)[cbind(observation, piece)],
      column = unlist(lapply(pieces, `[[`, "columns"))[slot], centre = fit$estimates$mean[variable],
      slots = matrix(match(variables, variable), nrow(variables)), precisions = precisions
    ),
    slot_predictors(pieces, fit$estimates$sd[variables])
  )
}

# Returns the fields `z`, `predictor` and `predictors` of find_own_effects(). `sds` has the
# posterior sd of each observation's effect in each slot. A step is a hundredth of what those sds
# give.
slot_predictors <- function(pieces, sds) {
  z <- do.call(cbind, lapply(pieces, function(x) x$term$z))
  of_slots <- function(f) rep(vapply(pieces, f, 0), lengths(lapply(pieces, `[[`, "columns")))
  places <- data.frame(
    response = of_slots(function(x) x$r), index = of_slots(function(x) x$term$predictor)
  )
  predictor <- match(do.call(paste, places), unique(do.call(paste, places)))
  steps <- tapply(sqrt(colMeans((z * sds)^2, na.rm = TRUE)), predictor, max) / 100
  list(z = z, predictor = predictor, predictors = cbind(unique(places), step = pmax(steps, 1e-100)))
}

own_effect_fields <- c("variable", "unit", "term", "level", "column", "centre")

# Returns each observation's level of the response's term `t`, or NA unless that level belongs to
# the observation's unit alone. `repeated` flags the observations that stand for several units.
own_levels <- function(response, t, unit, repeated) {
  term <- response$terms[[t]]
  imputed <- lapply(response[["imputed"]], function(one) one[["terms"]][[t]]$level %||% term$level)
  if (is.null(term_kind(term)$level_precision) || !has_one_membership(term) ||
        !all_are(imputed, identical, term$level)) {
    return(NA)
  }
  level <- replace(term$level, response$frequency == 0, NA)
  divided <- level %in% level[repeated | unit != unit[match(level, level)]]
  if (is_residual(term) && anyDuplicated(cbind(unit, level)[divided, , drop = FALSE])) {
    abort("argument", "With {.fn unstr}, a {.arg group} must hold whole levels of
                       {.field {term$group}}, or at most one visit of each.")
  }
  replace(level, divided, NA)
}

# Returns the part of `own`, from find_own_effects(), for the observations `chosen`, or NULL if they
# have no own effects. It gains the `envelope` of the effects' posterior precision matrix, and the
# entries of their `prior` precision, from prior_precision_entries().
select_own_effects <- function(fit, own, chosen) {
  slots <- own$slots[chosen, , drop = FALSE]
  kept <- sort(unique(c(slots)))
  if (length(kept) == 0) {
    return(NULL)
  }
  own[own_effect_fields] <- lapply(own[own_effect_fields], `[`, kept)
  own$slots <- matrix(match(slots, kept), nrow(slots))
  own$z <- own$z[chosen, , drop = FALSE]
  own$prior <- lapply(unique(own$term), prior_precision_entries, own, term_positions(fit$model))
  entries <- function(name) unlist(lapply(own$prior, `[[`, name))
  own$envelope <- new_envelope(
    length(kept), c(entries("effect"), own$slots),
    c(
      entries("partner"), rep(do.call(pmin, c(asplit(own$slots, 2), na.rm = TRUE)), ncol(own$slots))
    )
  )
  own
}

# Lists the rows of a term's prior precision matrix that belong to own effects. That matrix is the
# Kronecker product of the precisions between levels and within a level. Each entry links an
# `effect` to a `variable` of the fit, which is its `partner` if it is an own effect of the same
# unit. The entry is its `weight` times a `value` between levels and a `cell` within a level.
prior_precision_entries <- function(number, own, positions) {
  between <- own$precisions[[number]]
  effects <- rbind(positions[[number]]$effects, positions[[number]]$latent)
  size <- ncol(effects)
  chosen <- which(own$term == number)
  links <- between$by_level[own$level[chosen]]
  link <- rep(unlist(links), each = size)
  effect <- rep(chosen, size * lengths(links))
  column <- rep_len(seq_len(size), length(link))
  variable <- effects[cbind(between$second[link], column)]
  partner <- match(variable, own$variable)
  list(
    number = number, positions = positions[[number]], effect = effect, variable = variable,
    partner = replace(partner, which(own$unit[partner] != own$unit[effect]), NA),
    weight = between$weights[link], value = between$value[link],
    cell = own$column[effect] + size * (column - 1)
  )
}

# Returns the normal prior of each unit's own effects, given the other variables in each draw: its
# `mean`, its `precision` and the Cholesky factor `root` of that. `own` is from
# select_own_effects().
own_effects_prior <- function(own, draws) {
  envelope <- own$envelope
  precision <- pull <- 0
  for (term in own$prior) {
    key <- term$value + max(term$value) * (term$cell - 1)
    distinct <- which(!duplicated(key))
    values <- level_precision_matrices(draws, term$positions)[, term$cell[distinct], drop = FALSE] *
      own$precisions[[term$number]]$values(draws, term$positions, term$value[distinct])
    columns <- match(key, key[distinct])
    inside <- envelope_positions(envelope, term$effect, term$partner)
    inside[which(term$partner > term$effect)] <- NA
    precision <- precision + sum_columns(values, inside, length(envelope$row), columns, term$weight)
    summed <- is.na(term$variable)
    outside <- replace(term$effect, !is.na(term$partner) | summed, NA)
    pull <- pull + sum_columns(
      values, outside, length(own$variable), columns, -term$weight, draws, term$variable
    ) + sum_columns(values, replace(term$effect, !summed, NA), length(own$variable), columns, -1)
  }
  root <- envelope_cholesky(envelope, precision)
  mean <- envelope_solve(envelope, root, envelope_solve(envelope, root, pull), transpose = TRUE)
  list(mean = mean, precision = precision, root = root)
}

# Returns the inverse covariance matrix of one level's effects, flattened to a row for each draw. It
# is 1 for a term that has no sd.
level_precision_matrices <- function(draws, positions) {
  if (length(positions$sd) == 0) {
    return(matrix(1, nrow(draws)))
  }
  root <- covariance_roots(draws, positions)
  size <- dim(root)[2]
  inverse <- lapply(seq_len(size), function(k) {
    batch_forward_solve(root, outer(rep(1, nrow(draws)), as.numeric(seq_len(size) == k)))
  })
  products <- Map(`*`, rep(inverse, size), rep(inverse, each = size))
  do.call(cbind, lapply(products, rowSums))
}

# Returns the observations of a joint density, with `values` in place of the draws of the own
# effects, and with `shifts` added to the linear predictors that `own$predictors` lists.
with_own_effects_at <- function(rows, own, values, shifts = 0) {
  rows$responses <- lapply(rows$responses, function(response) {
    mine <- own$predictors$response == response$r
    replace(response, "replaced", list(list(
      variables = own$variable, values = values, predictors = own$predictors$index[mine],
      shifts = rep_len(shifts, length(mine))[mine]
    )))
  })
  rows
}
