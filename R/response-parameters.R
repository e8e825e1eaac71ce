# Describes a family's distributional parameters and their links to unconstrained coordinates: see
# lq_parameters in src/response/response.h.

parameter_links <- c(
  known = 0L, log = 1L, log_over_one = 2L, logit = 3L, identity = 4L, share = 5L, falling = 6L,
  rising = 7L, apart = 8L, power = 9L
)

# Describes distributional parameters for C by their links and any known values. The Fisher
# information is proportional to (first parameter)^scaling. For example, `scaling` is -2 for a
# Gaussian sigma.
#
# `wide` has an element for each gap between ordinal thresholds. It is TRUE if the gap's posterior
# density vanishes at any boundary, as control variates require. For ordered thresholds the boundary
# is a gap of 0, and the category between the two thresholds must have enough observations.
new_parameter_spec <- function(links = character(), known = numeric(length(links)), scaling = 0,
                           wide = logical()) {
  list(links = unname(parameter_links[links]), known = known, scaling = scaling, wide = wide)
}

# Returns the links and known values of a family's distributional parameters. Ordinal thresholds are
# stored as differences from a reference threshold, the one whose starting value is 0.
family_parameters <- function(family, data) {
  starts <- data$start$parameters
  links <- as.character(unlist(Map(function(parameter, start) {
    if (parameter$link != "ordered") {
      return(rep(if (is.null(parameter$known)) parameter$link else "known", length(start)))
    }
    origin <- match(0, start)
    others <- if (parameter$sorted) c("falling", "rising") else c("apart", "apart")
    replace(others[1 + (seq_along(start) > origin)], origin, "known")
  }, family$parameters, starts)))
  ceilings <- rep(vapply(family$parameters, `[[`, 0, "ceiling"), lengths(starts))
  known <- parameter_starts(data) * (links %in% c("known", "share")) + ceilings * (links == "logit")
  gaps <- seq_len(sum(links %in% c("falling", "rising")))
  within <- if (length(gaps) > 0) category_counts(data, length(gaps) + 2)[gaps + 1]
  new_parameter_spec(
    links, unname(known), family$scaling, c(within >= 4, rep(TRUE, sum(links == "apart")))
  )
}

parameter_starts <- function(data) as.numeric(unlist(data$start$parameters))

# Returns the link names of the distributional parameters that are estimated rather than known.
free_links <- function(parameters) {
  names(parameter_links)[1 + parameters$links[parameters$links > 0]]
}

# Returns the index of the reference threshold of an ordinal response. Its value is the response's
# last coefficient, and the other thresholds are stored as differences from it. The result is empty
# if there are fewer than two thresholds.
reference_threshold <- function(parameters) {
  if (length(parameters$wide) > 0) match(0L, parameters$links) else integer()
}

# Converts the `values` of all the distributional parameters to the unconstrained coordinates of
# those that are estimated. For ordered thresholds, the coordinates are the logs of the gaps between
# them.
unconstrain_parameters <- function(parameters, values) {
  if (any(free_links(parameters) %in% c("falling", "rising"))) {
    return(log(diff(values[seq_len(length(parameters$wide) + 1)])))
  }
  free <- parameters$links > 0
  as.numeric(Map(function(link, x, known) {
    switch(link,
      apart = x, share = log(x / known), logit = stats::qlogis(x / known),
      links[[link]]$apply(x)
    )
  }, free_links(parameters), values[free], parameters$known[free]))
}

# Returns the code in `bound_codes` of the range that each link implies. For example, a log link
# implies a positive parameter. For an ordered threshold, the code describes its gap to the adjacent
# threshold.
link_bound_codes <- function(links) {
  ranges <- c(
    log = "scale", log_over_one = "over_one", logit = "probability", identity = "none",
    share = "none", falling = "scale", rising = "scale", apart = "none",
    power = "probability"
  )
  unname(bound_codes[ranges[links]])
}

# Returns the table of variables for a family's distributional parameters, other than thresholds.
# `coordinate` is NA for a parameter that to_constrained() cannot compute from a single coordinate.
# That is so for an element of a simplex, and for a parameter with an upper bound of its own
# (`ceiling`).
parameter_variables <- function(family, label) {
  parameters <- nonthreshold_parameters(family)
  links <- vapply(parameters, `[[`, "", "link")
  ceilings <- vapply(parameters, `[[`, 0, "ceiling")
  ceilings[links == "power"] <- tweedie_powers[2]
  bounds <- link_bound_codes(ifelse(links == "share", "logit", ifelse(ceilings == 1, links, "log")))
  new_variables(
    prefix_with_labels(nonthreshold_names(family), label),
    role = ifelse(links == "share", "derived", "printed"), bounds = bounds,
    lower = ifelse(links == "power", tweedie_powers[1], lowest_values[bounds + 1]),
    upper = ifelse(ceilings == 1, highest_values[bounds + 1], ceilings),
    coordinate = ifelse(links == "share" | ceilings != 1, NA, 1L),
    section = ifelse(links == "share", "baseline", "parameter")
  )
}
