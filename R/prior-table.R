# A model stores its priors in a matrix, the prior table, with a column for each parameter. The rows
# are `kind`, `location`, `scale`, `df`, and the bounds `lower` and `upper`. The shape of a gamma or
# inverse gamma prior is stored in `df`, and the two shapes of a beta prior in `df` and `scale`.
#
# A constant prior has equal bounds. A uniform prior has its midpoint as the location and its
# half-width as the scale. The normal approximation to the posterior treats both as normal priors
# with the stored location and scale.

prior_table <- function(prior, count, names = NULL, argument = "prior") {
  expand <- function(values) {
    by_name <- !is.null(names(values)) && (length(values) > 1 || names(values) %in% names)
    if (by_name && setequal(names(values), names) && length(values) == count) {
      return(unname(values[names]))
    }
    if ((by_name && count > 1) || !length(values) %in% c(1, count)) {
      abort(
        "prior", "{.arg {argument}} must have one value, or one for each of {.field {names}}.",
        "It has {describe(names(values) %||% values)}."
      )
    }
    rep_len(unname(values), count)
  }
  table <- rbind(
    kind = rep(prior_kind_code(prior$kind), count), location = expand(prior$location),
    scale = expand(prior$scale), df = expand(prior$df),
    lower = expand(prior[["lower"]] %||% -Inf), upper = expand(prior[["upper"]] %||% Inf)
  )
  if (prior$kind == "constant") {
    table[c("lower", "upper"), ] <- rep(table["location", ], each = 2)
    table["scale", ] <- abs(table["location", ]) + (table["location", ] == 0)
  } else {
    check_bounds_ordered(table["lower", ], table["upper", ])
  }
  if (prior$kind == "uniform") {
    table["location", ] <- (table["lower", ] + table["upper", ]) / 2
    table["scale", ] <- (table["upper", ] - table["lower", ]) / 2
  }
  table
}

prior_kind_code <- function(kind) match(kind, prior_kinds) - 1

table_kinds <- function(table) prior_kinds[table["kind", ] + 1]

is_student_t <- function(table) table_kinds(table) == "student_t"

is_horseshoe <- function(table) table_kinds(table) == "horseshoe"

has_prior_bounds <- function(table) is.finite(table["lower", ]) | is.finite(table["upper", ])

normal_prior_table <- function(location, scale) {
  ones <- rep(1, length(scale))
  add_infinite_bounds(rbind(kind = ones, location = location * ones, scale = scale, df = ones))
}

# Adds infinite `lower` and `upper` bounds to a prior table that has only its first four rows.
add_infinite_bounds <- function(table) {
  rbind(table, lower = rep(-Inf, ncol(table)), upper = rep(Inf, ncol(table)))
}

# Returns the prior table for slopes with a horseshoe prior. The horseshoe applies to the
# standardised slopes, slope[j] / units[j], and `units` is stored in the `scale` row. The C code is
# in src/term/horseshoe.h.
horseshoe_prior_table <- function(units) {
  table <- normal_prior_table(0 * units, units)
  replace(table, row(table) == 1, prior_kind_code("horseshoe"))
}

# Gives `prior` to the `chosen` columns of a prior table. A constant prior has no scale of its own,
# but the normal approximation needs one, so it keeps the scale of the prior that it replaces.
set_priors <- function(table, prior, names, chosen, argument) {
  if (!is.null(prior) && length(names[chosen]) > 0) {
    rows <- rownames(table) != "scale" | prior$kind != "constant"
    given <- prior_table(prior, length(names[chosen]), names[chosen], argument)
    table[rows, chosen] <- given[rows, ]
  }
  table
}

# The kinds of prior whose density C evaluates, in the order of lq_prior_kind in src/prior/prior.h.
# The rest are passed to C as flat: horseshoe and LKJ priors are evaluated with their model term,
# and uniform and constant priors are imposed by the change of variables that enforces bounds.
density_kinds <- c(
  "flat", "normal", "student_t", "exponential", "gamma", "lognormal", "beta", "inverse_gamma"
)

priors_layout <- function(table) {
  table["kind", ] <- match(table_kinds(table), density_kinds, 1) - 1
  table[c("kind", "location", "scale", "df"), , drop = FALSE]
}

format_priors <- function(table) {
  as.character(Map(function(kind, j) {
    prior <- c(list(kind = kind), as.list(table[-1, j]))
    if (kind == "uniform") prior[c("lower", "upper")] <- prior$location + c(-1, 1) * prior$scale
    format_prior(prior)
  }, table_kinds(table), seq_len(ncol(table))))
}
