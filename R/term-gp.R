# The term gp(x, y) is a stationary Gaussian process: see src/term/gp.h. Its effects are the values
# of the process at its "knots". For an exact process those are all the distinct locations, and
# otherwise they are some of them: see term-gp-knots.R.
#
# `written$spec` has the name of the `kernel`, the matrices of distinct `locations` and of `knots`,
# and the `spacing` and `extent` of the locations. Its other fields describe any approximation.
term_gp <- function() {
  utils::modifyList(term_group(), list(
    random = FALSE, redrawn = TRUE, configure = configure_gp, set_levels = with_gp_locations,
    hyperparameters = function(written) {
      label <- effect_labels(written)
      bind_variable_tables(list(
        covariance_variables(paste0("sd_", label)),
        new_variables(paste0("range_", label), bounds = bound_codes[["scale"]], section = "range")
      ))
    },
    effect_names = function(written) {
      cbind(indexed_names(effect_labels(written), length(written$keys)))
    },
    load = fill_gp_design, unseen = gp_effects_at_new_locations,
    level_precision = gp_level_precision,
    default_priors = function(written, spread, unit, ...) {
      ends <- log(c(written$spec$spacing, 2 * written$spec$extent))
      cbind(
        prior_table(prior_exponential(spread / unit), 1),
        prior_table(prior_lognormal(mean(ends), diff(ends) / (2 * stats::qnorm(0.975))), 1)
      )
    },
    marginals = function(term) NULL, notes = function(term) NULL,
    log_constant = function(term) {
      log_scale_prior_normaliser(term$priors) - length(term$effects) * log(2 * pi) / 2
    },
    check_flat = check_flat_prior_by_levels, precision = gp_precision,
    start = function(term, rows, unit) log(c(unit / 2 / rows$spread, rows$written$spec$range)),
    correlate = function(written, design, values, normals) {
      crossprod(knot_correlation_root(written$spec, values[2]), normals)
    },
    note = gp_note,
    describe = function(written, design) {
      spec <- written$spec
      paste0(
        "a Gaussian process over ", english_list(without_backticks(names(written$parts))), " with ",
        gp_kernels[[spec$kernel]]$title, " correlation", gp_by_phrase(written),
        if (written$kind == "sparse_gp") paste(", interpolated from", nrow(spec$knots), "knots")
      )
    }
  ))
}

# The correlation functions of the distance divided by the range, as Stan defines them.
gp_kernels <- list(
  matern32 = list(title = "Matern 3/2", at = function(d) (1 + sqrt(3) * d) * exp(-sqrt(3) * d)),
  exp_quad = list(title = "squared exponential", at = function(d) exp(-d^2 / 2)),
  matern52 = list(
    title = "Matern 5/2", at = function(d) (1 + sqrt(5) * d + 5 * d^2 / 3) * exp(-sqrt(5) * d)
  ),
  exponential = list(title = "exponential", at = function(d) exp(-d))
)

# This is added to the diagonal of the correlation matrix, which may otherwise be singular to
# machine precision. It is independent noise with a thousandth of the process's sd.
gp_jitter <- 1e-6

configure_gp <- function(written, options, frame) {
  kernel <- check_choice(options[["cov"]] %||% "matern32", "cov", names(gp_kernels))
  count <- if (!is.null(options[["k"]])) check_count(options$k, "k", low = 3, high = limits$knots)
  by <- setdiff(written$columns, "(Intercept)")
  label <- gsub("[^[:alnum:]._]", "", paste(c("gp", names(written$parts), by), collapse = ""))
  replace(written, c("columns", "spec"), list(
    label, list(kernel = kernel, by = by, given_count = count, count = count)
  ))
}

gp_by_phrase <- function(written) {
  if (length(written$spec$by) > 0) paste(" for", without_backticks(written$spec$by))
}

gp_note <- function(written, design) {
  spec <- written$spec
  paste0(
    written$group, gp_by_phrase(written), " (", spec$kernel, ", ",
    format_count(nrow(spec$locations)), " locations",
    if (written$kind == "sparse_gp") paste(" through", nrow(spec$knots), "knots"),
    if (!is.null(spec$omitted)) sprintf(", which omit %.2g%% of its variance", 100 * spec$omitted),
    ")"
  )
}

# Returns the observation x dimension matrix of a term's coordinates.
gp_coordinates <- function(written, frame) {
  columns <- frame[names(written$parts)]
  check_columns_finite(frame, names(columns))
  for (name in names(Filter(is.factor, columns))) {
    abort("data", "{.field {name}} is not numeric, so it cannot be a coordinate of {.fn gp}.",
          "For a process at each of its levels, write {.code gp(x, by = {name})}.")
  }
  do.call(cbind, lapply(unname(columns), as.numeric))
}

location_keys <- function(locations) join_keys(lapply(asplit(locations, 2), level_labels))

distances_between <- function(a, b) {
  sqrt(Reduce(`+`, lapply(seq_len(ncol(a)), function(k) outer(a[, k], b[, k], "-")^2)))
}

gp_correlations <- function(spec, a, b, range) {
  gp_kernels[[spec$kernel]]$at(distances_between(a, b) / range)
}

knot_correlation_root <- function(spec, range) {
  chol(gp_correlations(spec, spec$knots, spec$knots, range) + diag(gp_jitter, nrow(spec$knots)))
}

# Sets a term's distinct locations from `frame`, and chooses its knots. A term that is rebuilt on
# other data keeps its spacing, extent and number of knots.
with_gp_locations <- function(written, frame) {
  used <- term_model_matrix(written, frame)[, 1] != 0
  locations <- gp_coordinates(written, frame)[used, , drop = FALSE]
  locations <- locations[!duplicated(location_keys(locations)), , drop = FALSE]
  locations <- locations[do.call(order, asplit(locations, 2)), , drop = FALSE]
  if (nrow(locations) < 3) {
    abort("data", "{.code {written$group}}{gp_by_phrase(written) %||% ''} has fewer than three
                   different locations.")
  }
  written$spec$locations <- locations
  if (is.null(written$spec$spacing)) {
    nearest <- vapply(evenly_spaced_indices(nrow(locations), 200), function(i) {
      min(distances_between(locations, locations[i, , drop = FALSE])[-i])
    }, 0)
    extent <- 2 * max(distances_between(locations, rbind(colMeans(locations))))
    written$spec[c("spacing", "extent", "range")] <- list(
      stats::median(nearest), extent, extent / 8
    )
  }
  with_knots(written, written$spec$count %||% first_knot_count(nrow(locations)))
}

# Fills in the design for the observations in `frame`. `level` indexes the fitted locations, and
# `rows$later` lists the others.
fill_gp_design <- function(rows, written, design, frame, bases) {
  locations <- gp_coordinates(written, frame)
  z <- term_model_matrix(written, frame)
  keys <- location_keys(locations)
  level <- replace(match(keys, location_keys(written$spec$locations)), z == 0, 1L)
  new <- which(is.na(level) & !duplicated(replace(keys, z == 0, "")))
  replace(rows, c("z", "keys", "level", "later"), list(
    z, keys, level, list(key = keys[new], locations = locations[new, , drop = FALSE])
  ))
}

gp_precision <- function(term, rows) {
  spec <- rows$written$spec
  count <- nrow(spec$knots)
  lower <- lower.tri(diag(count), diag = TRUE)
  constants <- c(count, match(spec$kernel, names(gp_kernels)) - 1, gp_jitter)
  new_prior_precision(
    "gp", c(constants, distances_between(spec$knots, spec$knots)[lower]), rep(1, sum(lower)),
    term$effects[row(lower)[lower]], term$effects[col(lower)[lower]], 1,
    # The range's density vanishes at 0 and has a long upper tail. So the normalising flow should
    # model its logarithm, and not the range itself as it does for an sd.
    bounds = c("scale", "none"), "dense", cost = 2 * count^3 + 60 * count^2
  )
}
