# A family's parameters as a model has them: see lq_parameters in src/response/response.h.

parameter_links <- c(
  known = 0L, log = 1L, log_over_one = 2L, logit = 3L, identity = 4L, share = 5L, falling = 6L,
  rising = 7L, apart = 8L
)

# `wide` says which gaps between thresholds hold enough rows for the density to vanish at 0.
new_parameters <- function(links = character(), known = numeric(length(links)), scaling = 0,
                           wide = logical()) {
  list(links = unname(parameter_links[links]), known = known, scaling = scaling, wide = wide)
}

# Thresholds are measured from the one that starts at 0.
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
  known <- start_values(data) * (links %in% c("known", "share")) + ceilings * (links == "logit")
  gaps <- seq_len(sum(links %in% c("falling", "rising")))
  within <- if (length(gaps) > 0) category_counts(data, length(gaps) + 2)[gaps + 1]
  new_parameters(
    links, unname(known), family$scaling, c(within >= 4, rep(TRUE, sum(links == "apart")))
  )
}

start_values <- function(data) as.numeric(unlist(data$start$parameters))

# The names of the links of the parameters that have a coordinate.
free_links <- function(parameters) {
  names(parameter_links)[1 + parameters$links[parameters$links > 0]]
}

# The position among the thresholds of the one that is the last coefficient; empty if there are no
# others.
threshold_origin <- function(parameters) {
  if (length(parameters$wide) > 0) match(0L, parameters$links) else integer()
}

parameter_coordinates <- function(parameters, values) {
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

# The `bounds_of` what a coordinate with each link stands for. For a threshold that is the gap
# beside it.
link_bounds <- function(links) {
  own <- c(
    log = "scale", log_over_one = "over_one", logit = "probability", identity = "none",
    share = "none", falling = "scale", rising = "scale", apart = "none"
  )
  unname(bounds_of[own[links]])
}

# The variables of a family's parameters, other than thresholds. One that is not a standard function
# of its coordinate has none.
parameter_variables <- function(family, label) {
  own <- other_parameters(family)
  links <- vapply(own, `[[`, "", "link")
  ceilings <- vapply(own, `[[`, 0, "ceiling")
  bounds <- link_bounds(ifelse(links == "share", "logit", ifelse(ceilings == 1, links, "log")))
  new_variables(
    for_each_predictor(other_parameter_names(family), label),
    role = ifelse(links == "share", "derived", "printed"), bounds = bounds,
    upper = ifelse(ceilings == 1, highest_values[bounds + 1], ceilings),
    coordinate = ifelse(links == "share" | ceilings != 1, NA, 1L),
    section = ifelse(links == "share", "baseline", "parameter")
  )
}
