# A family object holds everything about a response distribution except its density, moments and
# random draws, which are in C. A fit stores only the specification, `spec`, from which the family
# is built. This has the family's name, link and any fixed shape, and three facts about the
# response:
#   labels          the names of its categories
#   form            how it was given, such as "counts" or "censored"
#   data_constants  summaries of the data that the family depends on, such as the smallest response
#
# In the comments below, a list such as (data) gives the arguments of a field that is a function.
# `data` holds each observation's y, trials and frequency, as `transform` returns them. `eta` has a
# column for each linear predictor, and `parameters` is a named list of distributional parameters.
new_family <- function(
    spec,
    links, # the names of the allowed links, with the default first
    density, # the name of the C density in src/family/table.h
    cost, # the approximate arithmetic cost of that density for one observation
    read, # (y, column): the checked response; `column` has its name, rows, weights and labels
    scale, # (data): the centre and spread of the linear predictor, for the default priors
    start, # (data): starting values of eta and the parameters
    constant = function(data) 0, # the term of each observation's log density that C omits
    inverts_link = TRUE, # whether the mean is the inverse link of eta
    parameters = list(), # each from new_parameter(), in the order that the C density expects
    scaling = 0, # the Fisher information is proportional to the first parameter to this power
    # (eta): converts a small change on the scale of the residuals to a change in eta.
    eta_unit = function(eta) 1,
    least_squares = FALSE, # whether the negative log-likelihood is a sum of squares of y - eta
    log_concave = FALSE, # whether each log density is concave in the mean's linear predictor
    # Quadrature over a random intercept evaluates a group's likelihood with many different
    # constants added to eta. Some families have a shortcut for this: see shift_methods in
    # src/family/family.h. This is the shortcut's arithmetic cost per observation and node, or NULL
    # if there is none.
    shift_cost = NULL,
    heavy_tailed = FALSE, # whether the tails are heavy enough to discount an outlier
    transform = identity,
    encode = function(data) list(), # the fields for C that differ from encode_rows()'s defaults
    # (data): two logical vectors, `low` and `high`. They flag the observations whose likelihood has
    # a positive limit as eta tends to -Inf and to Inf. For example, a Poisson count of 0 is `low`.
    saturates = no_saturation,
    # (x, data): for categorical or ordinal data, a matrix that is used to detect separation. Each
    # row is a linear combination of coefficients, and the likelihood increases with each of them.
    contrasts = NULL,
    power = 0, # under a power link, the mean is eta to this power: see family-power-links.R
    # (data): flags the observations whose likelihood is positive at eta = 0, under a power link.
    reaches_boundary = NULL,
    # Returns the summaries of the fitted data that the family depends on, to be stored in `spec`. A
    # refit passes the previous summaries as `like`.
    data_constants = function(data, like = NULL) NULL,
    # (data, eta): the data constants re-estimated at eta, or NULL if they would hardly change.
    revise_constants = NULL,
    from_draws = function(values, data) values, # converts draws from C to the response's scale
    # The number of consecutive distributional parameters, such as ordinal thresholds, that an
    # observation uses: see lq_rows in C.
    span = 0,
    # (data): the fields `first` and `columns` of encode_rows(), if C needs them to simulate a
    # response.
    encode_for_draws = function(data) list(),
    # A list for parameters that exist only if the user gives them a formula, such as the ordinal
    # `disc`. It has those `parameters`, and new values for any other fields that then change.
    optional = NULL,
    support = NULL, # the lower and upper limits of the response, if C has its distribution function
    tail_cost = 0, # the arithmetic cost of the distribution function
    of_log = FALSE, # whether `transform` takes the log of the response
    truncated = FALSE, # whether the observations are truncated: see family-truncated.R
    stratifies = FALSE, # whether the formula may contain strata()
    check = function(data, name) NULL, # signals errors or warnings for degenerate responses
    discrete = FALSE,
    atoms = NULL, # the boundaries of the support that have a point mass
    # (y, mu, parameters, trials): P(Y > y), where `mu` is the inverse link of eta. It is needed if
    # C lacks the distribution function of the family, or of a family that adds zeros to it.
    upper_tail = NULL,
    categories = NULL, # the category labels, if the mean is a probability for each category
    predictors = NULL, # the labels of the mean's linear predictors, if there are several
    zeros = "plain", # the model for zeros: "plain", "inflated" or "hurdle" (see family-zeros.R)
    in_mean = character(), # the names of the parameters that the mean depends on
    varying = character(), # the parameters that have linear predictors: see family-varying.R
    plain = NULL # if any parameter is `varying`, the same family with constant parameters
) {
  family <- mget(setdiff(names(formals(new_family)), "spec"), environment())
  c(list(name = spec$name, link = spec$link %||% links[1]), family)
}

# Describes a distributional parameter. `link` is one of `parameter_links`, or "ordered" for
# thresholds. `argument` names the argument of lqmc() that sets the parameter's prior. If the user
# gives none, the prior is default(data, scale), where `scale` is the centre and spread of the
# mean's linear predictor. Thresholds and a family's `optional` parameters need no `default`.
# `known` is the value of a parameter that is fixed.
#
# The arguments `spread` and `centre` apply if the parameter has a formula. The default priors of
# that formula's coefficients are scaled by `spread`. They are centred on centre(data), or on the
# starting value if `centre` is NULL.
new_parameter <- function(
    link, argument, default, names = NULL, known = NULL, spread = 1, centre = NULL,
    ceiling = 1, # the upper bound under the logit link, which is applied to value / ceiling
    sorted = FALSE, # whether thresholds must be increasing
    modellable = link %in% c("log", "logit", "identity") # whether it can have a formula
) {
  mget(names(formals(new_parameter)), environment())
}

# Returns the parameter with its default prior computed from `pick(data)` in place of `data`, for
# example to give some observations no weight.
with_prior_data <- function(parameter, pick) {
  replace(parameter, "default", list(function(data, scale) parameter$default(pick(data), scale)))
}

# Builds the family for a specification. The most recently built families are cached, because a fit
# asks for its family dozens of times.
make_family <- function(spec, labels = NULL, form = NULL, data_constants = NULL) {
  spec <- c(spec, list(labels = labels, form = form, data_constants = data_constants))
  for (made in process$families) {
    if (identical(made$spec, spec)) {
      return(made$family)
    }
  }
  family <- with_power_link(with_censoring(family_builders()[[spec$name]](spec), is_censored(spec)))
  process$families <- c(list(list(spec = spec, family = family)), utils::head(process$families, 7))
  family
}

design_family <- function(design) {
  family <- make_family(design$family, design$labels, design[["form"]], design[["data_constants"]])
  family <- with_truncation(family, is_truncated(design), has_late_entry(design))
  with_varying_parameters(family, names(predictors_in_argument(design, "auxiliary")))
}

# Returns the variable names of the family's estimated parameters, including any thresholds.
parameter_names <- function(family) {
  names <- Map(function(name, parameter) {
    if (is.null(parameter$known)) parameter$names %||% name
  }, names(family$parameters), family$parameters)
  as.character(unlist(names))
}

# Returns the names of the estimated parameters except thresholds, which count as coefficients.
nonthreshold_names <- function(family) setdiff(parameter_names(family), threshold_names(family))

# Returns the new_parameter() object that describes each name in nonthreshold_names().
nonthreshold_parameters <- function(family) {
  estimated <- Filter(function(x) is.null(x$known) && x$link != "ordered", family$parameters)
  rep(estimated, pmax(lengths(lapply(estimated, `[[`, "names")), 1))
}

# Returns the names of the distributional parameters that can be given a formula.
modellable_parameters <- function(family) {
  names(Filter(function(parameter) {
    is.null(parameter$known) && parameter$modellable
  }, c(family$parameters, family$optional$parameters)))
}

threshold_names <- function(family) {
  ordered <- Filter(function(parameter) parameter$link == "ordered", family$parameters)
  as.character(unlist(lapply(ordered, `[[`, "names")))
}

# Converts a matrix with a column for each of parameter_names() to the named list of parameters that
# a family's functions take. Known parameters get their fixed values.
as_family_parameter_list <- function(family, values) {
  names <- parameter_names(family)
  Map(function(name, parameter) {
    parameter$known %||%
      values[, match(parameter$names %||% name, names), drop = is.null(parameter$names)]
  }, names(family$parameters), family$parameters)
}

# The default for a family's `saturates`: every likelihood tends to 0 as eta tends to -Inf or Inf.
no_saturation <- function(data) list(low = logical(length(data$y)), high = logical(length(data$y)))
