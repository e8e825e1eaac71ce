# A family's parameters as a model has them: see lq_parameters in src/model/model.h.

parameter_links <- c(known = 0L, log = 1L, log_over_one = 2L, logit = 3L, falling = 4L, rising = 5L)

# `wide` says which gaps between thresholds hold enough rows for the density to vanish at 0.
new_parameters <- function(links = character(), known = numeric(length(links)), scaling = 0,
                           wide = logical()) {
  list(links = unname(parameter_links[links]), known = known, scaling = scaling, wide = wide)
}

# Thresholds are measured from the one that starts at 0.
family_parameters <- function(family, data) {
  values <- start_values(data)
  links <- unlist(Map(function(parameter, start) {
    if (parameter$link == "ordered") {
      return(c("falling", "known", "rising")[2 + sign(start)])
    }
    if (is.null(parameter$known)) parameter$link else "known"
  }, family$parameters, data$start$parameters))
  gaps <- seq_len(sum(links %in% c("falling", "rising")))
  within <- if (length(gaps) > 0) category_counts(data, length(gaps) + 2)[gaps + 1]
  new_parameters(as.character(links), values * (links == "known"), family$scaling, within >= 4)
}

start_values <- function(data) as.numeric(unlist(data$start$parameters))

# The names of the links of those that have a coordinate.
free_links <- function(model) {
  names(parameter_links)[1 + model$parameters$links[model$parameters$links > 0]]
}

# The position among the thresholds of the one that is the last coefficient; empty if there are no
# others.
threshold_origin <- function(model) {
  if (length(model$parameters$wide) > 0) which(model$parameters$links == 0) else integer()
}

# Among the variables, where there are two or more.
threshold_positions <- function(model) {
  count <- length(model$parameters$links) * length(threshold_origin(model))
  length(model$centres) - 1 + seq_len(count)
}

# The position among the variables of the one that each leading coordinate has the prior of.
prior_order <- function(model, count) {
  origin <- length(model$centres) - 1 + threshold_origin(model)
  others <- setdiff(seq_len(count), origin)
  append(others, origin, length(model$centres) - length(origin))
}

# The priors in the order of the variables.
prior_columns <- function(model) {
  model$priors[, order(prior_order(model, ncol(model$priors))), drop = FALSE]
}

parameter_coordinates <- function(model, values) {
  if (length(threshold_origin(model)) > 0) {
    return(log(diff(values)))
  }
  inverses <- list(log = log, log_over_one = function(x) log(x - 1), logit = stats::qlogis)
  free <- values[model$parameters$links > 0]
  as.numeric(Map(function(link, x) inverses[[link]](x), free_links(model), free))
}

# The matrix that takes the coefficients' coordinates, and any gaps, to the variables.
coefficient_map <- function(model) {
  origin <- threshold_origin(model)
  if (length(origin) == 0) {
    return(model$basis)
  }
  columns <- length(model$centres)
  gaps <- seq_along(model$parameters$wide)
  basis <- model$basis %||% diag(columns)
  climbs <- outer(c(0, gaps), gaps, ">=") - rep(origin > gaps, each = length(gaps) + 1)
  cbind(
    basis[c(seq_len(columns), rep(columns, length(gaps))), , drop = FALSE],
    rbind(matrix(0, columns - 1, length(gaps)), climbs)
  )
}

parameters_intact <- function(parameters) {
  is.integer(parameters$links) && all(parameters$links %in% parameter_links) &&
    is_filled(parameters$known, length(parameters$links)) &&
    is.logical(parameters$wide) && !anyNA(parameters$wide) &&
    length(parameters$wide) == sum(parameters$links >= parameter_links[["falling"]])
}
