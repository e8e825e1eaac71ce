# All that a family knows, beside the density, moments and draws in its C file. A fit keeps only its
# `spec`: the name, the link and any fixed shape, with the `labels`, `form` and `data_constants` of
# the response.
#
# `data` has y, trials and frequency for each row, as `transform` leaves them. `eta` has a column
# for each predictor, and `parameters` is a named list.
new_family <- function(
    spec,
    links, # the default first
    density, # its name in src/family/table.h
    cost, # the arithmetic of one row there
    read, # (y, column): the checked response, for the name, rows, weights and labels in `column`
    scale, # (data): the centre and spread of the linear predictor, for the default priors
    start, # (data): a first eta and parameters
    constant = function(data) 0, # what C leaves out of each row's log density
    inverts_link = TRUE, # whether the mean is the inverse link of eta
    parameters = list(), # from new_parameter(), in the order of the density's
    scaling = 0, # the information is proportional to this power of the first parameter
    least_squares = FALSE, # whether the potential is a sum of squares of y - eta
    log_concave = FALSE, # whether the log density of every row is concave in the mean's predictor
    shift_cost = NULL, # the arithmetic of one row, if C has shift_methods for it
    heavy_tailed = FALSE, # whether a row can be written off as an outlier
    transform = identity,
    encode = function(data) list(), # what differs from encode_rows()'s defaults
    saturates = neither_end, # (data): the rows that stay likely as eta goes `low`, or `high`
    contrasts = NULL, # (x, data): for categories, the rows of x beta that the data want positive
    power = 0, # of eta in the mean: see family-power-links.R
    reaches_boundary = NULL, # (data): the observations whose likelihood is then positive at eta = 0
    # What it must keep of the fitted rows, which `spec` then has. A refit gives the old as `like`.
    data_constants = function(data, like = NULL) NULL,
    revise_constants = NULL, # (data, eta): better ones at these linear predictors, or NULL
    from_draws = function(values, data) values, # takes C's draws to the response's own scale
    span = 0, # how many parameters a row reads, if its density takes the rows singly
    encode_for_draws = function(data) list(), # the `first` and `columns` that a draw needs, if any
    optional = NULL, # `parameters` that exist only with a formula, and the fields that then change
    support = NULL, # its ends, if C has the family's distribution function
    tail_cost = 0, # the arithmetic of that function
    of_log = FALSE, # whether `transform` takes the log of the response
    truncated = FALSE, # whether its rows have bounds: see family-truncated.R
    stratifies = FALSE, # whether it takes strata()
    check = function(data, name) NULL, # refuses or explains data that are in the support
    discrete = FALSE,
    has_atoms = FALSE, # whether an end of the support has a probability of its own
    categories = NULL, # their labels, if the mean is a probability for each
    predictors = NULL, # their labels, if there are several
    zeros = "plain", # see family-zeros.R
    in_mean = character(), # the parameters that the mean depends on
    varying = character(), # those that have linear predictors: see family-varying.R
    plain = NULL # and then the family without them
) {
  family <- mget(setdiff(names(formals(new_family)), "spec"), environment())
  c(list(name = spec$name, link = spec$link %||% links[1]), family)
}

# `link` is one of `parameter_links`, or "ordered" for thresholds. The prior comes from `argument`,
# or else from default(data, scale), which thresholds and an `optional` parameter do not need.
# If it has a formula, the default priors of that have the unit `spread`, and are centred on
# centre(data), or else on its start.
new_parameter <- function(
    link, argument, default, names = NULL, known = NULL, spread = 1, centre = NULL,
    ceiling = 1, # of one with the logit link, which is then that of its proportion of the ceiling
    sorted = FALSE # whether thresholds must rise
) {
  mget(names(formals(new_parameter)), environment())
}

# A parameter whose default prior looks only at the rows that `pick(data)` gives weight to.
on_rows <- function(parameter, pick) {
  replace(parameter, "default", list(function(data, scale) parameter$default(pick(data), scale)))
}

# A fit asks for its family dozens of times, so the last few are kept.
make_family <- function(spec, labels = NULL, form = NULL, data_constants = NULL) {
  spec <- c(spec, list(labels = labels, form = form, data_constants = data_constants))
  for (made in process$families) {
    if (identical(made$spec, spec)) {
      return(made$family)
    }
  }
  family <- with_power_link(with_censoring(family_table()[[spec$name]](spec), is_censored(spec)))
  process$families <- c(list(list(spec = spec, family = family)), utils::head(process$families, 7))
  family
}

design_family <- function(design) {
  family <- make_family(design$family, design$labels, design[["form"]], design[["data_constants"]])
  family <- with_truncation(family, is_truncated(design), has_entries(design))
  with_varying(family, names(predictors_from(design, "auxiliary")))
}

# The variables that a family adds.
parameter_names <- function(family) {
  names <- Map(function(name, parameter) {
    if (is.null(parameter$known)) parameter$names %||% name
  }, names(family$parameters), family$parameters)
  as.character(unlist(names))
}

# Those that follow the coefficients, among which thresholds are counted.
other_parameter_names <- function(family) setdiff(parameter_names(family), threshold_names(family))

# The parameter behind each of those.
other_parameters <- function(family) {
  own <- Filter(function(x) is.null(x$known) && x$link != "ordered", family$parameters)
  rep(own, pmax(lengths(lapply(own, `[[`, "names")), 1))
}

# The names of those that can have a formula.
modellable_parameters <- function(family) {
  names(Filter(function(parameter) {
    is.null(parameter$known) && parameter$link %in% c("log", "logit", "identity")
  }, c(family$parameters, family$optional$parameters)))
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

neither_end <- function(data) list(low = logical(length(data$y)), high = logical(length(data$y)))
