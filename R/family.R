# All that a family knows. A fit keeps only its `spec`: the name, the link and any fixed shape, with
# the `labels` and `form` of the response.
#
# `data` has y, trials and frequency for each row. `eta` is numeric, of any shape, with a last
# dimension for the predictors if there are several; `data` and each of the named `parameters` are
# recycled along it. The methods that prepare a fit get `data` as `transform` leaves it.
new_family <- function(
    spec,
    links, # the default first
    density, # its name in src/family/table.h
    cost, # the arithmetic of one row there
    read, # (y, column): the checked response, for the name, rows, weights and labels in `column`
    log_density, # (data, eta, parameters)
    draw, # (eta, parameters, trials)
    variance, # (eta, parameters, trials)
    scale, # (data): the centre and spread of the linear predictor, for the default priors
    start, # (data): a first eta and parameters
    working = numerical_working(log_density), # (data, eta, parameters): score and information
    mean = NULL, # (eta, parameters), unless it is the inverse link
    parameters = list(), # from new_parameter(), in the order of the density's
    scaling = 0, # the information is proportional to this power of the first parameter
    least_squares = FALSE, # whether the potential is a sum of squares of y - eta
    transform = identity,
    encode = function(data) list(), # what differs from encode_rows()'s defaults
    saturates = neither_end, # (data): the rows that stay likely as eta goes `low`, or `high`
    contrasts = NULL, # (x, data): for categories, the rows of x beta that the data want positive
    check = function(data, name) NULL, # refuses or explains data that are in the support
    discrete = FALSE,
    categories = NULL, # their labels, if the mean is a probability for each
    predictors = NULL, # their labels, if there are several
    zeros = "plain", # see family-zeros.R, for which a count family also has:
    log_zero = NULL, # (eta, parameters): log(-log P(0))
    upper_quantile = NULL # (p, eta, parameters)
) {
  family <- mget(setdiff(names(formals(new_family)), "spec"), environment())
  family$working <- working
  c(list(name = spec$name, link = spec$link %||% links[1]), family)
}

# `link` is one of `parameter_links`, or "ordered" for thresholds. The prior comes from `argument`,
# or else from default(data, scale).
new_parameter <- function(link, argument, default, names = NULL, known = NULL) {
  list(link = link, argument = argument, default = default, names = names, known = known)
}

make_family <- function(spec, labels = NULL, form = NULL) {
  family_table()[[spec$name]](c(spec, list(labels = labels, form = form)))
}

design_family <- function(design) make_family(design$family, design$labels, design[["form"]])

# The variables that a family adds.
parameter_names <- function(family) {
  names <- Map(function(name, parameter) {
    if (is.null(parameter$known)) parameter$names %||% name
  }, names(family$parameters), family$parameters)
  as.character(unlist(names))
}

threshold_names <- function(family) {
  ordered <- Filter(function(parameter) parameter$link == "ordered", family$parameters)
  as.character(unlist(lapply(ordered, `[[`, "names")))
}

# The named list that the methods take, from a matrix with a column for each of those variables.
parameter_list <- function(family, values) {
  names <- parameter_names(family)
  Map(function(name, parameter) {
    parameter$known %||%
      values[, match(parameter$names %||% name, names), drop = is.null(parameter$names)]
  }, names(family$parameters), family$parameters)
}

expected_response <- function(family, eta, parameters) {
  if (is.null(family$mean)) links[[family$link]]$inverse(eta) else family$mean(eta, parameters)
}

neither_end <- function(data) list(low = logical(length(data$y)), high = logical(length(data$y)))

# By differences, in steps of unit(parameters) / 1000. Where the log density is flat or convex, the
# score stands in for the curvature and keeps a Newton step short.
numerical_working <- function(log_density, unit = function(parameters) 1) {
  function(data, eta, parameters) {
    step <- unit(parameters) / 1000
    above <- log_density(data, eta + step, parameters)
    below <- log_density(data, eta - step, parameters)
    curvature <- (2 * log_density(data, eta, parameters) - above - below) / step^2
    score <- finite_or_zero((above - below) / (2 * step))
    list(score = score, information = pmax(finite_or_zero(curvature), score^2 / 16))
  }
}
